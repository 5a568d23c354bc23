"""What an updated fit remembers of the one before it."""

import json

import numpy as np
import pandas as pd
import xarray as xr

from svm_zoo.analysis.draws import Draws, labelled
from svm_zoo.analysis.labels import SAMPLE
from svm_zoo.analysis.states import uncertainty
from svm_zoo.data import calendar
from svm_zoo.model.results import Result

_EARLIER = "earlier_uncertainty"


def remembered(result: Result) -> dict[str, str]:
    """An attribute with its median uncertainty, if it has that."""
    draws = Draws(result)
    if not (draws.has_latent_h and "h" in draws.posterior):
        return {}
    median = uncertainty(result).median(SAMPLE)
    time = list(map(calendar.written, median.get_index("time")))
    held = {"time": time, "block": list(map(str, median["block"].to_numpy()))}
    return {_EARLIER: json.dumps(held | {"values": np.round(median.to_numpy(), 5).tolist()})}


def earlier_uncertainty(draws: Draws) -> xr.DataArray | None:
    """(time, block): the medians before an update, in this result's periods and blocks."""
    if _EARLIER not in draws.posterior.attrs or not draws.has_latent_h:
        return None
    held = json.loads(draws.posterior.attrs[_EARLIER])
    table = pd.DataFrame(held["values"], held["time"], held["block"])
    table = table.reindex(map(calendar.written, draws.time), columns=map(str, draws.blocks))
    if table.isna().all().any():
        return None
    return labelled(table.to_numpy(), "uncertainty", time=draws.time, block=draws.blocks)

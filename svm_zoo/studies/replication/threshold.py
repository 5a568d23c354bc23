"""Alessandri and Mumtaz: uncertainty in calm times and in financial crises."""

import pandas as pd
import xarray as xr

from svm_zoo import zoo
from svm_zoo.analysis.responses import impulse_responses
from svm_zoo.data.reading.sources import Files
from svm_zoo.data.reading.tables import read_table
from svm_zoo.plots.responses import plot_impulse_responses
from svm_zoo.studies.replication.readings import includes, interval
from svm_zoo.studies.replication.verdicts import Assessment, from_draws
from svm_zoo.studies.replication.workspace import Workspace

TITLE = zoo.threshold.CITATION
_TROUGHS = {"calm": -0.02, "crisis": -0.12}  # as Vassallo's MacroPy finds them


def table(files: Files) -> pd.DataFrame:
    return read_table(files("financial-regimes"))


def replicate(workspace: Workspace) -> None:
    data = table(Files(workspace.data, None))
    result = workspace.fit("US", zoo.threshold_svm(data, "fci"), None)
    posterior = result["posterior"]
    workspace.record(from_draws("The threshold is 0.69", includes(0.69), posterior["threshold"]))
    claim = "The delay is most likely one month (75%)"
    workspace.record(from_draws(claim, _is_mostly_one, posterior["delay"]))

    responses = {name: impulse_responses(result, 36, regime=k) for k, name in enumerate(_TROUGHS)}
    caption = "Responses to one s.d. of uncertainty, within each regime."
    workspace.figure("responses", caption, plot_impulse_responses(responses), **responses)
    troughs = [x.sel(variable="ip_growth").min(("horizon", "shock")) for x in responses.values()]
    for (name, published), draws in zip(_TROUGHS.items(), troughs, strict=True):
        claim = f"Output growth's trough is {published} in the {name} regime"
        workspace.record(from_draws(claim, includes(published), draws))
    claim = "The trough is deeper in a crisis"
    workspace.record(from_draws(claim, _is_negative, troughs[1] - troughs[0]))


def _is_mostly_one(delays: xr.DataArray) -> Assessment:
    share = float((delays == 1).mean())
    return Assessment(share > 0.5, f"{share:.0%}; the median delay is {float(delays.median()):g}")


def _is_negative(gaps: xr.DataArray) -> Assessment:
    return Assessment(float(gaps.quantile(0.95)) < 0, interval(gaps, 0.9))

"""Which shocks were outliers."""

import numpy as np
import xarray as xr

from svm_zoo.analysis.draws import Draws, labelled
from svm_zoo.analysis.verdicts import answered
from svm_zoo.model import laws
from svm_zoo.model.results import Result


def outliers(result: Result) -> xr.DataArray:
    """The probability that each variable's own shock was an outlier, with dims (time, variable).

    It needs ``shocks="outliers"``, or ``custom_steps.OutlierSizes`` in a term of your own.
    """
    draws = Draws(result)
    name = sizes_in(draws)
    if name is None:
        raise ValueError("This model has no outliers. Fit one with shocks='outliers'.")
    shares = draws.mean(lambda chunk: chunk.at(name, draws.periods) > 1)
    tails = draws.statement.frame.tails
    if tails and shares.shape[1] == tails.groups.max() + 1:
        shares = shares[:, tails.groups]
    shares = np.broadcast_to(shares, (len(draws.time), draws.n)).copy()
    found = labelled(shares, "outlier_probability", time=draws.time, variable=draws.variables)
    return answered(found, draws, "probability")


def sizes_in(draws: Draws) -> str | None:
    """The name of the path of outliers' sizes, if the equations read one."""
    series = draws.statement.series.items()
    return next((k for k, x in series if x.law and x.law.draw is laws.outlier_sizes), None)

"""Each variable's volatility, and how much of it is common."""

from typing import Literal

import numpy as np
import xarray as xr

from custom_steps.kernels import Array
from svm_zoo.analysis import units
from svm_zoo.analysis.draws import Chunk, Draws
from svm_zoo.analysis.verdicts import answered
from svm_zoo.data import checks
from svm_zoo.model.results import Result
from svm_zoo.model.shocks import times


def volatility(
    result: Result, kind: Literal["reduced form", "idiosyncratic"] = "reduced form"
) -> xr.DataArray:
    """Standard deviations in the data's units, with dims (chain, draw, time, variable).

    ``"reduced form"`` is that of y's residual B0⁻¹ ε, given h and any scales of fat tails.
    ``"idiosyncratic"`` is exp(η / 2): that of the variable's own shock, were h zero. Terms of
    your own in the log variance count with η, as far as they do not hold h.
    """
    checks.known("kind", kind, ("reduced form", "idiosyncratic"))
    draws = Draws(result)
    scale = draws.series("y").scale

    def sd(chunk: Chunk) -> Array:
        if kind == "idiosyncratic":
            return np.exp(chunk.own_log_variance() / 2) * scale
        variances = np.exp(chunk.log_variance()) * chunk.tails()
        return np.sqrt(times(chunk.economy.inverse_impact(chunk.window()) ** 2, variances)) * scale

    found = draws.label(draws.map(sd), "volatility", time=draws.time, variable=draws.variables)
    each = {k: x._replace(form="s.d., {}") for k, x in units.of_changes(draws, "y").items()}
    return answered(found, draws, each)


def common_volatility_share(result: Result) -> xr.DataArray:
    """How much of the movement in each shock's log variance is common: (chain, draw, variable).

    It is var(β h) / (var(β h) + var(η)) over the sample, and 0 where neither moves.
    """
    draws = Draws(result)

    def share(chunk: Chunk) -> Array:
        without_h = chunk.own_log_variance()
        common = (chunk.log_variance() - without_h).var(axis=1)
        own = without_h.var(axis=1)
        return np.divide(common, common + own, out=np.zeros_like(own), where=common > 0)

    found = draws.label(draws.map(share), "share", variable=draws.variables)
    return answered(found, draws, "share of log volatility's variance")

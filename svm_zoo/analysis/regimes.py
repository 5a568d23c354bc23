"""Which regime each period is in, and a fit with one regime held."""

import copy

import numpy as np
import xarray as xr

from custom_steps.kernels import Array
from svm_zoo.analysis.draws import Chunk, Draws, labelled
from svm_zoo.analysis.verdicts import marked
from svm_zoo.data import checks
from svm_zoo.model.regimes import Regimes, regimes_of
from svm_zoo.model.results import Result


def regime_probabilities(result: Result) -> xr.DataArray:
    """The probability that a period is in each regime, with dims (time, regime).

    The regime is the state of a model's hidden chain. With a threshold it is 1 where the comparison
    is true, and 0 elsewhere.
    """
    draws = Draws(result)
    states = list(_required(draws).held)
    found = labelled(
        draws.mean(is_in_each), "probability", time=draws.time, regime=np.array(states)
    )
    return marked(found, draws)


def is_in_each(chunk: Chunk) -> Array:
    """(draws, periods, regimes)."""
    regimes = _required(chunk.draws)
    current = chunk.economy(regimes.current, chunk.window())
    return np.asarray(current[..., None] == np.array(list(regimes.held)))


def in_regime(draws: Draws, regime: int | None) -> Draws:
    """The same draws, under the equations of a regime that lasts. With None it is free."""
    if regime is None:
        return draws
    held = _required(draws).held
    fixed = copy.copy(draws)
    fixed.statement = held[checks.known("regime", regime, held)]
    return fixed


def _required(draws: Draws) -> Regimes:
    regimes = regimes_of(draws.statement)
    if regimes is None:
        raise ValueError(
            "This model has no single regime. That takes one hidden chain; or one comparison, "
            "written alike wherever it is made; or one whole number that indexes the coefficients. "
            "For responses that depend on the state, use `generalised_responses` at chosen dates."
        )
    return regimes

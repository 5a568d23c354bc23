"""Explosive draws: counted, reported, and left out only on request."""

import warnings

import numpy as np
import xarray as xr

from custom_steps.kernels import Array
from svm_zoo.analysis.draws import Chunk, Draws
from svm_zoo.analysis.selection import picked, with_draws
from svm_zoo.analysis.slopes import linearised
from svm_zoo.analysis.verdicts import marked
from svm_zoo.model.dynamics import Dynamics
from svm_zoo.model.results import Result

_ENOUGH = 100  # draws, for the edges of a 70% band


def explosive_draws(result: Result) -> xr.DataArray:
    """Whether the joint dynamics of y and h have a root outside the unit circle: (chain, draw).

    Where exp(h) enters the mean, they are linearised at its sample mean. Other terms that are
    not linear count by their mean slopes over the sample.
    """
    draws = Draws(result)
    return marked(draws.label(draws.map(explosive_in), "explosive"), draws)


def stable_draws(result: Result) -> Result:
    """A result with the stable draws alone, for any of the analysis functions.

    This truncates the prior to the stable region. The chains stay apart, and each is thinned evenly
    to the number of stable draws in the one that has fewest.
    """
    draws = Draws(result)
    is_stable = ~draws.map(explosive_in)
    counts = is_stable.sum(axis=1)
    remedy = "Keep more draws, or difference the series that trend."
    if not counts.all():
        raise ValueError(
            f"Only {counts.sum()} of {draws.count} draws are stable, and in "
            f"{np.count_nonzero(counts == 0)} of {len(counts)} chains none is. {remedy}"
        )
    length = counts.min()
    rows = np.array([np.flatnonzero(x)[np.arange(length) * x.sum() // length] for x in is_stable])
    if rows.size < min(_ENOUGH, draws.count):
        warnings.warn(
            f"Only {rows.size} of {draws.count} draws are left, too few for bands. {remedy}",
            stacklevel=2,
        )
    chains = np.broadcast_to(np.arange(len(rows))[:, None], rows.shape)
    stable = picked(draws.posterior, chains, rows)
    return with_draws(result, stable.assign_attrs(explosive_draws=int(draws.count - counts.sum())))


def explosive_in(chunk: Chunk) -> Array:
    each = zip(*linearised(chunk), strict=True)
    return np.array([Dynamics(*parts).is_explosive() for parts in each])


def warn_of_explosive(explosive: Array, consequence: str) -> None:
    if explosive.any():
        warnings.warn(
            f"{explosive.sum()} of {explosive.size} draws are explosive, and are kept. "
            f"{consequence} To leave them out, pass stable_draws(result).",
            stacklevel=3,
        )


def warn_of_overflow(paths: Array) -> None:
    """``paths`` are (chain, draw, ...)."""
    lost = ~np.isfinite(paths).reshape(paths.shape[0] * paths.shape[1], -1)
    count = int(lost.any(axis=1).sum())
    if count:
        message = f"{count} of {len(lost)} paths overflow to infinity or NaN, and are kept."
        warnings.warn(f"{message} Shorten the horizon.", stacklevel=3)

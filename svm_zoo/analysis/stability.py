"""Explosive draws: counted, reported, and left out only on request."""

import warnings

import numpy as np
import xarray as xr

from custom_steps.kernels import Array
from svm_zoo.analysis.draws import Chunk, Draws
from svm_zoo.analysis.selection import picked, with_draws
from svm_zoo.analysis.slopes import linearised
from svm_zoo.model.dynamics import Dynamics
from svm_zoo.storage.results import Result

_ENOUGH = 100  # draws, for the edges of a 70% band


def explosive_draws(result: Result) -> xr.DataArray:
    """Whether the joint dynamics of y and h have a root outside the unit circle: (chain, draw).

    Where exp(h) enters the mean, they are linearised at its sample mean. Other terms that are
    not linear count by their mean slopes over the sample.
    """
    draws = Draws(result)
    return draws.label(draws.map(explosive_in), "explosive")


def stable_draws(result: Result) -> Result:
    """A result with the stable draws alone, for any of the analysis functions.

    This truncates the prior to the stable region. The chains lose different numbers of draws, so
    they are pooled into one: run ``diagnose`` on the whole result.
    """
    chain, draw = np.nonzero(~explosive_draws(result).to_numpy())
    kept, total = len(chain), Draws(result).count
    if kept < _ENOUGH and kept < total:
        message = (
            f"Only {kept} of {total} draws are stable, too few for bands. Keep more draws, or "
            "difference the series that trend."
        )
        if not kept:
            raise ValueError(message)
        warnings.warn(message, stacklevel=2)
    pooled = picked(Draws(result).posterior, chain[None], draw[None])
    return with_draws(result, pooled.assign_attrs(explosive_draws=total - kept))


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
    if count := int(lost.any(axis=1).sum()):
        message = f"{count} of {len(lost)} paths overflow to infinity or NaN, and are kept."
        warnings.warn(f"{message} Shorten the horizon.", stacklevel=3)

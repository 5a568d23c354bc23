"""The conditional posterior of a volatility path, and the banded Gaussian at its mode."""

from typing import NamedTuple, Protocol

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics import banded
from custom_steps.kernels.numerics.banded import BandedGaussian
from custom_steps.kernels.paths.differences import Differenced
from custom_steps.kernels.paths.path_likelihood import Shocks
from custom_steps.kernels.paths.path_prior import PathPrior

_MAX_NEWTON_STEPS = 50
_MAX_HALVINGS = 30
_CONVERGED = 2e-3  # the mean squared Newton step, in conditional standard deviations
_FAR, _LEAST_WAY = 1.5, 0.2  # in the same unit


class Target(Protocol):
    """A log density over a vector, with a banded Hessian."""

    def evaluate(self, x: Array) -> tuple[float, Array]: ...

    def curvature(self, x: Array, *, definite: bool = False) -> Array: ...


class PathTarget(NamedTuple):
    """log L(x) + linear' x − x' precision x / 2, for the flattened path x."""

    likelihood: Target
    precision: Array
    linear: Array

    def evaluate(self, x: Array) -> tuple[float, Array]:
        value, gradient = self.likelihood.evaluate(x)
        pull = self.linear - banded.multiply(self.precision, x)
        return value + 0.5 * float(x @ (self.linear + pull)), gradient + pull

    def curvature(self, x: Array, *, definite: bool = False) -> Array:
        return banded.add(self.precision, self.likelihood.curvature(x, definite=definite))


class PathPosterior(NamedTuple):
    """p(h | everything else) ∝ prior(h) × the density of the shocks."""

    shocks: Shocks | Differenced
    prior: PathPrior

    def target(self) -> PathTarget:
        return PathTarget(self.shocks.summarise(), self.prior.precision(), self.prior.linear())

    def log_density(self, h: Array) -> float:
        return self.target().evaluate(h.ravel())[0]


def approximate(target: Target, size: int, start: Array | None = None) -> BandedGaussian:
    """The Gaussian at the mode, by Newton's method with step halving.

    The search starts at zero and never at the current path, so moves that use the result are exact
    even if it stops early or the target has several modes. A target whose curvature is dear gives
    a ``start`` near the mode, which must not depend on that path either; the curvature is then
    found again only after a long way.
    """
    x, travelled = np.zeros(size) if start is None else start, np.inf
    value, gradient = target.evaluate(x)
    for _ in range(_MAX_NEWTON_STEPS):
        if start is None or travelled > _FAR * size:
            factor, travelled = _factor_curvature(target, x), 0.0
        step = banded.solve_upper(factor, banded.solve_lower(factor, gradient))
        if step @ gradient < _CONVERGED * size:
            return BandedGaussian(x + step, factor)
        for _ in range(_MAX_HALVINGS):
            new_value, new_gradient = target.evaluate(x + step)
            if new_value > value:
                break
            step = step / 2
        else:
            break
        travelled += max(float(step @ gradient), _LEAST_WAY * size)
        x, value, gradient = x + step, new_value, new_gradient
    return BandedGaussian(x, factor)


def _factor_curvature(target: Target, x: Array) -> Array:
    for definite in (False, True):
        factor = banded.cholesky(target.curvature(x, definite=definite))
        if factor is not None:
            return factor
    raise np.linalg.LinAlgError(
        "The curvature of the volatility path is not finite and positive. Look for series that "
        "the model can fit exactly, and for starting values far from the data."
    )

"""The conditional posterior of a volatility path, and the banded Gaussian at its mode."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numba.extending import overload

from custom_steps.kernels import Array
from custom_steps.kernels.numerics import banded
from custom_steps.kernels.numerics.banded import BandedGaussian
from custom_steps.kernels.numerics.compiling import jitable
from custom_steps.kernels.paths import path_likelihood
from custom_steps.kernels.paths.differences import Differenced
from custom_steps.kernels.paths.path_likelihood import Shocks
from custom_steps.kernels.paths.path_prior import PathPrior, gaussian_of

_MAX_NEWTON_STEPS = 50
_NEARBY_STEPS = 3
_MAX_HALVINGS = 30
_CONVERGED = 2e-3  # the mean squared Newton step, in conditional standard deviations
_FAR = 1.5
_LEAST_WAY = 0.2  # in the same unit
_NOT_POSITIVE = (
    "The curvature of the volatility path is not finite and positive. Look for series that the "
    "model can fit exactly, and for starting values far from the data."
)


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
        if len(x) != len(self.linear):
            raise ValueError(f"the path has {len(x)} entries, and its prior {len(self.linear)}")
        return _with_prior(self, x, *self.likelihood.evaluate(x))

    def curvature(self, x: Array, *, definite: bool = False) -> Array:
        return banded.add(self.precision, self.likelihood.curvature(x, definite=definite))


@jitable
def _with_prior(target: PathTarget, x: Array, value: float, gradient: Array) -> tuple[float, Array]:
    pull = target.linear - banded.multiply(target.precision, x)
    return value + 0.5 * (x @ target.linear + x @ pull), gradient + pull


# Compiled code has no methods, so moves ask a target through these two functions. There, it is a
# ``PathTarget`` with a ``PathLikelihood``.


def evaluate(target: Target, x: Array) -> tuple[float, Array]:
    return target.evaluate(x)


def curvature(target: Target, x: Array, definite: bool) -> Array:
    return target.curvature(x, definite=definite)


@overload(evaluate, strict=False)
def _evaluate(target: Any, x: Any) -> Any:
    return lambda target, x: _with_prior(target, x, *path_likelihood.evaluate(target.likelihood, x))


@overload(curvature, strict=False)
def _curvature(target: Any, x: Any, definite: Any) -> Any:
    return lambda target, x, definite: banded.add(
        target.precision, path_likelihood.curvature(target.likelihood, x, definite)
    )


class PathPosterior(NamedTuple):
    """p(h | everything else) ∝ prior(h) × the density of the shocks."""

    shocks: Shocks | Differenced
    prior: PathPrior

    def target(self) -> PathTarget:
        return PathTarget(self.shocks.summarise(), *gaussian_of(self.prior))

    def log_density(self, h: Array) -> float:
        return self.target().evaluate(h.ravel())[0]


@jitable
def approximate(target: Target, size: int, start: Array | None) -> BandedGaussian:
    """The Gaussian at the mode, by Newton's method with step halving.

    The search starts at zero and never at the current path, so moves that use the result are exact
    even if it stops early or the target has several modes. A target whose curvature is dear gives
    a ``start`` near the mode, which must not depend on that path either; the curvature is then
    found again only after a long way, and the search takes a few steps alone. That also keeps it
    out of the spike where h fits a series exactly, and its variance runs to zero.
    """
    x = np.zeros(size) if start is None else start
    travelled = np.inf
    value, gradient = evaluate(target, x)
    factor = np.zeros((0, 0))
    for _ in range(_MAX_NEWTON_STEPS if start is None else _NEARBY_STEPS):
        if start is None or travelled > _FAR * size:
            factor = _factor_curvature(target, x)
            travelled = 0.0
        step = banded.solve_upper(factor, banded.solve_lower(factor, gradient))
        if step @ gradient < _CONVERGED * size:
            return BandedGaussian(x + step, factor)
        for _ in range(_MAX_HALVINGS):
            new_value, new_gradient = evaluate(target, x + step)
            if new_value > value:
                break
            step = step / 2
        else:
            break
        travelled += max(step @ gradient, _LEAST_WAY * size)
        x = x + step
        value = new_value
        gradient = new_gradient
    return BandedGaussian(x, factor)


@jitable
def _factor_curvature(target: Target, x: Array) -> Array:
    for definite in (False, True):
        band = curvature(target, x, definite).copy()
        if banded.factor_in_place(band):
            return band
    raise np.linalg.LinAlgError(_NOT_POSITIVE)

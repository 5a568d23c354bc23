"""A path's log density that is known only by its value and gradient.

Periods further apart than ``reach`` do not meet in any term. So one difference of gradients serves
every (2 reach + 1)-th period at once (Curtis, Powell and Reid 1974). The curvature only shapes
proposals: if it is poor, or the reach too short, a move is slower and still exact.
"""

from typing import Any, NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics import banded
from custom_steps.kernels.numerics.compiling import shaped

_STEP = 1e-6
_PLACES = 8
_FARTHEST = 12
_ROUNDING = 1e-8
_NEGLIGIBLE = 1e-3  # of a period's largest curvature


class Differenced(NamedTuple):
    """A ``laplace.Target``. It can stand in for a ``PathPosterior``, or for its ``Shocks``."""

    function: Any  # from a path (T, K) to the value and the gradient
    K: int
    reach: int

    def target(self) -> "Differenced":
        return self

    def summarise(self) -> "Differenced":
        return self

    def evaluate(self, x: Array) -> tuple[float, Array]:
        with np.errstate(all="ignore"):  # a path that overflows is rejected
            value, gradient, *_ = self.function(x.reshape(-1, self.K))
        return float(value), shaped(gradient).ravel()

    def log_density(self, path: Array) -> float:
        return self.evaluate(path.ravel())[0]

    def curvature(self, x: Array, *, definite: bool = False) -> Array:
        """Minus the Hessian, in band storage. ``definite`` raises the diagonal until it is."""
        width = (self.reach + 1) * self.K
        stride = (2 * self.reach + 1) * self.K
        band = np.zeros((x.size, width))
        gradient = self.evaluate(x)[1]
        for first in range(min(stride, x.size)):
            moved = x.copy()
            moved[first::stride] += _STEP
            columns = np.zeros((len(band[first::stride]) + 1) * stride)
            columns[: x.size - first] = (gradient - self.evaluate(moved)[1])[first:] / _STEP
            below = width - first % self.K
            band[first::stride, :below] = columns.reshape(-1, stride)[:-1, :below]
        band = np.nan_to_num(band, posinf=0, neginf=0)
        if definite and banded.cholesky(band) is None:
            beside = np.abs(band[:, 1:]).sum(axis=1)
            for d in range(1, min(width, x.size)):
                beside[d:] += np.abs(band[:-d, d])
            band[:, 0] = np.maximum(np.abs(band[:, 0]), 1.01 * beside)
            band[band[:, 0] == 0, 0] = 1  # outside the support, the density has no shape
        return band


def reach_of(density: Differenced, path: Array) -> int:
    """How many periods a change in one is felt, at a generic path (T, K).

    Where a weak term ties all periods together, it is the reach of the strong ones.
    """
    T, K = path.shape
    gradient = density.evaluate(path.ravel())[1]
    felt = np.zeros(T)
    for t in np.unique(np.linspace(0, T - 1, _PLACES).astype(int)):
        moved = path.copy()
        moved[t] += np.sqrt(_STEP * (2 + np.arange(K)))
        change = np.abs(density.evaluate(moved.ravel())[1] - gradient).reshape(T, K).max(axis=1)
        np.fmax.at(felt, np.abs(np.arange(T) - t), change / (change.max() or 1))
    whole, strong = (int(np.flatnonzero(felt > x).max(initial=0)) for x in (_ROUNDING, _NEGLIGIBLE))
    return whole if whole <= _FARTHEST else min(strong, _FARTHEST)

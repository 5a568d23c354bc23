"""The papers' accept-reject Metropolis-Hastings (ARMH) move for one block's path."""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics.metropolis import accepts
from custom_steps.kernels.paths.laplace import Target, approximate

MAX_CANDIDATES = 200


class OneBlock(NamedTuple):
    """The target as a function of column ``block`` of h (T, K), the other columns held."""

    whole: Target
    h: Array
    block: int

    def evaluate(self, x: Array) -> tuple[float, Array]:
        value, gradient = self.whole.evaluate(self._place(x))
        return value, gradient[self.block :: self.h.shape[1]].copy()

    def curvature(self, x: Array, *, definite: bool = False) -> Array:
        K = self.h.shape[1]
        return self.whole.curvature(self._place(x), definite=definite)[self.block :: K, ::K]

    def _place(self, x: Array) -> Array:
        h = self.h.copy()
        h[:, self.block] = x
        return h.ravel()


def draw_path(
    target: Target, x: Array, log_headroom: float, rng: np.random.Generator
) -> tuple[Array, bool, int]:
    """Move x, leaving the target π invariant; also return the acceptance and the candidates used.

    Candidates from the Gaussian q at the mode pass with probability min(1, π / (c q)), and MH
    corrects for the places where c q fails to cover π (Tierney 1994; used so by Cross, Hou and
    Poon). c q is exp(log_headroom) times π at the mode. Giving up does not depend on x, so it
    keeps the move exact.
    """
    gaussian = approximate(target, x.size, None)
    log_c = target.evaluate(gaussian.mean)[0] + log_headroom

    def excess(path: Array, z: Array) -> float:
        return target.evaluate(path)[0] + 0.5 * float(z @ z) - log_c

    for used in range(1, MAX_CANDIDATES + 1):
        z = rng.standard_normal(x.size)
        candidate = gaussian.colour(z)
        candidate_excess = excess(candidate, z)
        if accepts(candidate_excess, rng):
            log_ratio = max(candidate_excess, 0) - max(excess(x, gaussian.whiten(x)), 0)
            accepted = accepts(log_ratio, rng)
            return (candidate if accepted else x), accepted, used
    return x, False, MAX_CANDIDATES

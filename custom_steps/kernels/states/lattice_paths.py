"""Several AR(1) log variances, each summed out on a ``lattice`` of its own."""

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.states import lattice
from custom_steps.kernels.states.lattice import Filtered
from custom_steps.kernels.volatilities.ar1 import AR1Law


class LatticePaths:
    """The offsets of N paths (T, N). They stay as they are while the paths' law changes."""

    def __init__(self, eta: Array, law: AR1Law) -> None:
        self._T = len(eta)
        x = (eta - self._centre(law)) / np.sqrt(law.sigma2)
        self._integers, self._offsets = lattice.locate(np.ascontiguousarray(x.T))

    def run(self, squares: Array, h: Array, law: AR1Law, P: Array) -> list[Filtered]:
        """``squares`` is (N, T), ``h`` is (T, K) or (N, T, K), and ``P`` is (N, K, K)."""
        sigma = np.sqrt(law.sigma2)
        firsts = [None] * len(P)
        if law.start.variance is not None:
            moments = (law.first_mean() - law.m) / sigma, law.start.variance / law.sigma2
            firsts = list(np.transpose(moments))
        h = h + (self._centre(law) - law.m).T[:, :, None]
        squares, h, P = map(np.ascontiguousarray, (squares, h, P))
        columns = zip(squares, h, self._offsets, law.m, law.rho, sigma, P, firsts, strict=True)
        return [lattice.run_filter(*column) for column in columns]

    def inside(self, filters: list[Filtered], s: Array) -> Array:
        """Which of the first paths the filters hold. The others must be left alone."""
        paths = zip(filters, self._integers, s.T, strict=True)
        return np.array([each.holds(path, states) for each, path, states in paths])

    def draw(
        self, filters: list[Filtered], law: AR1Law, columns: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """η and the states, for the columns listed."""
        integers, s = np.zeros((2, len(columns), self._T), int)
        for row, i in enumerate(columns):
            integers[row], s[row] = filters[i].draw(rng)
        x = self._offsets[columns] + lattice.SPACING * integers
        return self._centre(law)[:, columns] + np.sqrt(law.sigma2[columns]) * x.T, s.T

    def _centre(self, law: AR1Law) -> Array:
        """The lattices' middle: η's mean, unless a start with its own variance forgets that."""
        middle = law.mean(self._T) if law.start.variance is None else law.m
        return np.broadcast_to(middle, (self._T, len(law.m)))


def log_evidence(filters: list[Filtered]) -> Array:
    return np.array([each.log_evidence for each in filters])

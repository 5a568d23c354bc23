"""Random-walk proposals that learn their shape and size while a chain is tuned."""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics import dense
from custom_steps.kernels.numerics.compiling import compiled, shaped

_TARGET_ACCEPTANCE = 0.3
_START_WEIGHT = 20  # the first guess counts as this many draws
_FORGETTING = 4  # weights grow as the cube of time, so early draws from far away fade


def learning_rate(updates: int) -> float:
    """The Robbins-Monro step for a tuning constant."""
    return float((updates + 2) ** -0.6)


def averaging_rate(updates: int) -> float:
    """The weight of the newest draw in a running average."""
    return _FORGETTING / (updates + _FORGETTING * _START_WEIGHT)


class RandomWalk(NamedTuple):
    """N independent Gaussian random walks in d dimensions (Haario, Saksman and Tamminen 2001)."""

    mean: Array  # (N, d)
    covariance: Array  # (N, d, d)
    log_size: Array  # (N,)
    updates: int = 0

    @classmethod
    def start(cls, mean: Array, sd: Array) -> "RandomWalk":
        N, d = mean.shape
        covariance = np.tile(np.eye(d) * sd**2, (N, 1, 1))
        return cls(mean, covariance, np.full(N, np.log(2.4 / np.sqrt(d))))

    def increments(self, rounds: int, rng: np.random.Generator) -> Array:
        """(rounds, N, d) symmetric steps."""
        normals = rng.standard_normal((rounds, *self.mean.shape))
        return _coloured(shaped(self.covariance), self.log_size, normals)

    def learn(self, x: Array, acceptance: Array | float) -> "RandomWalk":
        rate = averaging_rate(self.updates)
        gap = x - self.mean
        spread = gap[:, :, None] * gap[:, None, :] + 1e-10 * np.eye(x.shape[1])
        return RandomWalk(
            self.mean + rate * gap,
            self.covariance + rate * (spread - self.covariance),
            self.log_size + learning_rate(self.updates) * (acceptance - _TARGET_ACCEPTANCE),
            self.updates + 1,
        )


@compiled
def _coloured(covariance: Array, log_size: Array, normals: Array) -> Array:
    rounds, N, d = normals.shape
    steps = np.zeros(normals.shape)
    for i in range(N):
        root = dense.cholesky(covariance[i])
        size = np.exp(log_size[i])
        for r in range(rounds):
            for a in range(d):
                for b in range(a + 1):
                    steps[r, i, a] += size * root[a, b] * normals[r, i, b]
    return steps

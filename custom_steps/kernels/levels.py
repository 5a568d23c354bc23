"""Shifting the level of each block's h, with Φ integrated out.

Adding a constant to h and taking it back out of the intercept c and of η's mean m leaves the fit
as it is. Only the priors resist, and h's resists far less once Φ is free to follow.
"""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array, dense
from custom_steps.kernels.metropolis import accepts
from custom_steps.kernels.path_likelihood import Shocks
from custom_steps.kernels.path_prior import PathPrior
from custom_steps.kernels.placed_normals import PlacedNormals

_ROUNDS = 4
_SMALLEST_STEP, _LARGEST_STEP = 0.05, 1.2


class Position(NamedTuple):
    h: Array  # (T, K)
    c: Array  # (n,)
    m: Array  # (n,)


class Levels(NamedTuple):
    """What a shift conditions on. ``shocks.residual`` still holds c; ``prior.Phi`` is unused."""

    shocks: Shocks
    prior: PathPrior
    Phi_prior: PlacedNormals  # of (lags, K, K)
    m_mean: Array
    m_sd: Array
    c_mean: Array
    c_sd: Array

    def shifted(self, at: Position, shift: Array, m_change: Array) -> Position:
        return Position(at.h + shift, at.c - self.shocks.A.sum(axis=0) @ shift, at.m - m_change)

    def squared_shocks(self, at: Position, periods: int | None = None) -> Array:
        h = at.h[:periods]
        residual = self.shocks.residual[:periods] - at.c
        for lag, A in enumerate(self.shocks.A[: len(h)]):
            residual[lag:] -= h[: len(h) - lag] @ A.T
        squares, log_scale = (residual @ self.shocks.B0.T) ** 2, self.shocks.log_scale
        return squares if log_scale is None else squares * np.exp(-log_scale[:periods])

    def log_marginal(self, at: Position, counted: Array | slice = slice(None)) -> float:
        """The terms that a shift changes, with Φ integrated out.

        h is 0 before the sample whatever the shift, so the first q ``counted`` shocks change.
        """
        q = len(self.shocks.A) - 1
        weights = np.exp(-self.shocks.offset[:q])
        total = -0.5 * (self.squared_shocks(at, q) * weights)[:, counted].sum()
        precision, linear, at_mean = self._regress(at.h)
        if linear.size:
            factor = dense.cholesky(precision)
            centre = dense.solve_lower(factor, linear)
            total += centre @ centre / 2 - np.log(factor.diagonal()).sum()
        return float(total) + at_mean + self._log_normals(at)

    def log_density(self, at: Position, phi: Array, omega: Array) -> float:
        """With Φ's free entries given, and with the log variances ω."""
        fit = -0.5 * (omega + self.squared_shocks(at) * np.exp(-omega)).sum()
        path = self.prior._replace(Phi=self.Phi_prior.matrix(phi)).log_density(at.h)
        return float(fit) + path + self.Phi_prior.log_density(phi) + self._log_normals(at)

    def draw_phi(self, h: Array, rng: np.random.Generator) -> Array:
        precision, linear, _ = self._regress(h)
        return self.Phi_prior.mean + dense.draw(precision, linear, rng)

    def _log_normals(self, at: Position) -> float:
        squares = ((at.m - self.m_mean) / self.m_sd) ** 2 + ((at.c - self.c_mean) / self.c_sd) ** 2
        return -0.5 * float(squares.sum())

    def _regress(self, h: Array) -> tuple[Array, Array, float]:
        """h's log prior as a quadratic in Φ's distance from its prior mean, Φ's prior included."""
        normals, (T, K) = self.Phi_prior, h.shape
        lags, inverse = len(normals.fixed), np.linalg.inv(self.prior.Sigma)
        X = np.zeros((T, lags * K))
        for lag in range(1, min(lags + 1, T)):
            X[lag:, (lag - 1) * K : lag * K] = h[:-lag]
        Theta = normals.matrix(normals.mean).transpose(1, 0, 2).reshape(K, lags * K)
        innovations = h - self.prior.drift - X @ Theta.T
        weighed = self.prior.weigh(innovations)
        lags_of, rows, columns = np.unravel_index(normals.position, normals.fixed.shape)
        columns = lags_of * K + columns
        precision = inverse[rows][:, rows] * (X.T @ X)[columns][:, columns]
        linear = (weighed.T @ X)[rows, columns]
        return (
            precision + np.diag(normals.sd**-2.0),
            linear,
            -0.5 * float(np.vdot(innovations, weighed)),
        )


def draw_levels(
    levels: Levels, at: Position, together: bool, rng: np.random.Generator
) -> tuple[Position, Array, float]:
    """Random-walk shifts that keep ω, ``shocks.offset``, and then a draw of Φ's free entries.

    Where shocks switch between blocks, only a shift of all blocks ``together`` can keep ω.
    """
    K, shocks = at.h.shape[1], levels.shocks
    value, rate = levels.log_marginal(at), 0.0
    # A block at a time: a persistent block's level is many times looser than another's.
    directions = np.tile(np.ones(K) if together else np.eye(K), (_ROUNDS, 1))
    for direction in directions:
        size = _SMALLEST_STEP * (_LARGEST_STEP / _SMALLEST_STEP) ** rng.random()
        shift = size * rng.standard_normal() * direction
        proposal = levels.shifted(at, shift, shocks.loadings[shocks.group[0]] @ shift)
        proposed = levels.log_marginal(proposal)
        if accepts(proposed - value, rng):
            at, value, rate = proposal, proposed, rate + 1 / len(directions)
    return at, levels.draw_phi(at.h, rng), rate

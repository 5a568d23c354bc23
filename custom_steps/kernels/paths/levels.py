"""Shifting the level of each block's h, with Φ integrated out.

Adding a constant to h and taking it back out of the intercept c and of η's mean m leaves the fit
as it is. Only the priors resist, and h's resists far less once Φ is free to follow. Where there is
no c to take it back, the fit resists too, as much as A is large.
"""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics import dense
from custom_steps.kernels.numerics.metropolis import accepts
from custom_steps.kernels.numerics.placed_normals import PlacedNormals
from custom_steps.kernels.paths.path_likelihood import Shocks
from custom_steps.kernels.paths.path_prior import PathPrior
from custom_steps.kernels.volatilities.ar1 import StartPull

_ROUNDS, _NARROW = 8, 0.5  # a level that the fit holds to a narrow width needs one round
_PEAK, _LEAPS = 0.05, (0.5, 5.0)
_FARTHEST = 30.0  # leaps have no scale, and a level of millions cannot even be evaluated
_SMALLEST_STEP, _LARGEST_STEP = 0.05, 1.2
_WIDTHS = 6.0  # of the fit's standard deviations, so that the middle step is about 1.5 of them


class Normal(NamedTuple):
    mean: Array
    sd: Array


class Position(NamedTuple):
    c: Array  # (n,), and zero if it is held
    h: Array  # (T, K)
    m: Array  # (n,)


class Levels(NamedTuple):
    """What a shift conditions on. ``shocks.residual`` still holds a c that moves."""

    shocks: Shocks
    prior: PathPrior  # its Φ is unused
    Phi_prior: PlacedNormals  # of (lags, K, K)
    m_mean: Array
    m_sd: Array
    pull: StartPull
    c_prior: Normal | None  # None if c is held

    def shifted(self, at: Position, shift: Array, m_change: Array) -> Position:
        c = at.c if self.c_prior is None else at.c - self.shocks.A.sum(axis=0) @ shift
        return Position(c, at.h + shift, at.m - m_change)

    @property
    def reach(self) -> int:
        """The periods whose shocks a shift changes. h is 0 before the sample whatever the shift."""
        return len(self.shocks.residual) if self.c_prior is None else len(self.shocks.A) - 1

    def width(self, direction: Array) -> float:
        """The scale of the shifts that the fit allows, up to 1. No shift changes it."""
        if self.c_prior is not None:
            return 1.0
        s = self.shocks
        omega = s.offset if s.log_scale is None else s.offset + s.log_scale
        information = np.exp(-omega).sum(axis=0) @ (s.B0 @ s.A.sum(axis=0) @ direction) ** 2
        return float((1 + information / _WIDTHS**2) ** -0.5)

    def squared_shocks(self, at: Position, periods: int | None = None) -> Array:
        h = at.h[:periods]
        residual = self.shocks.residual[:periods] - at.c
        for lag, A in enumerate(self.shocks.A[: len(h)]):
            residual[lag:] -= h[: len(h) - lag] @ A.T
        squares, log_scale = (residual @ self.shocks.B0.T) ** 2, self.shocks.log_scale
        return squares if log_scale is None else squares * np.exp(-log_scale[:periods])

    def log_marginal(self, at: Position, counted: Array | slice = slice(None)) -> float:
        """The terms that a shift changes, with Φ integrated out, and the ``counted`` shocks'."""
        weights = np.exp(-self.shocks.offset[: self.reach])
        fit = (self.squared_shocks(at, self.reach) * weights).sum(axis=0)
        total = (self.pull.log_densities(at.m) - fit / 2)[counted].sum()
        return float(total) + self.log_marginal_priors(at)

    def log_marginal_priors(self, at: Position) -> float:
        """Those of h, m and c, with Φ integrated out."""
        precision, linear, total = self._regress(at.h)
        if linear.size:
            factor = dense.cholesky(precision)
            centre = dense.solve_lower(factor, linear)
            total += centre @ centre / 2 - np.log(factor.diagonal()).sum()
        return float(total) + self._log_normals(at)

    def log_density(self, at: Position, phi: Array, omega: Array) -> float:
        """With Φ's free entries and the log variances ω given, and without η's own density."""
        fit = -0.5 * (omega + self.squared_shocks(at) * np.exp(-omega)).sum()
        return float(fit) + self.log_priors(at, phi)

    def log_priors(self, at: Position, phi: Array) -> float:
        path = self.prior._replace(Phi=self.Phi_prior.matrix(phi)).log_density(at.h)
        return path + self.Phi_prior.log_density(phi) + self._log_normals(at)

    def draw_phi(self, h: Array, rng: np.random.Generator) -> Array:
        precision, linear, _ = self._regress(h)
        return self.Phi_prior.mean + dense.draw(precision, linear, rng)

    def _log_normals(self, at: Position) -> float:
        squares = ((at.m - self.m_mean) / self.m_sd) ** 2
        if self.c_prior is not None:
            squares += ((at.c - self.c_prior.mean) / self.c_prior.sd) ** 2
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


def leap(level: float, rng: np.random.Generator) -> tuple[float, float]:
    """A shift of a level that may change its sign and its order of magnitude, and the log Jacobian.

    With a free c, a level has a narrow peak at 0, where Φ is free, and wide shoulders, where Φ must
    be close to a unit root. A walk in asinh(level / peak's width) passes from one to the others.
    """
    old = np.arcsinh(level / _PEAK)
    new = old + rng.uniform(*_LEAPS) * rng.standard_normal()
    if max(abs(old), abs(new)) > np.arcsinh(_FARTHEST / _PEAK):  # both ends, to stay reversible
        return 0.0, -np.inf
    return _PEAK * np.sinh(new) - level, np.log(np.cosh(new) / np.cosh(old))


def draw_levels(
    levels: Levels, at: Position, together: bool, rng: np.random.Generator
) -> tuple[Position, Array, float]:
    """MH shifts that keep ω, ``shocks.offset``, and then a draw of Φ's free entries.

    Where shocks switch between blocks, only a shift of all blocks ``together`` can keep ω.
    """
    K, shocks = at.h.shape[1], levels.shocks
    value, outcomes = levels.log_marginal(at), []
    # A block at a time: a persistent block's level is many times looser than another's.
    for k, direction in enumerate(np.ones((K, K)) if together else np.eye(K)):
        width = levels.width(direction)
        for turn in range(_ROUNDS if width > _NARROW else 1):
            if turn % 2:
                size, log_jacobian = leap(at.h[:, k].mean(), rng)
            else:
                size = width * _SMALLEST_STEP * (_LARGEST_STEP / _SMALLEST_STEP) ** rng.random()
                size, log_jacobian = size * rng.standard_normal(), 0.0
            shift = size * direction
            proposal = levels.shifted(at, shift, shocks.loadings[shocks.group[0]] @ shift)
            proposed = levels.log_marginal(proposal)
            outcomes.append(accepts(proposed - value + log_jacobian, rng))
            if outcomes[-1]:
                at, value = proposal, proposed
    return at, levels.draw_phi(at.h, rng), float(np.mean(outcomes))

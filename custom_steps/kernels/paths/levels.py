"""Shifting the level of each block's h, with Φ integrated out.

Adding a constant to h and taking it back out of the intercept c and of η's mean m leaves the fit
as it is. Only the priors resist, and h's resists far less once Φ is free to follow. Where there is
no c to take it back, the fit resists too, as much as A is large.
"""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics.compiling import compiled, jitable, shaped
from custom_steps.kernels.numerics.metropolis import accepts
from custom_steps.kernels.numerics.placed_normals import PlacedNormals
from custom_steps.kernels.paths import path_regression
from custom_steps.kernels.paths.path_likelihood import Shocks
from custom_steps.kernels.paths.path_prior import PathPrior
from custom_steps.kernels.volatilities.ar1 import StartPull

_ROUNDS = 12
_PEAK = 0.05
_JUMP_SIZES = (0.5, 5.0)
_FARTHEST = 30.0  # jumps have no scale, and a level of millions cannot even be evaluated
_SMALLEST_STEP = 0.05
_LARGEST_STEP = 1.2
_WIDTHS = 6.0  # of the fit's standard deviations, so that the middle step is about 1.5 of them


class Normal(NamedTuple):
    mean: Array
    sd: Array


class Position(NamedTuple):
    c: Array  # (n,), and zero if it is held
    h: Array  # (T, K)
    m: Array  # (n,)


class LevelPosterior(NamedTuple):
    """What a shift conditions on. ``shocks.residual`` still holds any c."""

    shocks: Shocks
    prior: PathPrior  # its Φ is unused
    Phi_prior: PlacedNormals  # of (lags, K, K)
    m_mean: Array
    m_sd: Array
    pull: StartPull
    c_prior: Normal | None  # None if there is no c

    def shifted(self, at: Position, shift: Array, m_change: Array) -> Position:
        c = at.c if self.c_prior is None else at.c - self.shocks.A.sum(axis=0) @ shift
        return Position(c, at.h + shift, at.m - m_change)

    @property
    def reach(self) -> int:
        """The periods whose shocks a shift changes. h is 0 before the sample whatever the shift."""
        return len(self.shocks.residual) if self.c_prior is None else len(self.shocks.A) - 1

    def shocks_at(self, at: Position, periods: int | None = None) -> Array:
        """Divided by their Student-t scales."""
        h = at.h[:periods]
        residual = self.shocks.residual[:periods] - at.c
        for lag, A in enumerate(self.shocks.A[: len(h)]):
            residual[lag:] -= h[: len(h) - lag] @ A.T
        shocks = residual @ self.shocks.B0.T
        log_scale = self.shocks.log_scale
        return shocks if log_scale is None else shocks * np.exp(-log_scale[:periods] / 2)

    def squared_shocks(self, at: Position, periods: int | None = None) -> Array:
        return self.shocks_at(at, periods) ** 2

    def resistance(self, at: Position) -> tuple[Array, Array]:
        """Of all but h's prior, the gradient (K,) and the curvature (K, K) in a shift."""
        s = self.shocks
        K = at.h.shape[1]
        reach = min(self.reach, len(at.h))
        whole = s.A.cumsum(axis=0)
        own = s.loadings[s.group[0]]
        taken = 0 * whole[-1] if self.c_prior is None else whole[-1]
        effects = (s.B0 @ (whole - taken)).take(np.arange(reach), axis=0, mode="clip")
        omega = s.offset[:reach] if s.log_scale is None else (s.offset + s.log_scale)[:reach]
        # Each term is −(residual − slopes · shift)² / 2.
        root = np.sqrt(self.pull.precision)
        terms = [
            (
                self.shocks_at(at, reach) * np.exp(-s.offset[:reach] / 2),
                effects,
                np.exp(-omega / 2),
            ),
            ((at.m - self.m_mean) / self.m_sd, own, 1 / self.m_sd),
            ((at.m - self.pull.target) * root, own, root),
        ]
        if self.c_prior is not None:
            terms.append(((at.c - self.c_prior.mean) / self.c_prior.sd, taken, 1 / self.c_prior.sd))
        residuals = np.concatenate([x for x, _, _ in terms], axis=None)
        slopes = np.concatenate([x * scale[..., None] for _, x, scale in terms], axis=None)
        slopes = slopes.reshape(-1, K)
        return residuals @ slopes, slopes.T @ slopes

    def log_marginal(self, at: Position, counted: Array | slice = slice(None)) -> float:
        """The terms that a shift changes, with Φ integrated out, and the ``counted`` shocks'."""
        weights = np.exp(-self.shocks.offset[: self.reach])
        fit = (self.squared_shocks(at, self.reach) * weights).sum(axis=0)
        total = (self.pull.log_densities(at.m) - fit / 2)[counted].sum()
        return float(total) + self.log_marginal_priors(at)

    def log_marginal_priors(self, at: Position) -> float:
        """Those of h, m and c, with Φ integrated out."""
        moments = path_regression.moments_of(at.h, self.prior, self.Phi_prior)
        total = path_regression.integrate(moments, np.zeros(at.h.shape[1]))[0]
        return float(total) + self._log_normals(at)

    def log_density(self, at: Position, phi: Array, omega: Array) -> float:
        """With Φ's free entries and the log variances ω given, and without η's own density."""
        fit = -0.5 * (omega + self.squared_shocks(at) * np.exp(-omega)).sum()
        return float(fit) + self.log_priors(at, phi)

    def log_priors(self, at: Position, phi: Array) -> float:
        path = self.prior._replace(Phi=self.Phi_prior.matrix(phi)).log_density(at.h)
        return path + self.Phi_prior.log_density(phi) + self._log_normals(at)

    def draw_phi(self, h: Array, rng: np.random.Generator) -> Array:
        moments = path_regression.moments_of(h, self.prior, self.Phi_prior)
        return self.Phi_prior.mean + path_regression.draw(moments, np.zeros(h.shape[1]), rng)

    def _log_normals(self, at: Position) -> float:
        squares = ((at.m - self.m_mean) / self.m_sd) ** 2
        if self.c_prior is not None:
            squares += ((at.c - self.c_prior.mean) / self.c_prior.sd) ** 2
        return -0.5 * float(squares.sum())


@jitable
def jump_of_level(level: float, rng: np.random.Generator) -> tuple[float, float]:
    """A shift of a level that may change its sign and its order of magnitude, and the log Jacobian.

    With a free c, a level has a narrow peak at 0, where Φ is free, and wide shoulders, where Φ must
    be close to a unit root. A walk in asinh(level / peak's width) passes from one to the others.
    """
    old = np.arcsinh(level / _PEAK)
    new = (
        old
        + (_JUMP_SIZES[0] + (_JUMP_SIZES[1] - _JUMP_SIZES[0]) * rng.random())
        * rng.standard_normal()
    )
    if max(abs(old), abs(new)) > np.arcsinh(_FARTHEST / _PEAK):  # both ends, to stay reversible
        return 0.0, -np.inf
    return _PEAK * np.sinh(new) - level, np.log(np.cosh(new) / np.cosh(old))


def draw_levels(
    levels: LevelPosterior, at: Position, together: bool, rng: np.random.Generator
) -> tuple[Position, Array, float]:
    """MH shifts that keep ω, ``shocks.offset``, and then a draw of Φ's free entries.

    Where shocks switch between blocks, only a shift of all blocks ``together`` can keep ω.
    """
    K = at.h.shape[1]
    shocks = levels.shocks
    moments = path_regression.moments_of(at.h, levels.prior, levels.Phi_prior)
    # A block at a time: a persistent block's level is many times looser than another's.
    directions = np.ones((K, K)) if together else np.eye(K)
    means = at.h.sum(axis=0) / len(at.h)
    given = moments, *levels.resistance(at), directions, shaped(means)
    shift, rate = _draw_shift(*given, not together and K > 1, rng)
    phi = levels.Phi_prior.mean + path_regression.draw(moments, shift, rng)
    return levels.shifted(at, shift, shocks.loadings[shocks.group[0]] @ shift), phi, rate


@compiled
def _draw_shift(
    moments: path_regression.Moments,
    gradient: Array,
    curvature: Array,
    directions: Array,
    means: Array,
    has_rays: bool,
    rng: np.random.Generator,
) -> tuple[Array, float]:
    K = len(means)
    accepted = 0
    shift = np.zeros(K)
    value = path_regression.integrate(moments, shift)[0]
    for turn in range(_ROUNDS):
        for k in range(K):
            direction = directions[k]
            if turn % 3 == 0:  # of a size that the fit allows, which no shift changes
                width = 1 / np.sqrt(1 + direction @ (curvature @ direction) / _WIDTHS**2)
                size = width * _SMALLEST_STEP * (_LARGEST_STEP / _SMALLEST_STEP) ** rng.random()
                size = size * rng.standard_normal()
                log_jacobian = 0.0
            elif turn % 3 == 1 or not has_rays:
                size, log_jacobian = jump_of_level(means[k] + shift[k], rng)
            else:  # levels far from zero lie along an eigenvector of Φ, so they jump on their ray
                direction = means + shift
                length = np.sqrt(direction @ direction)
                size, log_jacobian = jump_of_level(length, rng)
                size = size / length if length else 0.0
                log_jacobian += (K - 1) * np.log(abs(1 + size))
            new = shift + size * direction
            proposed = path_regression.integrate(moments, new)[0]
            proposed += new @ gradient - new @ (curvature @ new) / 2
            if accepts(proposed - value + log_jacobian, rng):
                shift = new
                value = proposed
                accepted = accepted + 1
    return shift, accepted / (K * _ROUNDS)

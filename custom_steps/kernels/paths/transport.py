"""Moving A, Φ, Ψ and Σ with h and η all but integrated out.

The paths pin these parameters, and no closed form removes them. So Hamiltonian Monte Carlo runs on
the parameters and on the paths' whitened values, which are close to standard normal whatever the
parameters are (a transport map: Osmundsen, Kleppe and Liesenfeld 2021). It follows any ridge
between A and h, and between h and η. As in ``hamiltonian``, the normal part is rotated exactly.

Any other mean in h joins that closed form as an ``expansion``. What is still left out is a
remainder, which is added to the density and its gradient. The whitening knows of it through a
Gaussian in h, learned while the chain is tuned.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.coefficients.covariance import Variances
from custom_steps.kernels.numerics import banded, dense, lapack, tridiagonal
from custom_steps.kernels.numerics.compiling import compiled, shaped
from custom_steps.kernels.numerics.metropolis import accepts
from custom_steps.kernels.numerics.placed_normals import PlacedNormals
from custom_steps.kernels.paths import whitened_paths
from custom_steps.kernels.paths.expansion import Expansion
from custom_steps.kernels.paths.path_dynamics import LawOfMotion, PathDynamics
from custom_steps.kernels.paths.path_likelihood import by_shock
from custom_steps.kernels.paths.transport_map import (
    Extra,
    Map,
    Placed,
    Table,
    differentiate,
    place,
    residuals_at,
)
from custom_steps.kernels.paths.whitened_paths import INFORMATION
from custom_steps.kernels.volatilities.ar1 import AR1Law

_DIVERGED = 100.0  # an error in the energy
_NEAR_ZERO = 0.3
_RIDGE = 1e-3  # for the guess of h's level
_SHARE = 0.5  # of the information that a level would give, were the rest of h held


# From h, η, the entries of A, Ψ and Φ, and Σ's Cholesky factor, to a value and its four gradients.
Remainder = Callable[[Array, Array, Array, Array], list[Array]]


class TransportState(NamedTuple):
    h: Array  # (T, K)
    eta: Array  # (T, n)
    a: Array  # the free entries of A
    law: LawOfMotion

    def parameters(self) -> Array:
        return np.concatenate([self.a, self.law.psi, self.law.walk_position()])

    def arguments(self) -> tuple[Array, Array, Array, Array]:
        """Those of a ``Remainder``."""
        Sigma = np.diag(self.law.Sigma) if self.law.Sigma.ndim == 1 else self.law.Sigma
        coefficients = np.concatenate([self.a, self.law.psi, self.law.phi])
        return self.h, self.eta, coefficients, np.linalg.cholesky(Sigma)

    def at(self, parameters: Array, h: Array, eta: Array) -> "TransportState":
        first = len(self.a)
        second = len(self.a) + len(self.law.psi)
        law = self.law._replace(psi=parameters[first:second]).at(parameters[second:])
        return TransportState(h, eta, parameters[:first], law)


class Transport(NamedTuple):
    """p(state | the rest), where h enters the mean linearly."""

    dynamics: PathDynamics  # the A and the offset of its shocks are unused
    A_prior: PlacedNormals  # of (q + 1, n, K)
    eta_law: AR1Law
    remainder: Remainder | None = None
    expansion: Expansion | None = None

    def log_density(self, state: TransportState) -> float:
        shocks = self.dynamics.shocks._replace(A=self.A_prior.matrix(state.a), offset=state.eta)
        if self.expansion:
            shocks = shocks._replace(residual=shocks.residual - self.expansion.at(state.h))
        total = self.dynamics._replace(shocks=shocks).log_density(state.h, state.law)
        paths = self.eta_law.log_densities(state.eta).sum() - state.eta.sum() / 2
        total += float(self.remainder(*state.arguments())[0]) if self.remainder else 0.0
        return total + float(paths) + self.A_prior.log_density(state.a)


class Typical(NamedTuple):
    """Guesses that shape the coordinates. They must not depend on the current state."""

    omega: Array  # (T, n): the log variances
    deviation: Array  # (T, n): η − m


class Guided(NamedTuple):
    """``Typical``, with the point about which a remainder is expanded, and its mean curvature."""

    omega: Array
    deviation: Array
    h: Array
    coefficients: Array
    root: Array
    band: Array

    def levelled(self, given: Transport) -> "Guided":
        """With h where η's m now puts it, since the two drift along a ridge."""
        shocks = given.dynamics.shocks
        gap = self.omega - self.deviation - given.eta_law.m - shocks.common(self.h)
        loadings = shocks.loadings[shocks.group].mean(axis=0).T
        return self._replace(h=self.h + _level(loadings, gap.mean(axis=0)))


def _level(loadings: Array, common: Array) -> Array:
    """The h (K,) whose loadings (K, n) best give these log variances."""
    ridge = _RIDGE * np.eye(len(loadings))
    return lapack.inverse(loadings @ loadings.T + ridge) @ (loadings @ common)


class Coordinates:
    """A state as its parameters, and one vector z that holds h and then η, whitened."""

    def __init__(self, given: Transport, typical: Typical | Guided) -> None:
        d, A_prior, law, remainder, expansion = given
        T = len(typical.omega)
        K = len(given.dynamics.Psi_prior.fixed)
        lags = max(len(A_prior.fixed), len(d.Phi_prior.fixed) + 1)
        if isinstance(typical, Guided):
            lags = max(lags, typical.band.shape[1] // K)
        residual = d.shocks.residual
        if expansion:
            lags = max(lags, len(expansion.slopes) // K)
            residual = residual - expansion.offset
        shocks, loadings = by_shock(d.shocks._replace(residual=residual))
        log_scale = d.shocks.log_scale
        log_scale = np.zeros(shocks.shape) if log_scale is None else shaped(log_scale.T)
        frame = whitened_paths.frame_of(shaped(typical.omega.T), log_scale, loadings, lags * K)
        if expansion:
            frame = frame.with_slopes(shaped(d.shocks.B0 @ expansion.slopes.mT), shocks)
        if remainder and isinstance(typical, Guided):
            _, deviation, h, coefficients, root, curvature = typical
            slope = remainder(h, law.m + deviation, coefficients, root)[1]
            linear = frame.linear + slope.ravel() + banded.multiply(shaped(curvature), h.ravel())
            frame = frame._replace(band=banded.add(frame.band, shaped(curvature)), linear=linear)

        diagonal, beside, pull = law.gaussian(T)
        guess = shaped((law.m + typical.deviation).T)
        factors = tridiagonal.factor(diagonal + INFORMATION, beside)
        eta = factors, tridiagonal.solve_lower(factors, pull + INFORMATION * guess), guess
        first = lapack.inverse(dense.cholesky(shaped(d.initial_covariance)))
        table = _table(given, lags, T)
        self._remainder = remainder
        self.fixed = Map(frame, table, shaped(d.shocks.B0), shocks, shaped(d.X.T), first, *eta)
        self.extra: Any = remainder and self._extra
        zeros: Any = T * K, shocks.shape, len(table.places), (K, K)
        self.no_extra = Extra(0.0, *map(np.zeros, zeros))

    def whiten(self, parameters: Array, h: Array, eta: Array) -> Array:
        fixed = self.fixed
        eta = shaped(eta.T)
        rows, targets, *_ = residuals_at(fixed, parameters)
        factor, centre = whitened_paths.whitening(fixed.frame, rows, targets, eta)
        z_eta = tridiagonal.multiply_upper(fixed.eta_factors, eta) - fixed.eta_centre
        return np.concatenate([banded.multiply_upper(factor, h.ravel()) - centre, z_eta], axis=None)

    def heavier(self, mass_factor: Array, Sigma: Array) -> Array:
        """The factor of a mass that allows for h's level, given one that suits a level of zero.

        Every period tells of A and Φ times the level, so far from zero these sums are stiff. The
        level is guessed from η's m, and ``Sigma`` is a typical one: neither moves here.
        """
        frame, table, B0, *_ = self.fixed
        K, n, T = self.fixed.frame.loadings.shape
        common = (frame.omega - self.fixed.eta_guess).sum(axis=1) / T
        level = _level(frame.loadings.sum(axis=2) / T, common)
        if level @ level < _NEAR_ZERO**2:
            return mass_factor
        information = np.zeros((n + K + 1, n + K + 1))  # the last row is for all the others
        information[:n, :n] = (B0.T * frame.weights[:n].sum(axis=1)) @ B0
        information[n:-1, n:-1] = T * lapack.inverse(shaped(Sigma))
        rows = np.minimum(table.places // frame.band.shape[1], n + K)
        slopes = level[table.places % K]
        mass = mass_factor @ mass_factor.T
        mass[: len(rows), : len(rows)] += (
            _SHARE * information[rows][:, rows] * slopes * slopes[:, None]
        )
        return dense.cholesky(mass)

    def _extra(self, parameters: Array, at: Placed) -> Extra:
        assert self._remainder is not None
        count = len(self.fixed.table.places)
        K = len(at.residuals.root)
        paths = at.h.reshape(-1, K), at.eta.T
        value, h, eta, *rest = self._remainder(*paths, parameters[:count], at.residuals.root)
        return Extra(float(value), shaped(h).ravel(), shaped(eta.T), *map(shaped, rest))


def _table(given: Transport, lags: int, T: int) -> Table:
    d = given.dynamics
    prior = given.dynamics.Sigma_prior
    parts = given.A_prior, d.Psi_prior, d.Phi_prior
    blank, homes = _layout(lags, *(x.fixed.shape for x in parts))
    fixed = blank.copy()
    for part, home in zip(parts, homes, strict=True):
        fixed[home] = part.fixed.ravel()
    places = np.concatenate([home[x.position] for x, home in zip(parts, homes, strict=True)])
    mean = np.concatenate([x.mean for x in parts])
    sd = np.concatenate([x.sd for x in parts])
    if isinstance(prior, Variances):
        powers = 1 - T - 2 * prior.shape
        scale = np.diag(2 * prior.scale)
    else:
        powers = 1 - T - prior.dof - np.arange(len(prior.scale))
        scale = prior.scale
    return Table(fixed, places, mean, sd**-2.0, shaped(powers), shaped(scale))


@cache
def _layout(lags: int, *shapes: tuple[int, ...]) -> tuple[Array, list[Array]]:
    """A table that holds only −I, and where in it each entry of A, Ψ and Φ lies."""
    (effects, n, K), (_, k), (persistence, _, _) = shapes
    blank = np.zeros((n + K) * lags * K + K * k)
    index = np.arange(blank.size)
    edge = (n + K) * lags * K
    by_lag = index[:edge].reshape(n + K, lags, K).transpose(1, 0, 2)[::-1]
    blank[by_lag[0, n:]] = -np.eye(K)
    homes = by_lag[:effects, :n], index[edge:], by_lag[1 : 1 + persistence, n:]
    return blank, [home.ravel() for home in homes]


class Trajectory(NamedTuple):
    state: TransportState
    accepted: bool
    probability: float  # of acceptance
    gradients: Array  # for the parameters, at each point; at the first alone if it diverged


def draw_transport(
    coordinates: Coordinates,
    state: TransportState,
    mass_factor: Array,
    angle: float,
    steps: int,
    rng: np.random.Generator,
) -> Trajectory:
    """``mass_factor`` is the lower Cholesky factor of the parameters' mass matrix."""
    follow = _follow if coordinates.extra else _compiled_follow
    with np.errstate(all="ignore"):  # a trajectory that overflows is rejected
        parameters = state.parameters()
        z = coordinates.whiten(parameters, state.h, state.eta)
        moving = _Moving(parameters, z, *map(rng.standard_normal, (len(parameters), len(z))))
        given = coordinates.fixed, coordinates.extra, coordinates.no_extra, shaped(mass_factor)
        log_ratio, h, eta, gradients = follow(*given, moving, float(angle), steps)
    accepted = accepts(log_ratio, rng)
    if accepted:
        state = state.at(moving.parameters, h.reshape(state.h.shape), eta.T)
    return Trajectory(state, accepted, float(np.exp(min(log_ratio, 0))), gradients)


class _Moving(NamedTuple):
    parameters: Array
    z: Array
    speed: Array  # the parameters' momentum, whitened by their mass
    momentum: Array  # of z


def _follow(
    fixed: Map,
    extra: Any,
    no_extra: Extra,
    mass_factor: Array,
    moving: _Moving,
    angle: float,
    steps: int,
) -> tuple[float, Array, Array, Array]:
    """Leapfrog steps, in place. Returns the energy lost, the last h and η, and the gradients."""
    parameters, z, speed, momentum = moving
    gradients = np.empty((steps + 1, len(parameters)))
    start = 0.0
    lowest = 0.0
    highest = 0.0
    for step in range(steps + 1):
        if step:
            _drift(moving, dense.solve_upper(mass_factor, speed), angle)
        at = place(fixed, parameters, z)
        others = no_extra if extra is None else extra(parameters, at)
        value, gradient, d_z = differentiate(fixed, parameters, z, at, others)
        push = dense.solve_lower(mass_factor, gradient)
        _kick(moving, push, d_z, angle / 2 if step else 0.0)
        value -= (speed @ speed + momentum @ momentum) / 2
        _kick(moving, push, d_z, angle / 2)
        _record(gradients[step], gradient)
        start = start if step else value
        lowest = min(value - start, lowest)
        highest = max(value - start, highest)
        # A range, so that the way back is judged alike.
        if not (np.isfinite(value) and highest - lowest < _DIVERGED):
            return -np.inf, at.h, at.eta, gradients[:1]
    return value - start, at.h, at.eta, gradients


_compiled_follow = compiled(_follow)


@compiled
def _drift(moving: _Moving, velocity: Array, angle: float) -> None:
    parameters, z, _, momentum = moving
    cos = np.cos(angle)
    sin = np.sin(angle)
    for j in range(len(parameters)):
        parameters[j] += angle * velocity[j]
    for j in range(len(z)):
        z[j], momentum[j] = cos * z[j] + sin * momentum[j], cos * momentum[j] - sin * z[j]


@compiled
def _kick(moving: _Moving, push: Array, d_z: Array, size: float) -> None:
    _, _, speed, momentum = moving
    for j in range(len(speed)):
        speed[j] += size * push[j]
    for j in range(len(momentum)):
        momentum[j] += size * d_z[j]


@compiled
def _record(row: Array, values: Array) -> None:
    for j in range(len(row)):
        row[j] = values[j]

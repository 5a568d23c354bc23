"""Moving A, Φ, Ψ and Σ with h and η all but integrated out.

The paths pin these parameters, and no closed form removes them. So Hamiltonian Monte Carlo runs on
the parameters and on the paths' whitened values, which are close to standard normal whatever the
parameters are (a transport map: Osmundsen, Kleppe and Liesenfeld 2021). It follows any ridge
between A and h, and between h and η. As in ``hamiltonian``, the normal part is rotated exactly.

Terms outside that closed form are a remainder, which is added to the density and its gradient. The
whitening knows of them through a Gaussian in h, learned while the chain is tuned.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from custom_steps.kernels import Array
from custom_steps.kernels.coefficients.covariance import Variances
from custom_steps.kernels.numerics import banded, dense
from custom_steps.kernels.numerics.banded import BandedGaussian
from custom_steps.kernels.numerics.column_gaussians import ColumnFactors
from custom_steps.kernels.numerics.metropolis import accepts
from custom_steps.kernels.numerics.placed_normals import PlacedNormals
from custom_steps.kernels.paths import whitened_paths
from custom_steps.kernels.paths.path_dynamics import Law, PathDynamics
from custom_steps.kernels.paths.whitened_paths import INFORMATION, Frame, Terms
from custom_steps.kernels.volatilities.ar1 import AR1Law, apply_precision

_DIVERGED = 100.0  # an error in the energy


# From h, η, the entries of A, Ψ and Φ, and Σ's Cholesky factor, to a value and its four gradients.
Remainder = Callable[[Array, Array, Array, Array], list[Array]]


class State(NamedTuple):
    h: Array  # (T, K)
    eta: Array  # (T, n)
    a: Array  # the free entries of A
    law: Law

    def parameters(self) -> Array:
        return np.concatenate([self.a, self.law.psi, self.law.walk_position()])

    def arguments(self) -> tuple[Array, Array, Array, Array]:
        """Those of a ``Remainder``."""
        Sigma = np.diag(self.law.Sigma) if self.law.Sigma.ndim == 1 else self.law.Sigma
        coefficients = np.concatenate([self.a, self.law.psi, self.law.phi])
        return self.h, self.eta, coefficients, np.linalg.cholesky(Sigma)

    def at(self, parameters: Array, h: Array, eta: Array) -> "State":
        a, psi, rest = np.split(parameters, np.cumsum([len(self.a), len(self.law.psi)]))
        return State(h, eta, a, self.law._replace(psi=psi).at(rest))


class Transport(NamedTuple):
    """p(state | the rest), where h enters the mean linearly and has an ``initial_covariance``."""

    dynamics: PathDynamics  # the A and the offset of its shocks are unused
    A_prior: PlacedNormals  # of (q + 1, n, K)
    eta_law: AR1Law
    remainder: Remainder | None = None

    def log_density(self, state: State) -> float:
        shocks = self.dynamics.shocks._replace(A=self.A_prior.matrix(state.a), offset=state.eta)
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


class Evaluated(NamedTuple):
    """The log density in the coordinates, and its gradients less those of −|z|² / 2."""

    value: float
    parameters: Array
    z: Array
    h: Array
    eta: Array


class Coordinates:
    """A state as its parameters, and one vector z that holds h and then η, whitened."""

    def __init__(self, given: Transport, typical: Typical | Guided) -> None:
        self.given, (d, A_prior, law, remainder) = given, given
        shocks, (T, n), K = d.shocks, typical.omega.shape, len(d.Psi_prior.fixed)
        self._shape = T, n, K
        self._lags = max(len(A_prior.fixed), len(d.Phi_prior.fixed) + 1)
        if isinstance(typical, Guided):
            self._lags = max(self._lags, typical.band.shape[1] // K)
        D = self._lags * K

        log_scale = np.zeros((T, n)) if shocks.log_scale is None else shocks.log_scale
        first = (np.arange(T) == 0)[:, None].repeat(K, axis=1)
        weights = np.hstack([np.exp(-typical.omega - log_scale), ~first, first])
        loadings = np.ascontiguousarray(shocks.loadings[shocks.group].transpose(0, 2, 1), float)
        band, information = np.zeros((T * K + D, D)), INFORMATION * loadings @ loadings.mT
        for k in range(K):
            band[k : T * K : K, : K - k] = information[:, k, k:]
        linear = np.zeros(T * K + D)
        self._no_remainder = [np.zeros(shape) for shape in ((), T * K, (), (), ())]
        if remainder and isinstance(typical, Guided):
            _, deviation, h, coefficients, root, curvature = typical
            band[: T * K, : curvature.shape[1]] += curvature
            slope = remainder(h, law.m + deviation, coefficients, root)[1]
            linear[: T * K] = slope.ravel() + banded.multiply(curvature, h.ravel())
        log_scale = np.array(log_scale, order="C")
        self._frame = Frame(weights, typical.omega, log_scale, loadings, band, linear)

        # The rows are the shocks, h's whitened innovations, and h's whitened first value.
        self._rows, self._targets = np.zeros((n + 2 * K, D)), np.zeros((T, n + 2 * K))
        self._rows[n + K :, -K:] = np.linalg.inv(
            np.linalg.cholesky(np.asarray(d.initial_covariance))
        )
        self._targets[:, :n] = shocks.residual @ shocks.B0.T
        self._place_coefficients(D)
        self._place_root()

        diagonal, beside = law.precision(T)
        self._eta_factors = factors = ColumnFactors.of(diagonal + INFORMATION, beside)
        self._eta_guess = law.m + typical.deviation
        pull = apply_precision(diagonal, beside, np.zeros((T, n)) + law.mean(T))
        self._eta_centre = factors.solve_lower(pull + INFORMATION * self._eta_guess)

    def _place_coefficients(self, D: int) -> None:
        """One flat table holds A's window, Φ's window and Ψ. ``_places`` are its free entries."""
        (d, A, *_), (_, n, K) = self.given, self._shape
        self._table = np.zeros((n + K) * D + d.Psi_prior.fixed.size)
        index = np.arange(self._table.size)
        by_lag = index[: (n + K) * D].reshape(n + K, self._lags, K).transpose(1, 0, 2)[::-1]
        self._table[by_lag[0, n:]] = -np.eye(K)
        Phi = d.Phi_prior
        parts = (
            (A, by_lag[: len(A.fixed), :n]),
            (d.Psi_prior, index[(n + K) * D :]),
            (Phi, by_lag[1 : 1 + len(Phi.fixed), n:]),
        )
        for prior, at in parts:
            self._table[at.ravel()] = prior.fixed.ravel()
        self._places = np.concatenate([at.ravel()[prior.position] for prior, at in parts])
        self._mean = np.concatenate([prior.mean for prior, _ in parts])
        self._precision = np.concatenate([prior.sd for prior, _ in parts]) ** -2.0

    def _place_root(self) -> None:
        """For Σ = C C', its prior, the path's scale and the Jacobian are, in logs,
        powers · log diag C − tr(C⁻¹ scale C⁻ᵀ) / 2."""
        prior, (T, _, K) = self.given.dynamics.Sigma_prior, self._shape
        if isinstance(prior, Variances):
            self._below = np.zeros((K, K), bool)
            self._powers, self._scale = -2 * prior.shape - (T - 1), np.diag(2 * prior.scale)
        else:
            self._below = np.tri(K, k=-1, dtype=bool)
            self._powers, self._scale = -prior.dof - np.arange(K) - (T - 1), prior.scale

    def whiten(self, state: State) -> Array:
        self._fill(state.parameters())
        eta = np.array(state.eta, order="C")
        factor, centre = whitened_paths.gaussian(self._frame, self._rows, self._targets, eta)
        size = state.h.size
        z_h = BandedGaussian(np.zeros(size), factor[:size]).whiten(state.h.ravel()) - centre[:size]
        z_eta = self._eta_factors.multiply_upper(eta) - self._eta_centre
        return np.concatenate([z_h, z_eta.ravel()])

    def evaluate(self, parameters: Array, z: Array) -> Evaluated:
        (T, n, K), d, count = self._shape, self.given.dynamics, len(self._places)
        window, Psi, whitener, root = self._fill(parameters)
        z_h, z_eta = z[: T * K], z[T * K :].reshape(T, n)
        eta = self._eta_factors.solve_upper(self._eta_centre + z_eta)
        known = self._frame, self._rows, self._targets, eta
        coloured = whitened_paths.colour(*known, z_h)
        h, extra = coloured[2][: T * K].reshape(T, K), self._no_remainder
        if self.given.remainder:
            extra = self.given.remainder(h, eta, parameters[:count], root)
        terms = Terms(*whitened_paths.evaluate(*known, coloured, np.array(extra[1]).ravel()))

        # η's prior is its Gaussian here, divided by the pseudo-observations that made that.
        gap, distance = eta - self._eta_guess, parameters[:count] - self._mean
        pull, scaled = self._precision * distance, whitener @ self._scale
        value = terms.value + extra[0] + self._powers @ parameters[count : count + K]
        value += (INFORMATION * np.vdot(gap, gap) - np.vdot(z_eta, z_eta)) / 2
        value -= (pull @ distance + np.vdot(scaled, whitener)) / 2
        d_z_eta = self._eta_factors.solve_lower(terms.eta + extra[2] + INFORMATION * gap)

        d_later, d_feedback = terms.rows[n : n + K], terms.targets[:, n : n + K].T @ d.X
        d_table = d.shocks.B0.T @ terms.rows[:n], -whitener.T @ d_later, whitener.T @ d_feedback
        d_root = whitener.T @ (d_later @ window.T - d_feedback @ Psi.T + scaled) @ whitener.T
        d_root += extra[4]
        d_parameters = (
            np.concatenate(d_table, axis=None)[self._places] - pull + extra[3],
            d_root.diagonal() * root.diagonal() + self._powers,
            d_root[self._below],
        )
        d_z = np.concatenate([terms.z + z_h, d_z_eta], axis=None)
        return Evaluated(float(value), np.concatenate(d_parameters), d_z, h, eta)

    def _fill(self, parameters: Array) -> tuple[Array, Array, Array, Array]:
        """Set the rows and targets. Return Φ's window, Ψ, C⁻¹ and C."""
        (_, n, K), d, count = self._shape, self.given.dynamics, len(self._places)
        self._table[self._places] = parameters[:count]
        edge = (n + K) * self._lags * K
        windows, Psi = self._table[:edge].reshape(n + K, -1), self._table[edge:].reshape(K, -1)
        root = np.diag(np.exp(parameters[count : count + K]))
        root[self._below] = parameters[count + K :]
        whitener = lapack.dtrtri(root, lower=1)[0]
        self._rows[:n] = d.shocks.B0 @ windows[:n]
        self._rows[n : n + K] = -whitener @ windows[n:]
        self._targets[:, n : n + K] = d.X @ (whitener @ Psi).T
        return windows[n:], Psi, whitener, root


class Trajectory(NamedTuple):
    state: State
    accepted: bool
    probability: float  # of acceptance
    gradients: Array  # for the parameters, at each point that did not diverge


def draw_transport(
    coordinates: Coordinates,
    state: State,
    mass_factor: Array,
    angle: float,
    steps: int,
    rng: np.random.Generator,
) -> Trajectory:
    """``mass_factor`` is the lower Cholesky factor of the parameters' mass matrix."""
    with np.errstate(all="ignore"):  # a trajectory that overflows is rejected
        parameters, z = state.parameters(), coordinates.whiten(state)
        speed, momentum = rng.standard_normal(len(parameters)), rng.standard_normal(len(z))
        at, cos, sin = coordinates.evaluate(parameters, z), np.cos(angle), np.sin(angle)
        start, gradients = at.value - (speed @ speed + momentum @ momentum) / 2, [at.parameters]
        lowest = highest = 0.0
        push, kick = angle / 2 * dense.solve_lower(mass_factor, at.parameters), angle / 2 * at.z
        for _ in range(steps):
            speed, momentum = speed + push, momentum + kick
            parameters = parameters + angle * dense.solve_upper(mass_factor, speed)
            z, momentum = cos * z + sin * momentum, cos * momentum - sin * z
            at = coordinates.evaluate(parameters, z)
            push, kick = angle / 2 * dense.solve_lower(mass_factor, at.parameters), angle / 2 * at.z
            speed, momentum = speed + push, momentum + kick
            log_ratio = at.value - (speed @ speed + momentum @ momentum) / 2 - start
            lowest, highest = min(log_ratio, lowest), max(log_ratio, highest)
            if not highest - lowest < _DIVERGED:  # a range, so that the way back is judged alike
                return Trajectory(state, False, 0.0, np.array(gradients[:1]))
            gradients.append(at.parameters)
    if accepted := accepts(log_ratio, rng):
        state = state.at(parameters, at.h, at.eta)
    return Trajectory(state, accepted, float(np.exp(min(log_ratio, 0))), np.array(gradients))

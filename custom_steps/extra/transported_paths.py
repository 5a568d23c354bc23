"""The step for a path's effects and law of motion, with the paths whitened."""

import math
from typing import Any, NamedTuple

import numpy as np
import pymc as pm

from custom_steps.extra.collapsed_dynamics import Arranged, read_dynamics
from custom_steps.extra.remainders import Remainder, RemainderFunctions, as_functions
from custom_steps.glue.base import KernelStep, Move, Values
from custom_steps.glue.graph import Model, Tensor, UnsupportedModelError
from custom_steps.glue.priors import ar1_law, join, placed_normals, split
from custom_steps.glue.reference import reference
from custom_steps.kernels import Array
from custom_steps.kernels.numerics import dense, lapack
from custom_steps.kernels.numerics.random_walk import learning_rate
from custom_steps.kernels.paths.differences import Differenced, reach_of
from custom_steps.kernels.paths.path_dynamics import LawOfMotion
from custom_steps.kernels.paths.path_likelihood import Shocks
from custom_steps.kernels.paths.transport import (
    Coordinates,
    Guided,
    Transport,
    TransportState,
    Typical,
    draw_transport,
)

_MOST_STEPS = 40
_LENGTHS = 4.0, 7.0  # of a trajectory: in every sweep, and where the step acts less often
_FIRST_ANGLE = 0.05
_WIDEST_ANGLE = 0.6
_TARGET_ACCEPTANCE = 0.75
_FORGETTING = 4
_MEMORY = 60


_Given = tuple[Transport, RemainderFunctions | None]


class _TransportTuning(NamedTuple):
    typical: Typical | Guided
    information: Array  # the mean outer product of the parameters' gradients
    mass_factor: Array
    Sigma: Array  # a typical one
    angle: float
    updates: int


class TransportedPaths(KernelStep):
    """Hamiltonian MH for A, Φ, Ψ and Σ, together with h and the ``AR1`` variable η.

    The arguments are ``CollapsedDynamics``'s. ``A`` (q + 1, n, K) arranges the normal variables
    listed with it, and ``shocks.offset`` is η. There is a ``remainder`` if that closed form is not
    the whole density.
    """

    name = "transported_paths"
    statistics = ("accepted", "evaluations")
    explores = False

    def __init__(
        self,
        h: Tensor,
        eta: Tensor,
        Sigma: Tensor,
        *,
        A: Arranged,
        Phi: Arranged,
        Psi: Arranged,
        X: Tensor,
        initial_covariance: Tensor,
        shocks: Shocks,
        remainder: Remainder | None = None,
        model: Model = None,
    ) -> None:
        model = pm.modelcontext(model)
        if shocks.exponential:
            raise UnsupportedModelError("h enters the mean through exp")
        dynamics = read_dynamics(Sigma, Phi, Psi, X, initial_covariance, shocks, model)
        closed = Transport(dynamics, placed_normals(*A, model), ar1_law(eta, model))
        functions = None
        self._edges = np.cumsum([3, len(A[0]), len(Phi[0])])
        self._reach = 0
        blank: Typical | Guided = Typical(*np.zeros((2, 0, 0)))
        if remainder is not None:
            functions = as_functions(remainder, h, eta, Sigma, [*A[0], *Psi[0], *Phi[0]], model)
            # Curvature from h's own equation changes with Σ, and a curved mean's has the sign of
            # the residuals. Its average would only mislead, and may leave no Gaussian at all.
            self._learns_curvature = not (remainder.guess.type.shape[1] or remainder.is_curved)
        is_guided = functions is not None and functions.density is not None
        if is_guided:
            blank = Guided(*np.zeros((6, 0, 0)))
        tuning = _TransportTuning._make([blank, *np.zeros((3, 0, 0)), _FIRST_ANGLE, 0])
        variables = [h, eta, Sigma, *A[0], *Phi[0], *Psi[0]]
        super().__init__(
            variables, (closed, functions), model, adaptation=tuning, label="transport"
        )
        if is_guided and self._learns_curvature:
            given, values = self._read(reference(model).point)
            state = self._state(values)
            self._reach = reach_of(self._in_h(_completed(given, state, None), state), state.h)

    def move(self, read: _Given, *values: Array) -> Move:
        state = self._state(values)
        tuning = self.adaptation
        typical = tuning.typical if tuning.updates else None
        if isinstance(typical, Guided):
            typical = typical.levelled(read[0])
        given = _completed(read, state, typical)
        if not tuning.updates:
            # Only a chain that is being tuned may take its guesses from where it is.
            flat = Typical(0 * state.eta + given.eta_law.m, 0 * state.eta)
            tuning = _untuned(given, state, self._seen(given, state) if self.tune else flat)
        length = _LENGTHS[self.period > 1] * self.rng.uniform(0.6, 1.4)
        steps = min(math.ceil(length / tuning.angle), _MOST_STEPS)
        coordinates = Coordinates(given, typical or tuning.typical)
        mass_factor = coordinates.heavier(tuning.mass_factor, tuning.Sigma)
        state, accepted, probability, gradients = draw_transport(
            coordinates,
            state,
            mass_factor,
            tuning.angle * self.rng.uniform(0.6, 1.2),
            steps,
            self.rng,
        )
        if self.tune:
            if mass_factor is not tuning.mass_factor:  # as they would be at a level of zero
                gradients = gradients @ (tuning.mass_factor @ lapack.inverse(mass_factor)).T
            seen = self._seen(given, state), _matrix(state.law.Sigma)
            self.adaptation = _learned(tuning, *seen, gradients, probability)
        coefficients = join([state.a, state.law.phi, state.law.psi])
        moved = [state.h, state.eta, state.law.Sigma]
        moved += split(coefficients, [value.shape for value in values[3:]])
        return moved, {"accepted": accepted, "evaluations": steps}

    def forget(self) -> None:
        self.adaptation = self.adaptation._replace(updates=min(self.adaptation.updates, _MEMORY))

    def _state(self, values: Values) -> TransportState:
        first, second, third = self._edges
        law = LawOfMotion(join(values[second:third]), join(values[third:]), values[2])
        return TransportState(values[0], values[1], join(values[first:second]), law)

    def _log_target(self, given: _Given, *values: Array) -> float:
        state = self._state(values)
        return _completed(given, state, None).log_density(state)

    def _seen(self, given: Transport, state: TransportState) -> Typical | Guided:
        seen = state.eta + given.dynamics.shocks.common(state.h), state.eta - given.eta_law.m
        if given.remainder is None:
            return Typical(*seen)
        h, _, coefficients, root = state.arguments()
        band = np.zeros((h.size, 1))
        if self._learns_curvature:
            band = np.nan_to_num(self._in_h(given, state).curvature(h.ravel()), posinf=0, neginf=0)
        return Guided(*seen, h, coefficients, root, band)

    def _in_h(self, given: Any, state: TransportState) -> Differenced:
        _, *others = state.arguments()
        return Differenced(lambda h: given.remainder(h, *others), state.h.shape[1], self._reach)


def _completed(given: _Given, like: TransportState, typical: Typical | Guided | None) -> Transport:
    closed, functions = given
    if functions is None:
        return closed
    h, eta, coefficients, root = like.arguments()
    at = 0 * h, 0 * eta + closed.eta_law.m, 0 * coefficients, np.eye(len(root))
    if isinstance(typical, Guided):
        at = typical.h, closed.eta_law.m + typical.deviation, typical.coefficients, typical.root
    return functions.complete(closed, at)


def _untuned(
    given: Transport, state: TransportState, typical: Typical | Guided
) -> _TransportTuning:
    priors = given.A_prior, given.dynamics.Psi_prior, given.dynamics.Phi_prior
    precision = np.ones(len(state.parameters())) * len(state.h)
    precision[: sum(len(x.sd) for x in priors)] = join([x.sd for x in priors]) ** -2.0
    unit = np.eye(state.h.shape[1])
    return _TransportTuning(
        typical, np.diag(precision), np.diag(precision**0.5), unit, _FIRST_ANGLE, 0
    )


def _matrix(Sigma: Array) -> Array:
    return np.diag(Sigma) if Sigma.ndim == 1 else Sigma


def _learned(
    old: _TransportTuning,
    seen: Typical | Guided,
    Sigma: Array,
    gradients: Array,
    probability: float,
) -> _TransportTuning:
    """The mass is the gradients' covariance, which is the mean curvature in these coordinates."""
    rate = _FORGETTING / (old.updates + 2 * _FORGETTING)
    typical = type(seen)(*(x + rate * (new - x) for x, new in zip(old.typical, seen, strict=True)))
    information = old.information
    products = gradients.T @ gradients / len(gradients)
    if np.isfinite(products).all():
        information = information + rate * (products - information)
    # Few gradients say little of the correlations.
    trust = old.updates / (old.updates + len(information) / 2)
    mass = trust * information + (1 - trust) * np.diag(information.diagonal())
    angle = old.angle * math.exp(learning_rate(old.updates) * (probability - _TARGET_ACCEPTANCE))
    angle = min(angle, _WIDEST_ANGLE)
    return _TransportTuning(
        typical,
        information,
        dense.cholesky(mass),
        old.Sigma + rate * (Sigma - old.Sigma),
        angle,
        old.updates + 1,
    )

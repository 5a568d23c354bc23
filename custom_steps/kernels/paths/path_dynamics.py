"""Moving Φ, Ψ and Σ together with the path h, which otherwise pins them.

The likelihood of h is replaced by a Gaussian stand-in, under which h integrates out with one banded
Cholesky factor. The parameters move under that marginal, h follows by keeping its whitened value,
and MH corrects for the stand-in (a surrogate transition: Liu 2001, section 9.4.3).
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.coefficients.covariance import Covariance, Variances
from custom_steps.kernels.numerics import banded, dense
from custom_steps.kernels.numerics.banded import BandedGaussian
from custom_steps.kernels.numerics.compiling import shaped
from custom_steps.kernels.numerics.metropolis import accepts
from custom_steps.kernels.numerics.placed_normals import PlacedNormals
from custom_steps.kernels.numerics.random_walk import RandomWalk
from custom_steps.kernels.paths.laplace import PathPosterior, PathTarget, Target, approximate
from custom_steps.kernels.paths.path_prior import PathPrior, gaussian_of

_ROUNDS = 10


class LawOfMotion(NamedTuple):
    """The free entries of Φ and of Ψ, and Σ (K, K), or its diagonal (K,) if that is all."""

    phi: Array
    psi: Array
    Sigma: Array

    def walk_position(self) -> Array:
        """Φ's entries, then Σ's Cholesky factor with its diagonal in logs."""
        if self.Sigma.ndim == 1:
            return np.concatenate([self.phi, np.log(self.Sigma) / 2])
        root = dense.cholesky(shaped(self.Sigma))
        return np.concatenate([self.phi, np.log(root.diagonal()), root[_below(len(root))]])

    def at(self, position: Array) -> "LawOfMotion":
        K = len(self.Sigma)
        phi = position[: len(self.phi)]
        diagonal = position[len(self.phi) : len(self.phi) + K]
        if self.Sigma.ndim == 1:
            return LawOfMotion(phi, self.psi, np.exp(2 * diagonal))
        root = np.diag(np.exp(diagonal))
        root[_below(K)] = position[len(self.phi) + K :]
        return LawOfMotion(phi, self.psi, root @ root.T)

    def log_jacobian(self, position: Array) -> float:
        K = len(self.Sigma)
        powers = np.full(K, 2) if self.Sigma.ndim == 1 else np.arange(K + 1, 1, -1)
        return float(position[len(self.phi) : len(self.phi) + K] @ powers)


@cache
def _below(K: int) -> Array:
    return np.tri(K, k=-1, dtype=bool)


class PathDynamics(NamedTuple):
    """p(h, Φ, Ψ, Σ | everything else), where h's drift is Ψ x_t."""

    shocks: Any  # ``Shocks``, or a ``Differenced`` likelihood
    X: Array  # (T, k), with a first row of zeros
    initial_covariance: Array
    Phi_prior: PlacedNormals  # of (lags, K, K)
    Psi_prior: PlacedNormals  # of (K, k)
    Sigma_prior: Covariance | Variances  # with no innovations

    def path_prior(self, law: LawOfMotion, drift: Array | None = None) -> PathPrior:
        drift = self.X @ self.Psi_prior.matrix(law.psi).T if drift is None else drift
        Phi = self.Phi_prior.matrix(law.phi)
        Sigma = np.diag(law.Sigma) if law.Sigma.ndim == 1 else law.Sigma
        return PathPrior(Phi, Sigma, self.initial_covariance, drift)

    def log_prior(self, law: LawOfMotion) -> float:
        normals = self.Phi_prior.log_density(law.phi) + self.Psi_prior.log_density(law.psi)
        return normals + self.Sigma_prior.log_density(law.Sigma)

    def log_density(self, h: Array, law: LawOfMotion) -> float:
        fit = self.shocks.summarise().evaluate(h.ravel())[0]
        return fit + self.path_prior(law).log_density(h) + self.log_prior(law)


class _StandIn(NamedTuple):
    """exp(linear' x − x' precision x / 2), in place of the likelihood."""

    likelihood: Target
    precision: Array
    linear: Array

    def remainder(self, x: Array) -> float:
        quadratic = x @ (self.linear - banded.multiply(self.precision, x) / 2)
        return self.likelihood.evaluate(x)[0] - float(quadratic)

    def integrate(self, prior: PathPrior) -> "_Marginal":
        precision, linear = gaussian_of(prior)
        factor = banded.cholesky(banded.add(precision, self.precision))
        if factor is None:
            return _Marginal(-np.inf, self.linear, self.precision)
        centre = banded.solve_lower(factor, linear + self.linear)
        squares = centre @ centre - np.vdot(prior.drift, prior.weigh(prior.drift))
        log_evidence = squares / 2 - banded.log_determinant(factor) - prior.log_scale()
        return _Marginal(float(log_evidence), centre, factor)


class _Marginal(NamedTuple):
    log_evidence: float
    centre: Array  # L' times the mean of h
    factor: Array

    def gaussian(self) -> BandedGaussian:
        return BandedGaussian(banded.solve_upper(self.factor, self.centre), self.factor)


def draw_dynamics(
    dynamics: PathDynamics,
    h: Array,
    law: LawOfMotion,
    typical: LawOfMotion,
    walk: RandomWalk,
    rng: np.random.Generator,
) -> tuple[Array, LawOfMotion, float, float]:
    """Move (h, Φ, Σ), then (h, Ψ); also return the rates of acceptance and of the random walk.

    The stand-in is expanded at h's mode under the ``typical`` parameters, which must not depend on
    the current ones.
    """
    target = PathPosterior(dynamics.shocks, dynamics.path_prior(typical)).target()
    stand_in = _expand_at_mode(target, h.size)
    x = h.ravel()
    marginal = stand_in.integrate(dynamics.path_prior(law))
    if marginal.log_evidence == -np.inf:
        return h, law, 0.0, 0.0

    def follow(new_law: LawOfMotion, new_marginal: _Marginal) -> bool:
        nonlocal x, law, marginal
        new_x = new_marginal.gaussian().colour(marginal.gaussian().whiten(x))
        accepted = accepts(stand_in.remainder(new_x) - stand_in.remainder(x), rng)
        if accepted:
            x = new_x
            law = new_law
            marginal = new_marginal
        return accepted

    new_law, new_marginal, walked = _walk(dynamics, stand_in.integrate, law, marginal, walk, rng)
    outcomes = [follow(new_law, new_marginal)]
    if law.psi.size:
        outcomes.append(follow(*_draw_feedback(dynamics, law, marginal, rng)))
    return x.reshape(h.shape), law, float(np.mean(outcomes)), walked


def _expand_at_mode(target: PathTarget, size: int) -> _StandIn:
    mode = approximate(target, size, None).mean
    likelihood = target.likelihood
    precision = likelihood.curvature(mode, definite=True)
    linear = likelihood.evaluate(mode)[1] + banded.multiply(precision, mode)
    return _StandIn(likelihood, precision, linear)


def _walk(
    dynamics: PathDynamics,
    integrate: Callable[[PathPrior], _Marginal],
    law: LawOfMotion,
    marginal: _Marginal,
    walk: RandomWalk,
    rng: np.random.Generator,
) -> tuple[LawOfMotion, _Marginal, float]:
    prior = dynamics.path_prior(law)
    position = law.walk_position()
    rate = 0.0
    value = marginal.log_evidence + dynamics.log_prior(law) + law.log_jacobian(position)
    for (increment,) in walk.increments(_ROUNDS, rng):
        new = law.at(position + increment)
        proposed = integrate(dynamics.path_prior(new, prior.drift))
        new_value = proposed.log_evidence + dynamics.log_prior(new)
        new_value += new.log_jacobian(position + increment)
        if accepts(new_value - value, rng):
            law = new
            marginal = proposed
            position = position + increment
            value = new_value
            rate += 1 / _ROUNDS
    return law, marginal, rate


def _draw_feedback(
    dynamics: PathDynamics, law: LawOfMotion, marginal: _Marginal, rng: np.random.Generator
) -> tuple[LawOfMotion, _Marginal]:
    """Ψ moves only the mean of h, so under the stand-in its marginal is Gaussian."""
    prior = dynamics.path_prior(law)
    normals = dynamics.Psi_prior
    blocks, columns = np.unravel_index(normals.position, normals.fixed.shape)
    drifts = np.zeros((len(blocks), *prior.drift.shape))
    drifts[np.arange(len(blocks)), :, blocks] = dynamics.X.T[columns]
    weighed = prior.weigh(drifts)
    pulls = prior.pull(weighed).reshape(len(blocks), -1)
    reduced = np.transpose([banded.solve_lower(marginal.factor, pull) for pull in pulls])
    weighed = weighed.reshape(len(blocks), -1)
    drifts = drifts.reshape(len(blocks), -1)
    precision = weighed @ drifts.T - reduced.T @ reduced + np.diag(normals.sd**-2.0)
    gradient = marginal.centre @ reduced - weighed @ prior.drift.ravel()
    step = dense.draw(precision, gradient + (normals.mean - law.psi) / normals.sd**2, rng)
    centre = marginal.centre + reduced @ step
    return law._replace(psi=law.psi + step), marginal._replace(centre=centre)

"""Futures that pass through given values, jointly over the horizon. docs/forecasts.md derives it.

Given the paths of h, η, s and λ, the conditions are Gaussian observations of the shocks. Those
paths are proposed from a linear Gaussian approximation, and one is chosen by its exact weight.

A path of h is written as r: the innovations that would produce it if y had no shocks.
"""

import numpy as np
from scipy import linalg, special

from custom_steps.kernels import Array
from svm_zoo.analysis.simulation import Future, Origin
from svm_zoo.data.dynamics import Dynamics


def condition(
    origin: Origin, candidates: Future, wanted: Array, rng: np.random.Generator
) -> tuple[Future, float]:
    """One path with the values ``wanted`` (horizon, n + K) where they are not NaN.

    Also returns the effective number of candidates.
    """
    span = 1 + int(np.flatnonzero(~np.isnan(wanted).all(axis=1))[-1])
    system = _System(origin, wanted[:span])
    early = Future(*(part[:, :span] for part in candidates))
    r, log_proposal = system.propose(early, rng)
    forced = origin.run(early.without_shocks()._replace(u=r))
    weights = system.weights(early, forced)
    covariance = weights @ weights.mT + system.own_covariance
    observed = system.observed(forced, r)
    chances = special.softmax(_log_normal(observed, covariance) - log_proposal)
    pick = rng.choice(len(chances), p=chances)

    # Shocks from their prior, moved by their regression on what they leave unexplained.
    z, u = early.z[pick], early.u[pick]
    gap = observed[pick] - weights[pick] @ z.ravel() - system.own(u[None])[0]
    z = z + (np.linalg.solve(covariance[pick], gap) @ weights[pick]).reshape(z.shape)
    future = Future(*(part[pick : pick + 1].copy() for part in candidates))
    future.z[0, :span] = z
    if system.has_h:
        future.u[0, :span] = r[pick] - (weights[pick, -u.size :] @ z.ravel()).reshape(u.shape)
    return future, 1 / float(chances @ chances)


class _System:
    """The conditions on y less their values without shocks, and then r, are W z + (0, u)."""

    def __init__(self, origin: Origin, wanted: Array) -> None:
        self.origin, self.wanted, self.given = origin, wanted, ~np.isnan(wanted)
        self.span, (K, n) = len(wanted), origin.psi.shape
        self.has_h = bool(origin.impacts.any())
        self.size = self.span * K * self.has_h  # of r
        self.on_y = self.given & (np.arange(n + K) < n)
        self.count = int(self.on_y.sum())

        # How ε moves y, and through Ψ r, while h is held.
        B, A, Phi, Psi = origin.dynamics
        impulses = np.vstack([np.linalg.inv(origin.B0), np.zeros((K, n))])
        responses = Dynamics(B, 0 * A, 0 * Phi, Psi).respond(impulses, self.span - 1)
        lag = np.arange(self.span)[:, None] - np.arange(self.span)
        effects = (responses[lag] * (lag >= 0)[..., None, None]).transpose(0, 2, 1, 3)
        on_r = effects[:, n:].reshape(-1, self.span, n)[: self.size]
        self._effects = np.concatenate([effects[self.on_y], on_r])
        Sigma = np.kron(np.eye(self.span), origin.impacts @ origin.impacts.T)
        own = Sigma[: self.size, : self.size]
        self.own_covariance = linalg.block_diag(np.zeros((self.count, self.count)), own)

    def weights(self, future: Future, forced: Array) -> Array:
        """(paths, observations, span × n): W."""
        root_tail = np.sqrt(future.tail)
        sd = np.exp(self.origin.log_variance(future, forced) / 2) * root_tail
        weights = self._effects * sd[:, None]
        if self.origin.psi.any():
            periods = np.arange(self.span)
            weights[:, self.count + periods, periods] += self.origin.psi * root_tail
        return weights.reshape(*weights.shape[:2], -1)

    def own(self, u: Array) -> Array:
        return np.pad(u.reshape(len(u), -1)[:, : self.size], [(0, 0), (self.count, 0)])

    def observed(self, forced: Array, r: Array) -> Array:
        return np.pad((self.wanted - forced)[:, self.on_y], [(0, 0), (0, self.size)]) + self.own(r)

    def propose(self, future: Future, rng: np.random.Generator) -> tuple[Array, Array]:
        """Draws of r given the conditions, were W fixed and g linear; and their log densities."""
        paths, shape = len(future.z), future.u.shape[1:]
        if not self.has_h:
            return np.zeros(future.u.shape), np.zeros(paths)
        step = self.origin.impacts[0, 0]
        probes = step * np.eye(self.size + 1, self.size, -1).reshape(-1, *shape)
        still = Future(*(part[np.zeros(len(probes), int)] for part in future)).without_shocks()
        responses = self.origin.run(still._replace(u=probes))
        centre, slopes = responses[0], (responses[1:] - responses[0]) / step

        each = self.weights(future, centre[None].repeat(paths, axis=0))
        typical = np.sign(each[0]) * np.sqrt((each**2).mean(axis=0))
        covariance = typical @ typical.T + self.own_covariance
        # Each condition is its slopes times r, plus its own entry if it is on y.
        selection = np.eye(self.given.sum())[:, self.on_y[self.given]]
        design = np.hstack([selection, slopes[:, self.given].T])
        free = rng.standard_normal((paths, len(covariance))) @ np.linalg.cholesky(covariance).T
        gaps = (self.wanted - centre)[self.given] - free @ design.T
        gain = np.linalg.solve(design @ covariance @ design.T, design @ covariance)
        drawn = free + gaps @ gain
        return drawn[:, self.count :].reshape(paths, *shape), _log_normal(drawn, covariance)


def _log_normal(rows: Array, covariance: Array) -> Array:
    """Up to a constant. ``covariance`` is one matrix, or one for each row."""
    if covariance.ndim == 2:
        return -0.5 * (rows * np.linalg.solve(covariance, rows.T).T).sum(axis=1)
    squares = (rows * np.linalg.solve(covariance, rows[..., None])[..., 0]).sum(axis=1)
    return -0.5 * (squares + np.linalg.slogdet(covariance)[1])

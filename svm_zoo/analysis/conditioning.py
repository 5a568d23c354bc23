"""Futures that pass through given values, jointly over the horizon. docs/forecasts.md derives it.

Given the paths of h, η, s and λ, the conditions are Gaussian observations of the shocks. Those
paths are proposed from a linear Gaussian approximation, and one is chosen by its exact weight.

A path of h is written as r: the innovations that would produce it if y had no shocks.

That needs equations that are linear in y. Otherwise the conditions are met a period at a time.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from custom_steps.kernels import Array
from svm_zoo.analysis.simulation import Future, Origin
from svm_zoo.model.dynamics import Dynamics
from svm_zoo.model.leverage import GivenH
from svm_zoo.model.now import EQUATIONS, UNCERTAINTY, E, Y

MAX_CANDIDATES = 100_000
MAX_SPAN = 240
_MOST_BYTES = 2e9


def refuse_too_large(wanted: Array, n: int, candidates: int) -> None:
    """Each candidate has a matrix of conditions and shocks to h, by shocks to y."""
    span = _span(wanted)
    if span > MAX_SPAN:
        raise ValueError(
            f"The conditions reach {span} periods ahead, past the limit of {MAX_SPAN}. End them "
            "sooner: the horizon may run on past them."
        )
    rows = int((~np.isnan(wanted)).sum()) + span * (wanted.shape[1] - n)
    later = 4 * len(wanted) * wanted.shape[1]  # each candidate's future
    needed = 8 * candidates * (2 * rows * (rows + span * n) + later)
    if needed > _MOST_BYTES:
        raise ValueError(
            f"{candidates:,} candidates for these conditions need {needed / 1e9:,.1f} GB, past the "
            f"limit of {_MOST_BYTES / 1e9:g} GB. Use fewer `candidates`, or end the conditions "
            "sooner."
        )


def _span(wanted: Array) -> int:
    return 1 + int(np.flatnonzero(~np.isnan(wanted).all(axis=1))[-1])


def condition(
    origin: Origin,
    candidates: Future,
    wanted: Array,
    dynamics: Dynamics,
    rng: np.random.Generator,
    sums: Array | int = 0,
    weights: Array | None = None,
) -> tuple[Future, float]:
    """One draw's path with the values ``wanted`` (horizon, n + K) where they are not NaN.

    Each is a value of the path once that is cumulated so many times as ``sums`` has there, and
    then summed over its last periods with any ``weights`` (horizon, n + K, periods back).
    Also returns the effective number of candidates. Of its ``dynamics``, B and Ψ are used.
    """
    statement = origin.economy.statement
    is_open = any(statement.nonlinear(name, x) for name in EQUATIONS for x in (Y, E))
    is_linear = not (is_open or statement.impact_varies)
    if not is_linear and statement.kind == "observed":
        raise ValueError(
            "With an observed index, `conditions` need equations that are linear in y and e. Use "
            "`shocks`, or select from a plain forecast's paths."
        )
    span = _span(wanted)
    weights = np.ones((*wanted.shape, 1)) if weights is None else weights
    targets = _Targets(wanted[:span], np.broadcast_to(sums, wanted.shape)[:span], weights[:span])
    early = candidates.each(lambda x: x[:, :, :span])
    pick, chances, z, u = (
        _jointly(_System(origin, targets, dynamics), early, rng)
        if is_linear
        else _in_turn(origin, targets, early, rng)
    )
    future = candidates.each(lambda x: x[:, pick : pick + 1].copy())
    future.z[0, 0, :span] = z
    future.u[0, 0, :span] = u
    return future, 1 / float(chances @ chances)


class _Targets(NamedTuple):
    wanted: Array  # (span, n + K)
    sums: Array
    weights: Array

    def of(self, paths: Array) -> Array:
        """What the conditions speak of, from paths (..., span, n + K) or their first columns."""
        sums = self.sums[: paths.shape[-2], : paths.shape[-1]]
        found = self._weighted(paths)
        for done in range(sums.max()):
            paths = paths.cumsum(axis=-2)
            found = np.where(sums > done, self._weighted(paths), found)
        return found

    def _weighted(self, paths: Array) -> Array:
        if not self.weights[..., 1:].any():
            return paths
        span, width = paths.shape[-2:]
        total = np.zeros(paths.shape)
        for back in range(min(self.weights.shape[2], span)):
            weights = self.weights[back:span, :width, back]
            total[..., back:, :] += weights * paths[..., : span - back, :]
        return total


def _jointly(
    system: "_System", early: Future, rng: np.random.Generator
) -> tuple[int, Array, Array, Array]:
    r, log_proposal = system.propose(early, rng)
    forced = system.origin.run(early.without_shocks()._replace(u=r[None]))
    weights = system.weights(early, forced.log_variance[0])
    covariance = weights @ weights.mT + system.own_covariance
    observed = system.observed(forced.values[0], r)
    chances = special.softmax(log_multivariate_normal(observed, covariance) - log_proposal)
    pick = rng.choice(len(chances), p=chances)

    # Shocks from their prior, moved by their regression on what they leave unexplained.
    z = early.z[0, pick]
    u = early.u[0, pick]
    gap = observed[pick] - weights[pick] @ z.ravel() - system.own(u[None])[0]
    z = z + (np.linalg.solve(covariance[pick], gap) @ weights[pick]).reshape(z.shape)
    if system.has_h:
        u = r[pick] - (weights[pick, -u.size :] @ z.ravel()).reshape(u.shape)
    return pick, chances, z, u


def _in_turn(
    origin: Origin, targets: _Targets, early: Future, rng: np.random.Generator
) -> tuple[int, Array, Array, Array]:
    """Each period's shocks meet its conditions, and a path is weighed by their densities."""
    walk = origin.walk(early)
    roots = origin.root_tails(early)[0]
    z = early.z[0].copy()
    u = early.u[0].copy()
    logs = np.zeros(len(z))
    for t, row in enumerate(targets.wanted[:, : z.shape[2]]):
        walk.e[t, 0] = roots[:, t] * z[:, t]
        mean = walk.begin(t, u[None, :, t])
        given = ~np.isnan(row)
        if given.any():
            walk.y[t] = mean
            expected = targets.of(walk.y[: t + 1, 0].swapaxes(0, 1))[:, t]
            weights = (
                targets.weights[t, : len(row), :1][given]
                * walk.inverse_impact(t)[0][:, given]
                * (np.exp(walk.omega[t, 0] / 2) * roots[:, t])[:, None]
            )
            # h stays as it was drawn, so u makes up for what the shocks no longer add to it.
            given_h = GivenH.of(origin.economy, roots[None, :, t], "`conditions`")
            given_h = GivenH(*(x[0] for x in given_h))
            spread = given_h.times_covariance_of_z(weights)
            covariance = spread @ weights.mT
            gaps = (row - expected)[:, given, None]
            usual = given_h.mean_of_z(given_h.surprise(z[:, t], u[:, t]))
            logs += log_multivariate_normal((gaps - weights @ usual[..., None])[..., 0], covariance)
            change = spread.mT @ np.linalg.solve(covariance, gaps - weights @ z[:, t, :, None])
            z[:, t] += change[..., 0]
            u[:, t] -= (given_h.loading @ change)[..., 0]
            walk.e[t, 0] = roots[:, t] * z[:, t]
        walk.finish(t, mean)
    chances = special.softmax(np.nan_to_num(logs, nan=-np.inf))
    pick = rng.choice(len(chances), p=chances)
    return pick, chances, z[pick], u[pick]


class _System:
    """The conditions on y less their values without shocks, and then r, are W z + (0, u)."""

    def __init__(self, origin: Origin, targets: _Targets, dynamics: Dynamics) -> None:
        wanted = targets.wanted
        self._summed = targets.of
        self.origin = origin
        self.wanted = wanted
        self.given = ~np.isnan(wanted)
        economy = origin.economy
        self.span = len(wanted)
        self.psi = economy.value(economy.statement.lags[UNCERTAINTY, E].coefficients)[0]  # by lag
        K, n = self.psi.shape[1:]
        Sigma_h = economy.Sigma_h[0]
        self.has_h = economy.statement.kind != "none"
        self._step = np.sqrt(Sigma_h[0, 0])
        self.size = self.span * K * self.has_h  # of r
        self.on_y = self.given & (np.arange(n + K) < n)
        self.count = int(self.on_y.sum())

        # How ε moves y, and through Ψ r, while h is held.
        B, A, Phi, Psi = dynamics
        impulses = np.vstack([economy.inverse[0], np.zeros((K, n))])
        responses = Dynamics(B, 0 * A, 0 * Phi, Psi).respond(impulses, self.span - 1)
        lag = np.arange(self.span)[:, None] - np.arange(self.span)
        effects = (responses[lag] * (lag >= 0)[..., None, None]).transpose(0, 2, 1, 3)
        on_r = effects[:, n:].reshape(-1, self.span, n)[: self.size]
        on_y = self._summed(effects.transpose(2, 3, 0, 1)).transpose(2, 3, 0, 1)
        self._effects = np.concatenate([on_y[self.on_y], on_r])
        Sigma = np.kron(np.eye(self.span), Sigma_h)
        own = Sigma[: self.size, : self.size]
        self.own_covariance = linalg.block_diag(np.zeros((self.count, self.count)), own)

    def weights(self, future: Future, omega: Array) -> Array:
        """(paths, observations, span × n): W."""
        root_tail = self.origin.root_tails(future)[0]
        weights = self._effects * (np.exp(omega / 2) * root_tail)[:, None]
        for lag, psi in enumerate(self.psi):
            for t in range(self.span - lag):
                first = self.count + (t + lag) * len(psi)
                weights[:, first : first + len(psi), t] += psi * root_tail[:, t, None]
        return weights.reshape(*weights.shape[:2], -1)

    def own(self, u: Array) -> Array:
        return np.pad(u.reshape(len(u), -1)[:, : self.size], [(0, 0), (self.count, 0)])

    def observed(self, forced: Array, r: Array) -> Array:
        gaps = self.wanted - self._summed(forced)
        return np.pad(gaps[:, self.on_y], [(0, 0), (0, self.size)]) + self.own(r)

    def propose(self, future: Future, rng: np.random.Generator) -> tuple[Array, Array]:
        """Draws of r given the conditions, were W fixed and g linear; and their log densities."""
        _, paths, *shape = future.u.shape
        step = self._step
        if not self.has_h:
            return np.zeros((paths, *shape)), np.zeros(paths)
        probes = step * np.eye(self.size + 1, self.size, -1).reshape(-1, *shape)
        # The probes all follow the first candidate. After them, every candidate has r = 0.
        still = future.each(
            lambda x: x[:, np.r_[np.zeros(len(probes), int), :paths]]
        ).without_shocks()
        still.u[0, : len(probes)] = probes
        walk = self.origin.run(still)
        responses = self._summed(walk.values[0, : len(probes)])
        centre = responses[0]
        slopes = (responses[1:] - responses[0]) / step

        each = self.weights(future, walk.log_variance[0, len(probes) :])
        typical = np.sign(each[0]) * np.sqrt((each**2).mean(axis=0))
        covariance = typical @ typical.T + self.own_covariance
        # Each condition is its slopes times r, plus its own entry if it is on y.
        selection = np.eye(self.given.sum())[:, self.on_y[self.given]]
        design = np.hstack([selection, slopes[:, self.given].T])
        free = rng.standard_normal((paths, len(covariance))) @ np.linalg.cholesky(covariance).T
        gaps = (self.wanted - centre)[self.given] - free @ design.T
        gain = np.linalg.solve(design @ covariance @ design.T, design @ covariance)
        drawn = free + gaps @ gain
        return drawn[:, self.count :].reshape(paths, *shape), log_multivariate_normal(
            drawn, covariance
        )


def log_multivariate_normal(rows: Array, covariance: Array) -> Array:
    """Up to a constant. ``covariance`` is one matrix, or one for each row."""
    if covariance.ndim == 2:
        return -0.5 * (rows * np.linalg.solve(covariance, rows.T).T).sum(axis=1)
    squares = (rows * np.linalg.solve(covariance, rows[..., None])[..., 0]).sum(axis=-1)
    return -0.5 * (squares + np.linalg.slogdet(covariance)[1])

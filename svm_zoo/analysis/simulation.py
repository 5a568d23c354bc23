"""One posterior draw's economy, rolled forward from a date."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from svm_zoo.analysis.draws import Chunk, tail_groups
from svm_zoo.analysis.residuals import h_history
from svm_zoo.data.dynamics import Dynamics


class Future(NamedTuple):
    """All that is random about some paths. Each array is (paths, horizon, ...)."""

    eta: Array
    membership: Array
    tail: Array  # λ
    z: Array  # standard normal: e = √λ z
    u: Array  # h's own innovations

    def without_shocks(self) -> "Future":
        return self._replace(z=np.zeros_like(self.z), u=np.zeros_like(self.u))


class Origin(NamedTuple):
    """A draw's parameters in reduced form, and its states in the last period before the future."""

    dynamics: Dynamics
    drift: Array  # (horizon, n)
    B0: Array
    beta: Array
    psi: Array  # (K, n)
    impacts: Array  # (K, K): a root of Σ_h
    past: Array
    past_h: Array
    eta: Array
    eta_law: Array  # (3, n): m, ρ and σ
    membership: Array
    P: Array  # (n, K, K); the identity where the block does not change
    nu: Array  # empty for normal shocks
    tail_groups: Array
    exponential: bool

    def draw_future(self, paths: int, rng: np.random.Generator) -> Future:
        shape, K = (paths, *self.drift.shape), len(self.impacts)
        (m, rho, sigma), thresholds = self.eta_law, self.P.cumsum(axis=2)[..., :-1]
        eta, membership = sigma * rng.standard_normal(shape), np.empty(shape, int)
        uniforms, last, block = rng.random((*shape, 1)), self.eta, self.membership
        for t in range(shape[1]):
            eta[:, t] = last = m + rho * (last - m) + eta[:, t]
            block = (uniforms[:, t] >= thresholds[np.arange(shape[2]), block]).sum(axis=-1)
            membership[:, t] = block
        tail = np.ones(shape)
        if len(self.nu):
            gammas = rng.standard_gamma(self.nu / 2, (*shape[:2], len(self.nu)))
            tail = (self.nu / 2 / gammas)[..., self.tail_groups]
        u = rng.standard_normal((*shape[:2], K)) @ self.impacts.T
        return Future(eta, membership, tail, rng.standard_normal(shape), u)

    def run(self, future: Future) -> Array:
        """(paths, horizon, n + K): y and h."""
        e = np.sqrt(future.tail) * future.z
        paths = self.dynamics.roll_forward(
            self.past,
            self.drift[: e.shape[1]],
            future.u + e @ self.psi.T,
            self.B0,
            np.exp(future.eta / 2) * e,
            future.membership,
            beta=self.beta,
            past_h=self.past_h,
            exponential=self.exponential,
        )
        return np.concatenate(paths, axis=2)

    def log_variance(self, future: Future, paths: Array) -> Array:
        """(paths, horizon, n): ω."""
        h = paths[..., len(self.B0) :]
        return future.eta + self.beta * np.take_along_axis(h, future.membership, axis=2)


def origins(chunk: Chunk, known: int, x: Array) -> Iterator[Origin]:
    """Each draw after its first ``known`` periods. ``x`` has a row for each period to come."""
    draws, dynamics, last = chunk.draws, chunk.dynamics(), known - 1
    lags, unknown = max(part.shape[1] for part in dynamics), len(draws.time) - known
    past = chunk.y[:, : len(draws.y) - unknown][:, -lags:]
    past_h = h_history(chunk)[:, : len(draws.h_before) + known][:, -lags:]

    eta, membership = chunk["eta"][:, last], chunk.membership()[:, last]
    law = [eta, 0 * eta, 0 * eta]
    if draws.has["rho"]:
        law = [chunk["m"], chunk["rho"], np.sqrt(chunk["sigma2"])]
    P = np.tile(np.eye(draws.K), (chunk.size, draws.n, 1, 1))
    if draws.has["P"]:
        P[:, draws.fixed_block < 0] = chunk["P"]
    nu = chunk["nu"] if draws.has["student"] else np.zeros((chunk.size, 0))

    impacts = chunk.impacts(np.arange(draws.K))
    shocks = chunk["B0"], chunk.loadings(), chunk.endogeneity(), impacts
    states = past, past_h, eta, np.stack(law, axis=1), membership, P, nu
    drift, shared = chunk.drift(x), (tail_groups(draws), draws.has["exponential"])
    for d in range(chunk.size):
        own = Dynamics(*(part[d] for part in dynamics)), drift[d], *(part[d] for part in shocks)
        yield Origin._make([*own, *(part[d] for part in states), *shared])

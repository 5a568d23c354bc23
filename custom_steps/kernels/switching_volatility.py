"""Moves for shocks whose variance switches between blocks, with their η and s summed out.

Given s, the gap between the blocks' levels, the matrices P and the slow movements of η are all
pinned, and they pin s in turn. On a lattice η and s sum out together, so that the gap and each
shock's parameters can move. η and s are then drawn anew.
"""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array, ar1, lattice
from custom_steps.kernels.ar1 import AR1Prior
from custom_steps.kernels.levels import Levels, Position
from custom_steps.kernels.markov import Transitions
from custom_steps.kernels.metropolis import accepts

_FLIPS, _MIRRORS = 0.3, 0.1  # how often these bold proposals are made
_ONE = 1 - 1e-15  # tanh rounds to 1, where a stationary law has no density


class State(NamedTuple):
    h: Array  # (T, K)
    c: Array  # (n,)
    m: Array  # (n,)
    rho: Array  # (n,)
    sigma2: Array  # (n,)
    P: Array  # (N, K, K)
    eta: Array  # (T, n)
    s: Array  # (T, N)
    phi: Array  # the free entries of Φ

    def position(self) -> Position:
        return Position(self.h, self.c, self.m)


class SwitchingVolatility(NamedTuple):
    """p(state | the rest). ``block`` is −1 for the N shocks that switch."""

    levels: Levels
    block: Array  # (n,)
    eta_prior: AR1Prior
    weights: Array  # (N, K, K): the Dirichlet prior of P

    def log_density(self, state: State) -> float:
        block = np.tile(self.block, (len(state.s), 1))
        block[:, self.block < 0] = state.s
        omega = state.eta + np.take_along_axis(state.h, block, axis=1)
        total = self.levels.log_density(state.position(), state.phi, omega)
        paths = ar1.log_densities(state.eta, state.m, state.rho, state.sigma2)
        paths += self.eta_prior.log_densities(self.eta_prior.m_mean, state.rho, state.sigma2)
        return total + float(paths.sum()) + Transitions(state.s, self.weights).log_density(state.P)


def draw_switching(
    given: SwitchingVolatility, state: State, gap_step: float, rng: np.random.Generator
) -> tuple[State, dict[str, float]]:
    """Move the state; also return the share accepted of each kind of proposal."""
    chain = _Collapsed(given, state)
    shift = np.asarray(gap_step * rng.standard_normal(state.h.shape[1]))
    rates: dict[str, float] = {
        "gap": chain.decide(chain.shift(shift - shift.mean(), state.P), rng),
        "parameters": chain.move_parameters(rng),
        "paths": float(np.mean(chain.inside)),
    }
    if rng.random() < _MIRRORS:
        chain.decide(chain.mirror(), rng)
    return chain.draw_paths(rng), {name: float(rate) for name, rate in rates.items()}


def force_shift(
    given: SwitchingVolatility, state: State, shift: Array, rng: np.random.Generator
) -> tuple[State, float]:
    """Shift h's levels with no MH decision, and return the log ratio too. This is not exact."""
    chain = _Collapsed(given, state)
    proposal = chain.shift(shift, state.P)
    if np.isfinite(proposal[0]):
        chain.take(*proposal[1:])
    return chain.draw_paths(rng), proposal[0]


_Proposal = tuple[float, State, Array, list[lattice.Filtered]]


class _Collapsed:
    """The state with Φ, s and the lattice's integers summed out. They are stale until drawn."""

    def __init__(self, given: SwitchingVolatility, state: State) -> None:
        self.given, self.start = given, state
        self.switching = own = np.flatnonzero(given.block < 0)
        x = (state.eta[:, own] - state.m[own]) / np.sqrt(state.sigma2[own])
        integers, self.offsets = lattice.locate(np.ascontiguousarray(x.T))
        squares = np.ascontiguousarray(given.levels.squared_shocks(state.position()).T[own])
        self.take(state, squares, self._run(state, squares))
        paths = zip(self.filters, integers, state.s.T, strict=True)
        self.inside: Array = np.array([each.holds(path, s) for each, path, s in paths])

    def take(self, state: State, squares: Array, filters: list[lattice.Filtered]) -> None:
        self.state, self.squares, self.filters = state, squares, filters

    def decide(self, proposal: _Proposal, rng: np.random.Generator) -> bool:
        if accepted := bool(self.inside.all()) and accepts(proposal[0], rng):
            self.take(*proposal[1:])
        return accepted

    def shift(self, shift: Array, P: Array) -> _Proposal:
        """Add a constant to each block's h, with a new P. m keeps the mean log variances."""
        given, old, own = self.given, self.state, self.switching
        level, m_change = old.h.mean(axis=0), shift[given.block]
        m_change[own] = _stationary(P) @ (level + shift) - _stationary(old.P) @ level
        at = given.levels.shifted(old.position(), shift, m_change)
        new = old._replace(P=P, **at._asdict())

        q, squares = len(given.levels.shocks.A) - 1, self.squares.copy()
        squares[:, :q] = given.levels.squared_shocks(at, q).T[own]
        filters = self._run(new, squares)
        after, before = (
            given.levels.log_marginal(x.position(), given.block >= 0) for x in (new, old)
        )
        log_ratio = after - before + (given.weights * np.log(P / old.P)).sum()
        return (
            log_ratio + (_evidence(filters) - _evidence(self.filters)).sum(),
            new,
            squares,
            filters,
        )

    def mirror(self) -> _Proposal:
        """Negate h's levels, and give the highest block the part in P that the lowest had.

        Switching into a high block is a way to fit outliers, and any block can play that part.
        """
        level = self.state.h.mean(axis=0)
        rank, order = np.argsort(level), np.empty(len(level), int)
        order[rank] = rank[::-1]
        return self.shift(-2 * level, np.ascontiguousarray(self.state.P[:, order][:, :, order]))

    def move_parameters(self, rng: np.random.Generator) -> float:
        """A random walk for each shock; now and then two blocks trade their parts in P too."""
        old, own = self.state, self.switching
        N, K, _ = old.P.shape
        size = np.exp(rng.uniform(np.log(0.2), 0, N))
        noise = size * rng.standard_normal((3, N))
        # The part that a chain's rows share changes how fast it switches, and not where it stays.
        odds = 0.6 * rng.standard_normal((N, K, K)) + 0.8 * rng.standard_normal((N, 1, 1))
        P = old.P * np.exp(size[:, None, None] * odds * (1 - np.eye(K)))
        P /= P.sum(axis=2, keepdims=True)
        P = np.where(rng.random((N, 1, 1)) < _FLIPS, _trade_two_blocks(P, rng), P)
        m, rho, sigma2 = old.m.copy(), old.rho.copy(), old.sigma2.copy()
        m[own] += (_stationary(old.P) - _stationary(P)) @ old.h.mean(axis=0) + 0.15 * noise[0]
        # The data fix η's variance better than its persistence, so ρ falls as σ² rises.
        sigma2[own] *= np.exp(0.5 * noise[1])
        rho[own] = np.tanh(np.arctanh(rho[own]) - 0.2 * noise[1] + 0.08 * noise[2]).clip(
            -_ONE, _ONE
        )
        new = old._replace(m=m, rho=rho, sigma2=sigma2, P=P)

        filters = self._run(new, self.squares)
        log_ratio = self._log_walked(new, filters) - self._log_walked(old, self.filters)
        accepted = self.inside & (-rng.standard_exponential(N) < log_ratio)
        for name in "m", "rho", "sigma2":
            getattr(new, name)[own[~accepted]] = getattr(old, name)[own[~accepted]]
        P[~accepted] = old.P[~accepted]
        self.state = new
        for i in np.flatnonzero(accepted):
            self.filters[i] = filters[i]
        return float(accepted.mean())

    def draw_paths(self, rng: np.random.Generator) -> State:
        state = self.state
        eta, s = state.eta + (state.m - self.start.m), state.s.copy()
        for i in np.flatnonzero(self.inside):
            integers, s[:, i] = self.filters[i].draw(rng)
            j, x = self.switching[i], self.offsets[i] + lattice.SPACING * integers
            eta[:, j] = state.m[j] + np.sqrt(state.sigma2[j]) * x
        return state._replace(eta=eta, s=s, phi=self.given.levels.draw_phi(state.h, rng))

    def _run(self, state: State, squares: Array) -> list[lattice.Filtered]:
        own, h = self.switching, np.ascontiguousarray(state.h)
        parameters = (
            state.m[own],
            state.rho[own],
            np.sqrt(state.sigma2[own]),
            np.ascontiguousarray(state.P),
        )
        columns = zip(squares, self.offsets, *parameters, strict=True)
        return [lattice.run_filter(column, h, *rest) for column, *rest in columns]

    def _log_walked(self, state: State, filters: list[lattice.Filtered]) -> Array:
        """Each shock's log density in m, atanh ρ, log σ² and the log odds of P."""
        prior = self.given.eta_prior.log_densities(state.m, state.rho, state.sigma2)
        prior += np.log((1 - state.rho**2) * state.sigma2)
        chains = (self.given.weights * np.log(state.P)).sum(axis=(1, 2))
        return _evidence(filters) + prior[self.switching] + chains


def _evidence(filters: list[lattice.Filtered]) -> Array:
    return np.array([each.log_evidence for each in filters])


def _trade_two_blocks(P: Array, rng: np.random.Generator) -> Array:
    N, K, _ = P.shape
    first = rng.integers(K, size=N)
    second = (first + rng.integers(1, K, size=N)) % K
    chains, order = np.arange(N), np.tile(np.arange(K), (N, 1))
    order[chains, first], order[chains, second] = second, first
    return P[chains[:, None, None], order[:, :, None], order[:, None, :]]


def _stationary(P: Array) -> Array:
    K = P.shape[1]
    return np.linalg.solve((np.eye(K) - P + 1).transpose(0, 2, 1), np.ones(K))

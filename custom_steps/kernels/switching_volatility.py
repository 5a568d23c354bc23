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
from custom_steps.kernels.switching_proposals import ShockParameters, jump, stationary, walk

_JUMPS, _MIRRORS = 0.25, 0.1  # how often these bold proposals are made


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
        "parameters": chain.walk(rng),
        "paths": float(np.mean(chain.inside)),
    }
    if rng.random() < _JUMPS:
        chain.jump(rng)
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


def ease_jump(
    given: SwitchingVolatility, state: State, slack: float, rng: np.random.Generator
) -> State:
    """A jump of each shock's parameters, with ``slack`` added to its log ratio. It is not exact."""
    chain = _Collapsed(given, state)
    chain.jump(rng, slack)
    return chain.draw_paths(rng)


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
        m_change[own] = stationary(P) @ (level + shift) - stationary(old.P) @ level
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

    def walk(self, rng: np.random.Generator) -> float:
        return self._decide_each(walk(*self._own_parameters(), rng), 0.0, rng)

    def jump(self, rng: np.random.Generator, slack: float = 0.0) -> float:
        proposed, correction = jump(*self._own_parameters(), self.given.weights, rng)
        return self._decide_each(proposed, correction + slack, rng)

    def _own_parameters(self) -> tuple[ShockParameters, Array]:
        x, own = self.state, self.switching
        return ShockParameters(x.m[own], x.rho[own], x.sigma2[own], x.P), x.h.mean(axis=0)

    def _decide_each(
        self, proposed: ShockParameters, correction: Array | float, rng: np.random.Generator
    ) -> float:
        old, own, P = self.state, self.switching, proposed.P
        new = old._replace(m=old.m.copy(), rho=old.rho.copy(), sigma2=old.sigma2.copy(), P=P)
        new.m[own], new.rho[own], new.sigma2[own] = proposed.m, proposed.rho, proposed.sigma2

        filters = self._run(new, self.squares)
        log_ratio = self._log_walked(new, filters) - self._log_walked(old, self.filters)
        accepted = self.inside & (-rng.standard_exponential(len(own)) < log_ratio + correction)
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

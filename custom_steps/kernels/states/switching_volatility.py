"""Moves for shocks whose variance switches between blocks, with their η and s summed out.

Given s, the gap between the blocks' levels, the matrices P and the slow movements of η are all
pinned, and they pin s in turn. On a lattice η and s sum out together, so that the gap and each
shock's parameters can move. η and s are then drawn anew.
"""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics.metropolis import accepts
from custom_steps.kernels.paths.levels import LevelPosterior, Position, jump_of_level
from custom_steps.kernels.states import lattice
from custom_steps.kernels.states.lattice_paths import LatticePaths, log_evidence
from custom_steps.kernels.states.markov import Transitions
from custom_steps.kernels.states.switching_proposals import ShockParameters, jump, stationary, walk
from custom_steps.kernels.volatilities.ar1 import AR1Law, AR1Prior

# How often these proposals are made.
_JUMPS = 0.25
_MIRRORS = 0.1
_HELD_GAPS = 0.25


class SwitchingState(NamedTuple):
    c: Array  # (n,), and zero if it is held
    h: Array  # (T, K)
    m: Array  # (n,)
    rho: Array  # (n,)
    sigma2: Array  # (n,)
    P: Array  # (N, K, K)
    eta: Array  # (T, n)
    s: Array  # (T, N)
    phi: Array  # the free entries of Φ

    def position(self) -> Position:
        return Position(self.c, self.h, self.m)


class SwitchingVolatility(NamedTuple):
    """p(state | the rest). ``block`` is −1 for the N shocks that switch."""

    levels: LevelPosterior
    block: Array  # (n,)
    eta_prior: AR1Prior
    weights: Array  # (N, K, K): the Dirichlet prior of P

    def law(self, state: SwitchingState) -> AR1Law:
        return AR1Law(state.m, state.rho, state.sigma2, self.eta_prior.start)

    def log_density(self, state: SwitchingState) -> float:
        block = np.tile(self.block, (len(state.s), 1))
        block[:, self.block < 0] = state.s
        omega = state.eta + np.take_along_axis(state.h, block, axis=1)
        total = self.levels.log_density(state.position(), state.phi, omega)
        paths = self.law(state).log_densities(state.eta)
        paths += self.eta_prior.log_densities(self.eta_prior.m_mean, state.rho, state.sigma2)
        return total + float(paths.sum()) + Transitions(state.s, self.weights).log_density(state.P)


def draw_switching(
    given: SwitchingVolatility, state: SwitchingState, gap_step: float, rng: np.random.Generator
) -> tuple[SwitchingState, dict[str, float]]:
    """Move the state; also return the share accepted of each kind of proposal."""
    chain = _CollapsedChain(given, state)
    rates = {"gap": np.nan, "paths": float(np.mean(chain.inside))}
    # Without a c to follow it, the fit holds the gap, and other steps move it well enough.
    is_loose = given.levels.c_prior is not None
    if is_loose or rng.random() < _HELD_GAPS:
        rates["gap"] = float(chain.step_gap(gap_step, rng))
    if is_loose:
        chain.jump_gap(rng)
    rates["parameters"] = chain.walk(rng)
    if rng.random() < _JUMPS:
        chain.jump(rng)
    if is_loose and rng.random() < _MIRRORS:
        chain.decide(chain.mirror(), rng)
    return chain.draw_paths(rng), rates


_Proposal = tuple[float, SwitchingState, Array, list[lattice.Filtered]]


class _CollapsedChain:
    """The state with Φ, s and the lattice's integers summed out. They are stale until drawn."""

    def __init__(self, given: SwitchingVolatility, state: SwitchingState) -> None:
        self.given = given
        self.start = state
        self.switching = own = np.flatnonzero(given.block < 0)
        self.paths = LatticePaths(state.eta[:, own], self._own_law(state))
        squares = given.levels.squared_shocks(state.position()).T[own]
        self.take(state, squares, self._run(state, squares))
        self.inside = self.paths.inside(self.filters, state.s)

    def take(self, state: SwitchingState, squares: Array, filters: list[lattice.Filtered]) -> None:
        self.state = state
        self.squares = squares
        self.filters = filters

    def decide(self, proposal: _Proposal, rng: np.random.Generator) -> bool:
        accepted = bool(self.inside.all()) and accepts(proposal[0], rng)
        if accepted:
            self.take(*proposal[1:])
        return accepted

    def shift(self, shift: Array, P: Array) -> _Proposal:
        """Add a constant to each block's h, with a new P. m keeps the mean log variances."""
        given = self.given
        old = self.state
        own = self.switching
        level = old.h.mean(axis=0)
        m_change = shift[given.block]
        m_change[own] = stationary(P) @ (level + shift) - stationary(old.P) @ level
        at = given.levels.shifted(old.position(), shift, m_change)
        new = old._replace(P=P, **at._asdict())

        q = given.levels.reach
        squares = self.squares.copy()
        squares[:, :q] = given.levels.squared_shocks(at, q).T[own]
        filters = self._run(new, squares)
        after, before = (
            given.levels.log_marginal(x.position(), given.block >= 0) for x in (new, old)
        )
        log_ratio = after - before + (given.weights * np.log(P / old.P)).sum()
        return (
            log_ratio + (log_evidence(filters) - log_evidence(self.filters)).sum(),
            new,
            squares,
            filters,
        )

    def step_gap(self, size: float, rng: np.random.Generator) -> bool:
        K = self.state.h.shape[1]
        shift = size * rng.standard_normal() * np.eye(K)[rng.integers(K)]
        return self.decide(self.shift(shift, self.state.P), rng)

    def jump_gap(self, rng: np.random.Generator) -> bool:
        level = self.state.h.mean(axis=0)
        k = rng.integers(len(level))
        size, log_jacobian = jump_of_level(level[k], rng)
        proposal = self.shift(size * np.eye(len(level))[k], self.state.P)
        return self.decide((proposal[0] + log_jacobian, *proposal[1:]), rng)

    def mirror(self) -> _Proposal:
        """Negate h's levels, and give the highest block the part in P that the lowest had.

        Switching into a high block is a way to fit outliers, and any block can play that part.
        """
        level = self.state.h.mean(axis=0)
        rank = np.argsort(level)
        order = np.empty(len(level), int)
        order[rank] = rank[::-1]
        return self.shift(-2 * level, np.ascontiguousarray(self.state.P[:, order][:, :, order]))

    def walk(self, rng: np.random.Generator) -> float:
        return self._decide_each(walk(*self._own_parameters(), rng), 0.0, rng)

    def jump(self, rng: np.random.Generator) -> float:
        proposed, correction = jump(*self._own_parameters(), self.given.weights, rng)
        return self._decide_each(proposed, correction, rng)

    def _own_parameters(self) -> tuple[ShockParameters, Array]:
        x = self.state
        own = self.switching
        return ShockParameters(x.m[own], x.rho[own], x.sigma2[own], x.P), x.h.mean(axis=0)

    def _decide_each(
        self, proposed: ShockParameters, correction: Array | float, rng: np.random.Generator
    ) -> float:
        old = self.state
        own = self.switching
        P = proposed.P
        new = old._replace(m=old.m.copy(), rho=old.rho.copy(), sigma2=old.sigma2.copy(), P=P)
        new.m[own] = proposed.m
        new.rho[own] = proposed.rho
        new.sigma2[own] = proposed.sigma2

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

    def draw_paths(self, rng: np.random.Generator) -> SwitchingState:
        state = self.state
        eta = state.eta + (state.m - self.start.m)
        s = state.s.copy()
        inside = np.flatnonzero(self.inside)
        drawn = self.paths.draw(self.filters, self._own_law(state), inside, rng)
        eta[:, self.switching[inside]], s[:, inside] = drawn
        return state._replace(eta=eta, s=s, phi=self.given.levels.draw_phi(state.h, rng))

    def _own_law(self, state: SwitchingState) -> AR1Law:
        own = self.switching
        start = self.given.eta_prior.start
        return AR1Law(state.m[own], state.rho[own], state.sigma2[own], start.take(own))

    def _run(self, state: SwitchingState, squares: Array) -> list[lattice.Filtered]:
        return self.paths.run(squares, state.h, self._own_law(state), state.P)

    def _log_walked(self, state: SwitchingState, filters: list[lattice.Filtered]) -> Array:
        """Each shock's log density in m, atanh ρ, log σ² and the log odds of P."""
        prior = self.given.eta_prior.log_unbounded(state.m, state.rho, state.sigma2)
        chains = (self.given.weights * np.log(state.P)).sum(axis=(1, 2))
        return log_evidence(filters) + prior[self.switching] + chains

"""Parallel tempering along a path of priors, with the deterministic swaps of Syed et al. (2022).

A chain is a whole ladder, so it can be stored and sent to a worker like any other. docs/samplers.md
gives the method.
"""

import math
import time
from collections.abc import Sequence
from copy import copy, deepcopy
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from pymc.step_methods.compound import CompoundStep

from custom_steps.glue.base import KernelStep
from custom_steps.glue.compat import seed_step
from custom_steps.glue.graph import Model, Point
from custom_steps.kernels import Array
from svm_zoo.sampling.chain import Chain, Sampler, Stretch, stretch
from svm_zoo.sampling.tempering.mode_jumps import CollapsedPosterior
from svm_zoo.sampling.tempering.modes import Modes
from svm_zoo.sampling.tempering.path_sampler import PathSampler
from svm_zoo.sampling.tempering.prior_paths import RUNG, PriorPath
from svm_zoo.sampling.warm_up import Progress, WarmUp

MOST_RUNGS = 48
SWAP = "ladder_swap"
TRIPS = "ladder_trips"
MODE = "in_mode"
JUMP = "leap_accepted"
CHANGES = "ladder_changes"  # round trips that end in another mode than they began in
_JUMP_PERIOD = 2
_FIRST_RUNGS = 6
_SPACING = 1.1  # the root of two neighbours' symmetric divergence: 44% of their swaps succeed
_RESPACED_AT = 0.1, 0.2, 0.32, 0.46, 0.62  # shares of the tuning
_FAR = 0.7  # in u, from where a rung's steps were tuned


class Rungs(NamedTuple):
    u: Array
    points: list[Point]
    states: list[Any]  # of each rung's steps
    headings: Array  # each point's: 1 since it was at the first rung, −1 since the last, else 0
    origins: Array  # the mode that each point was in when it was last at the first rung
    divergences: Array  # of each link, summed since the ladder was last spaced
    counted: int
    sweeps: int
    rng: dict[str, Any]


class Links(NamedTuple):
    """Log likelihood ratios: of each link's second u at its first rung's point, and back."""

    forward: Array
    backward: Array


class Ladder(PathSampler):
    """Its rungs run from u = 0 to ``height``, and it keeps the draws of the first.

    Given ``modes`` of the first prior_path's variable, that rung reports which it is in, and jumps
    between them if they say how.
    """

    def __init__(
        self,
        model: Model,
        prior_paths: Sequence[PriorPath],
        height: float,
        keep: list[str] | None = None,
        modes: Modes | None = None,
    ) -> None:
        super().__init__(model, prior_paths, keep)
        self.height = height
        self._copies: list[CompoundStep] = []
        self.modes = modes
        self._effects = prior_paths[0].variable
        self._collapsed = None
        if modes is not None and len(modes.means):
            self._collapsed = CollapsedPosterior(self.path_model, self.step, self._effects)

    def cost(self, chain: Chain) -> int:
        return len(chain.step_state.u)

    def start(self, point: Point, rng: np.random.Generator, tune: int, draws: int) -> Chain:
        return self.start_at([point], rng, tune, draws)

    def start_at(
        self, starts: Sequence[Point], rng: np.random.Generator, tune: int, draws: int
    ) -> Chain:
        """The rungs take these points in turn."""
        u = np.linspace(0, self.height, _FIRST_RUNGS if self.height else 1)
        points = [point | {RUNG: np.array(x)} for x, point in zip(u, cycle(starts))]
        states = [Sampler.start(self, {}, x, tune, draws).step_state for x in rng.spawn(len(u))]
        rungs = Rungs(u, points, states, *_no_history(len(u)), 0, dict(rng.bit_generator.state))
        return Chain(points[0], rungs, Progress(tune))

    def advance(self, chain: Chain, count: int, thin: int, tuning: bool) -> Stretch:
        started = time.perf_counter()
        rungs = chain.step_state
        progress = chain.progress
        rng = np.random.default_rng()
        rng.bit_generator.state = rungs.rng
        steps = self._steps(rungs, tuning)
        draws = []
        reports = []
        for sweep in range(1, count * thin + 1):
            points = list(rungs.points)
            report: list[Any] = []
            for i, step in enumerate(steps):
                points[i] = WarmUp(step)(points[i], progress)[0] if tuning else points[i]
                points[i], own = step.step(points[i])
                report = report or own
            points[0], of_modes = self._among_modes(points[0], rungs.sweeps, rng)
            links = self._links(rungs.u, points)
            if not tuning and sweep % thin == 0:
                draws.append(self.record(points[0]))
            rungs = rungs._replace(points=points, sweeps=rungs.sweeps + 1)
            of_swaps: dict[str, float] = {}
            if len(steps) > 1:
                rungs, of_swaps = self._swapped(rungs, links, rng)
            reports.append([*report, of_modes, of_swaps])
            if tuning:
                progress = progress._replace(sweeps=progress.sweeps + 1)
                is_due = progress.sweeps in {round(x * progress.tune) for x in _RESPACED_AT}
                if is_due and len(steps) > 1:
                    rungs = rungs._replace(states=[step.sampling_state for step in steps])
                    rungs = self._respaced(rungs, progress, rng)
                    steps = self._steps(rungs, tuning)
        states = [step.sampling_state for step in steps]
        rungs = rungs._replace(states=states, rng=dict(rng.bit_generator.state))
        return stretch(Chain(rungs.points[0], rungs, progress), draws, reports, started)

    def _among_modes(
        self, point: Point, sweeps: int, rng: np.random.Generator
    ) -> tuple[Point, dict[str, float]]:
        if self.modes is None or len(self.modes.centres) == 1:
            return point, {}
        report = {}
        if self._collapsed is not None:
            report[JUMP] = np.nan
            if sweeps % _JUMP_PERIOD == 0:
                point, report[JUMP] = self._collapsed.jump(point, self.modes, rng)
        here = self._mode(point)
        return point, report | {f"{MODE}_{k}": k == here for k in range(len(self.modes.centres))}

    def _mode(self, point: Point) -> int:
        return 0 if self.modes is None else self.modes.nearest(point[self._effects])

    def _steps(self, rungs: Rungs, tuning: bool) -> list[CompoundStep]:
        """A set for each rung. The library's steps can share all but their states."""
        while len(self._copies) < len(rungs.u):
            methods = [
                (copy if isinstance(x, KernelStep) else deepcopy)(x) for x in self.step.methods
            ]
            self._copies.append(CompoundStep(methods))
        for step, state in zip(self._copies, rungs.states, strict=False):
            step.sampling_state = state
            if not tuning:
                step.stop_tuning()
        return self._copies[: len(rungs.u)]

    def _links(self, u: Array, points: list[Point]) -> Links:
        if len(u) == 1:
            return Links(u[:0], u[:0])
        around = np.pad(u, 1, "edge")
        below, own, above = np.transpose(
            [self.likelihood(point, around[i : i + 3]) for i, point in enumerate(points)]
        )
        return Links((above - own)[:-1], (below - own)[1:])

    def _swapped(
        self, rungs: Rungs, links: Links, rng: np.random.Generator
    ) -> tuple[Rungs, dict[str, Any]]:
        """Even links and odd ones take turns, so that a point keeps its direction while it can."""
        points = list(rungs.points)
        headings = rungs.headings.copy()
        origins = rungs.origins.copy()
        origins[0] = self._mode(points[0])
        log_ratios = np.nan_to_num(links.forward + links.backward, nan=-np.inf, neginf=-np.inf)
        chances = np.exp(np.minimum(log_ratios, 0))
        for i in range(rungs.sweeps % 2, len(chances), 2):
            if rng.random() < chances[i]:
                moves = zip((points[i + 1], points[i]), rungs.u[i : i + 2], strict=True)
                points[i : i + 2] = [self.moved(point, u, rng) for point, u in moves]
                for each in headings, origins:
                    each[[i, i + 1]] = each[[i + 1, i]]
        is_back = headings[0] == -1
        headings[0] = 1
        headings[-1] = -abs(headings[-1])
        rates = np.pad(chances, (0, MOST_RUNGS - 1 - len(chances)), constant_values=np.nan)
        statistics = {f"{SWAP}_{i}": x for i, x in enumerate(rates)} | {TRIPS: float(is_back)}
        statistics[CHANGES] = float(is_back and origins[0] != self._mode(points[0]))
        divergences = rungs.divergences - np.maximum(log_ratios, -(_SPACING**2) * MOST_RUNGS)
        counts = rungs.counted + 1, rungs.sweeps
        moved = points, rungs.states, headings, origins, divergences
        return Rungs(rungs.u, *moved, *counts, rungs.rng), statistics

    def _respaced(self, rungs: Rungs, progress: Progress, rng: np.random.Generator) -> Rungs:
        """So that neighbours are equally far apart. A new rung starts as its nearest was."""
        lengths = np.sqrt(np.maximum(rungs.divergences / rungs.counted, 0)) + 1e-3
        way = np.cumsum([0, *lengths])
        room = min(2 * len(rungs.u), MOST_RUNGS)
        count = min(math.ceil(way[-1] / _SPACING) + 1, room)
        u = np.interp(np.linspace(0, way[-1], count), way, rungs.u)
        nearest = np.abs(np.interp(u, rungs.u, way)[:, None] - way).argmin(axis=1)
        states = []
        for x, i in zip(u, nearest, strict=True):
            self.step.sampling_state = rungs.states[i]
            seed_step(self.step, np.random.default_rng(rng.integers(2**63)), progress.tune, 1)
            if abs(x - rungs.u[i]) > _FAR:
                self.step.reset_tuning()
            states.append(self.step.sampling_state)
        points = [self.moved(rungs.points[i], x, rng) for x, i in zip(u, nearest, strict=True)]
        return Rungs(u, points, states, *_no_history(len(u)), rungs.sweeps, rungs.rng)


def _no_history(count: int) -> tuple[Array, Array, Array, int]:
    return np.zeros(count, int), np.zeros(count, int), np.zeros(count - 1), 0

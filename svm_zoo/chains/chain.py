"""Advancing one chain by a stretch of sweeps. A chain is data, so any process can take it on."""

import time
from typing import Any, NamedTuple

import numpy as np
from pymc.step_methods.compound import CompoundStep

from custom_steps.glue.compat import seed_step
from custom_steps.glue.graph import Model, Point
from custom_steps.glue.reader import Reader
from custom_steps.kernels import Array
from svm_zoo.chains.warm_up import Progress, WarmUp


class Chain(NamedTuple):
    point: Point
    step_state: Any
    progress: Progress


class Stretch(NamedTuple):
    """What ``advance`` returns. Each array has a row for each draw kept."""

    chain: Chain
    draws: dict[str, Array]
    statistics: dict[str, Array]
    seconds: float


class Sampler:
    def __init__(self, model: Model, step: CompoundStep, keep: list[str] | None = None) -> None:
        self.step = step
        self._fresh_state = step.sampling_state
        self._warm_up = WarmUp(step)
        variables = [*model.free_RVs, *model.deterministics]
        variables = [variable for variable in variables if keep is None or variable.name in keep]
        self._names = [variable.name for variable in variables]
        self._read = Reader(model, tuple(variables))

    def start(self, point: Point, rng: np.random.Generator, tune: int, draws: int) -> Chain:
        self.step.sampling_state = self._fresh_state
        seed_step(self.step, rng, tune, draws)
        self.step.reset_tuning()
        return Chain(point, self.step.sampling_state, Progress(tune))

    def record(self, point: Point) -> dict[str, Array]:
        return dict(zip(self._names, self._read(point), strict=True))

    def advance(self, chain: Chain, count: int, thin: int, tuning: bool) -> Stretch:
        """Take ``count`` times ``thin`` sweeps. Statistics are means over each draw's sweeps."""
        started, point, progress = time.perf_counter(), chain.point, chain.progress
        self.step.sampling_state = chain.step_state
        if not tuning:
            self.step.stop_tuning()
        draws, statistics = [], []
        for _ in range(count):
            sweeps = []
            for _ in range(thin):
                if tuning:
                    point, progress = self._warm_up(point, progress)
                point, reports = self.step.step(point)
                sweeps.append({k: x for r in reports for k, x in r.items() if np.isscalar(x)})
            if not tuning:
                draws.append(self.record(point))
                statistics.append({k: _mean([s[k] for s in sweeps]) for k in sweeps[0]})
        chain = Chain(point, self.step.sampling_state, progress)
        return Stretch(chain, _stack(draws), _stack(statistics), time.perf_counter() - started)


def _mean(values: list[Any]) -> float:
    """A step that sat a sweep out reports NaN."""
    reported = [value for value in values if not np.isnan(value)]
    return float(np.mean(reported)) if reported else np.nan


def _stack(rows: list[dict[str, Any]]) -> dict[str, Array]:
    return {name: np.array([row[name] for row in rows]) for name in rows[0]} if rows else {}

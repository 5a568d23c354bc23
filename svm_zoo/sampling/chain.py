"""Advancing one chain by a stretch of sweeps. A chain is data, so any process can take it on."""

import time
from typing import Any, NamedTuple

import numpy as np
from pymc.step_methods.compound import CompoundStep

from custom_steps.glue.compat import seed_step
from custom_steps.glue.graph import Model, Point
from custom_steps.glue.reader import Reader
from custom_steps.kernels import Array
from svm_zoo.sampling.warm_up import Progress, WarmUp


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
    """It records the model's variables, or those in ``keep``; or if ``raw``, the points."""

    def __init__(
        self, model: Model, step: CompoundStep, keep: list[str] | None = None, *, raw: bool = False
    ) -> None:
        self.step = step
        self._fresh_state = step.sampling_state
        self._warm_up = WarmUp(step)
        variables = model.value_vars if raw else [*model.free_RVs, *model.deterministics]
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
        started = time.perf_counter()
        point = chain.point
        progress = chain.progress
        self.step.sampling_state = chain.step_state
        if not tuning:
            self.step.stop_tuning()
        draws = []
        reports = []
        for _ in range(count):
            for _ in range(thin):
                if tuning:
                    point, progress = self._warm_up(point, progress)
                point, report = self.step.step(point)
                reports.append(report)
            if not tuning:
                draws.append(self.record(point))
        return stretch(Chain(point, self.step.sampling_state, progress), draws, reports, started)

    def cost(self, chain: Chain) -> int:
        """Of a sweep, in sweeps of the model."""
        return 1


def stretch(
    chain: Chain, draws: list[dict[str, Array]], reports: list[list[dict[str, Any]]], started: float
) -> Stretch:
    """Tuning has no draws, and its reports are dropped."""
    if not draws:
        return Stretch(chain, {}, {}, time.perf_counter() - started)
    kept = {name: np.array([x[name] for x in draws]) for name in draws[0]}
    statistics = _means(reports, len(reports) // len(draws))
    return Stretch(chain, kept, statistics, time.perf_counter() - started)


def _means(reports: list[list[dict[str, Any]]], thin: int) -> dict[str, Array]:
    """Over each draw's sweeps. A step that sat a sweep out reports NaN."""
    means = {}
    for sweeps in zip(*reports, strict=True):
        for name in (name for name, x in sweeps[0].items() if np.isscalar(x)):
            values = np.array([sweep[name] for sweep in sweeps], float).reshape(-1, thin)
            with np.errstate(invalid="ignore"):
                means[name] = np.nansum(values, axis=1) / (~np.isnan(values)).sum(axis=1)
    return means

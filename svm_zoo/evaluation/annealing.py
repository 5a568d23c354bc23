"""A Bayes factor from chains that pass between a model and its restriction, in both directions.

A chain that passes too fast lags behind, and errs in favour of the end that it left (Grosse,
Ghahramani and Adams 2015). So the two directions bracket the answer.
"""

import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from custom_steps.glue.base import KernelStep
from custom_steps.glue.graph import Model, Point
from custom_steps.kernels import Array
from svm_zoo.analysis.forecasts import generator
from svm_zoo.chains.chain import Chain, Stretch, stretch
from svm_zoo.chains.lengths import Lengths
from svm_zoo.chains.run import InMemory, Run
from svm_zoo.chains.tilted import Tilted
from svm_zoo.chains.tilts import RUNG, Tilt
from svm_zoo.chains.warm_up import Progress
from svm_zoo.evaluation.averages import FEWEST_EFFECTIVE, LogMean, effective_count
from svm_zoo.evaluation.bridges import allowed_error, bridge
from svm_zoo.fitting.driver import Driver

EACH_WAY = 2  # chains
_SETTLING, _FIRST_SWEEPS = 50, 100
_FEWEST_RUNGS, _FEWEST_SWEEPS = 20, 12  # the second is of a rung, once the first pass is over
_SPACING = 0.7  # the s.d. of a link's log likelihood ratio
_EVEN_SHARE = 0.25  # of the rungs go where the last pass saw no need, since it may have missed one
_GROWTH = 3, 8
_STAGES = 6  # parts of the path, which are taken to err independently


class Route(NamedTuple):
    """A chain settles at its first rung. At each it is tuned for a quarter of its stay."""

    u: Array
    stay: int
    settling: int

    @property
    def sweeps(self) -> int:
        return self.settling + len(self.u) * self.stay

    @property
    def tuning(self) -> int:
        return self.stay // 4


class _Climber(NamedTuple):
    steps: Any
    is_returning: bool  # from the restriction
    rng: dict[str, Any]


class Annealer(Tilted):
    """Each sweep gives the log likelihood ratios of the rung before and of the one after.

    After the last rung comes the restriction itself, whose ratio is ``last``.
    """

    route: Route
    last: Callable[[Point], float]

    def __init__(self, model: Model, tilt: Tilt) -> None:
        super().__init__(model, [tilt], [])

    def start_from(self, point: Point, is_returning: bool, rng: np.random.Generator) -> Chain:
        chain = self.start(point, rng.spawn(1)[0], self.route.sweeps, 1)
        point = self.moved(point, self.route.u[-is_returning], rng)
        climber = _Climber(chain.step_state, is_returning, dict(rng.bit_generator.state))
        return Chain(point, climber, Progress(0))

    def advance(self, chain: Chain, count: int, thin: int, tuning: bool) -> Stretch:
        started, (point, climber, progress) = time.perf_counter(), chain
        rng, (u, stay, settling), draws = np.random.default_rng(), self.route, []
        rng.bit_generator.state, self.step.sampling_state = climber.rng, climber.steps
        for sweep in range(progress.sweeps, progress.sweeps + count):
            passed, spent = divmod(max(sweep - settling, 0), stay)
            rung = len(u) - 1 - passed if climber.is_returning else passed
            is_tuned = sweep < settling or spent < self.route.tuning
            for step in self.step.methods:
                step.tune = is_tuned
                if isinstance(step, KernelStep):
                    step.forget()
            if point[RUNG] != u[rung]:
                point = self.moved(point, u[rung], rng)
            point = self.step.step(point)[0]
            draws.append({"ratios": np.zeros(2) if is_tuned else self._ratios(point, rung)})
        state = climber._replace(steps=self.step.sampling_state, rng=dict(rng.bit_generator.state))
        progress = progress._replace(sweeps=progress.sweeps + count)
        return stretch(Chain(point, state, progress), draws, [[]] * count, started)

    def _ratios(self, point: Point, rung: int) -> Array:
        before, own, after = self.likelihood(point, np.pad(self.route.u, 1, "edge")[rung:][:3])
        is_last = rung == len(self.route.u) - 1
        return np.array([before - own, self.last(point) if is_last else after - own])


def anneal(
    annealer: Annealer,
    far: float,
    starts: Sequence[Point],
    seed: int | None,
    driver: Driver,
    max_sweeps: int,
) -> LogMean:
    """Ever slower passes from u = 0 to ``far`` and back, until one is sound or at the cap.

    ``starts`` are draws at u = 0. A chain returns from where one of the pass before ended.
    """
    rng, ends, left = generator(seed), starts, max_sweeps
    settling = min(_SETTLING, max_sweeps // 4)
    sweeps = min(_FIRST_SWEEPS, left - settling)
    u = np.linspace(0, far, min(_FEWEST_RUNGS, sweeps // 3))
    while True:
        route = annealer.route = Route(u, sweeps // len(u), settling)
        begun = [
            annealer.start_from(points[i], is_returning, rng.spawn(1)[0])
            for is_returning, points in ((False, starts), (True, ends))
            for i in rng.permutation(len(points))[:EACH_WAY]
        ]
        run = Run(begun, Lengths(route.sweeps, 0, 1), kept := InMemory())
        driver.finish(annealer, run, "To the restriction and back")
        ratios = kept.draws["ratios"][:, settling:].reshape(len(begun), len(u), route.stay, 2)
        ratios[EACH_WAY:] = ratios[EACH_WAY:, ::-1].copy()
        backward, forward = np.moveaxis(ratios[:, :, route.tuning :], -1, 0)
        found, left = _estimate(forward, backward), left - route.sweeps
        if is_sound(found) or left - settling < 2 * sweeps:
            return found
        # A lag shrinks as the pass slows. The last one takes all that the cap leaves.
        wanted = sweeps * np.clip(1.5 * found.mc_error / allowed_error(found.value), *_GROWTH)
        sweeps = int(wanted) if left - 2 * settling >= 3 * wanted else left - settling
        spread = np.concatenate([forward[:, :-1], -backward[:, 1:]]).std(axis=(0, 2))
        u, ends = _respaced(u, spread, sweeps), [x.point for x in run.chains[:EACH_WAY]]


def is_sound(found: LogMean) -> bool:
    is_precise = found.mc_error < allowed_error(found.value)
    return bool(is_precise and found.effective_draws >= FEWEST_EFFECTIVE)


def _respaced(u: Array, spread: Array, sweeps: int) -> Array:
    """Closer where a link's ratios spread more, which includes where the directions disagree.

    A lag shows only after the stretch that caused it, so all links before a wide one count as wide.
    """
    spread = np.maximum.accumulate(spread[::-1])[::-1]
    count = min(max(_FEWEST_RUNGS, round(spread.sum() / _SPACING)), sweeps // _FEWEST_SWEEPS)
    way = np.cumsum([0, *(spread + _EVEN_SHARE * spread.mean() + 1e-9)])
    return np.asarray(np.interp(np.linspace(0, way[-1], count), way, u))


def _estimate(forward: Array, backward: Array) -> LogMean:
    """From (chain, rung, draw). The error is never below half the gap between the directions."""
    logs, carried = np.zeros((2, *forward.shape[:2]))
    for chain, rung in np.ndindex(logs[:, :-1].shape):
        terms, carried[chain, rung] = bridge(forward[chain, rung], backward[chain, rung + 1])
        logs[chain, rung] = terms.mean()
    for chain, last in enumerate(forward[:, -1]):
        logs[chain, -1], carried[chain, -1] = (
            special.logsumexp(last, b=1 / len(last)),
            effective_count(last),
        )
    totals, stages = logs.sum(axis=1), np.array_split(logs, _STAGES, axis=1)
    # Four totals say little of their own spread, and each stage adds to what they say.
    variance = max(totals.var(ddof=1), sum(x.sum(axis=1).var(ddof=1) for x in stages))
    gap = totals[:EACH_WAY].mean() - totals[EACH_WAY:].mean()
    error = max(np.sqrt(variance / len(totals)), abs(gap) / 2)
    return LogMean(float(totals.mean()), float(error), float(carried.sum(axis=0).min()))

"""Ratios of marginal likelihoods, from chains that pass along a path of priors in both directions.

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
from svm_zoo.evaluation.averages import FEWEST_EFFECTIVE, LogMean, effective_count
from svm_zoo.evaluation.bridges import bridge
from svm_zoo.sampling.chain import Chain, Stretch, stretch
from svm_zoo.sampling.driver import Driver
from svm_zoo.sampling.lengths import Lengths
from svm_zoo.sampling.run import InMemory, Run
from svm_zoo.sampling.tempering.path_sampler import PathSampler
from svm_zoo.sampling.tempering.prior_paths import RUNG, PriorPath
from svm_zoo.sampling.warm_up import Progress

_EACH_WAY = 2  # chains
_SETTLING = 50
_FIRST_SWEEPS = 100
_FEWEST_RUNGS = 20
_FEWEST_SWEEPS = 12  # at a rung, once the first pass is over
_SHORTEST_STAY = 3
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
    is_returning: bool
    rng: dict[str, Any]


class Annealer(PathSampler):
    """Each sweep gives the log likelihood ratios of the rung before and of the one after.

    After the last rung may come a restriction that no prior reaches, whose ratio is ``last``.
    """

    route: Route
    last: Callable[[Point], float] | None = None

    def __init__(self, model: Model, prior_path: PriorPath) -> None:
        super().__init__(model, [prior_path], [])

    def start_from(self, point: Point, is_returning: bool, rng: np.random.Generator) -> Chain:
        chain = self.start(point, rng.spawn(1)[0], self.route.sweeps, 1)
        point = self.moved(point, self.route.u[-is_returning], rng)
        climber = _Climber(chain.step_state, is_returning, dict(rng.bit_generator.state))
        return Chain(point, climber, Progress(0))

    def advance(self, chain: Chain, count: int, thin: int, tuning: bool) -> Stretch:
        started = time.perf_counter()
        point, climber, progress = chain
        rng = np.random.default_rng()
        u, stay, settling = self.route
        draws = []
        rng.bit_generator.state = climber.rng
        self.step.sampling_state = climber.steps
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
        return np.array([before - own, self.last(point) if self.last and is_last else after - own])


def anneal(
    annealer: Annealer,
    stops: Array,
    starts: Sequence[Point],
    ends: Sequence[Point],
    seed: int | None,
    driver: Driver,
    max_sweeps: int,
) -> list[LogMean]:
    """The log marginal likelihood at each of these rising values of u, less that at u = 0.

    Passes get ever slower until one is sound, or at the cap. They begin at draws among ``starts``,
    and return from ``ends``, or from where the pass before ended.
    """
    rng = generator(seed)
    left = max_sweeps
    settling = min(_SETTLING, max_sweeps // 4)
    sweeps = min(_FIRST_SWEEPS, left - settling)
    u = np.linspace(stops[0], stops[-1], min(_FEWEST_RUNGS, sweeps // _SHORTEST_STAY))
    while True:
        u = np.union1d(u[1:-1], stops)
        route = annealer.route = Route(u, max(sweeps // len(u), _SHORTEST_STAY), settling)
        begun = [
            annealer.start_from(points[i % len(points)], is_returning, rng.spawn(1)[0])
            for is_returning, points in ((False, starts), (True, ends))
            for i in rng.permutation(max(len(points), _EACH_WAY))[:_EACH_WAY]
        ]
        kept = InMemory()
        run = Run(begun, Lengths(route.sweeps, 0, 1), kept)
        driver.finish(annealer, run, "Along the priors and back")
        ratios = kept.draws["ratios"][:, settling:].reshape(len(begun), len(u), route.stay, 2)
        ratios[_EACH_WAY:] = ratios[_EACH_WAY:, ::-1].copy()
        backward, forward = np.moveaxis(ratios[:, :, route.tuning :], -1, 0)
        found = [_from_zero(stop, u, forward, backward) for stop in stops]
        left -= route.sweeps
        if all(map(is_sound, found)) or left - settling < 2 * sweeps:
            return found
        # A lag shrinks as the pass slows. The last one takes all that the cap leaves.
        excess = max(x.mc_error / _allowed_error(x.value) for x in found)
        wanted = sweeps * np.clip(1.5 * excess, *_GROWTH)
        sweeps = int(wanted) if left - 2 * settling >= 3 * wanted else left - settling
        spread = np.concatenate([forward[:, :-1], -backward[:, 1:]]).std(axis=(0, 2))
        u = _respaced(u, spread, sweeps)
        ends = [chain.point for chain in run.chains[:_EACH_WAY]]


def is_sound(found: LogMean) -> bool:
    is_precise = found.mc_error < _allowed_error(found.value)
    return bool(is_precise and found.effective_draws >= FEWEST_EFFECTIVE)


def _allowed_error(log_ratio: float) -> float:
    return max(1, 0.05 * abs(log_ratio))


def _from_zero(stop: float, u: Array, forward: Array, backward: Array) -> LogMean:
    if stop == 0:
        return LogMean(0.0, 0.0, np.inf)
    between = (u >= min(stop, 0)) & (u <= max(stop, 0))
    forward = forward[:, between]
    if max(stop, 0) < u[-1]:  # the link that leads on from here does not count
        forward[:, -1] = 0
    found = _estimate(forward, backward[:, between])
    return found._replace(value=np.sign(stop) * found.value)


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
        logs[chain, -1] = special.logsumexp(last, b=1 / len(last))
        carried[chain, -1] = effective_count(last)
    totals = logs.sum(axis=1)
    stages = np.array_split(logs, _STAGES, axis=1)
    # Four totals say little of their own spread, and each stage adds to what they say.
    variance = max(totals.var(ddof=1), sum(x.sum(axis=1).var(ddof=1) for x in stages))
    gap = totals[:_EACH_WAY].mean() - totals[_EACH_WAY:].mean()
    error = max(np.sqrt(variance / len(totals)), abs(gap) / 2)
    return LogMean(float(totals.mean()), float(error), float(carried.sum(axis=0).min()))

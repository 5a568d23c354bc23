"""Ratios of marginal likelihoods along a ladder, by Bennett's (1976) bridge between its rungs."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from custom_steps.glue.graph import Point
from custom_steps.kernels import Array
from svm_zoo.analysis.forecasts import generator
from svm_zoo.chains.ladder import MOST_RUNGS, TRIPS, Ladder, Links
from svm_zoo.chains.lengths import Lengths
from svm_zoo.chains.run import InMemory, Run
from svm_zoo.data import checks
from svm_zoo.evaluation.averages import FEWEST_EFFECTIVE, effective_count, error_of_mean
from svm_zoo.fitting.driver import Driver

_FIRST = Lengths(draws=150, tune=300, thin=1)
_U, _FORWARD, _BACKWARD = "(u)", "(forward)", "(backward)"
Extra = Callable[[Array, list[Point]], dict[str, Array]]


class Bridged(NamedTuple):
    """For each anchor."""

    logs: Array  # of the marginal likelihood over that at u = 0
    errors: Array
    effective_draws: float  # the least over the links
    round_trips: int
    draws: dict[str, Array]

    def is_sound(self) -> bool:
        is_precise = (self.errors < allowed_error(self.logs)).all()
        return bool(is_precise and self.effective_draws >= FEWEST_EFFECTIVE)


def allowed_error(logs: Array | float) -> Array:
    return np.maximum(1, 0.05 * np.abs(logs))


def climb(
    ladder: Ladder,
    extra: Extra,
    starts: Sequence[Callable[[np.random.Generator], Point]],
    seed: int | None,
    driver: Driver,
    max_sweeps: int,
) -> Bridged:
    """Run a ladder from each start, and double the run until it is sound or at its cap.

    Every second one starts from the far end. A mode that lingers on rungs where it does not
    belong then moves the two kinds' estimates apart, and so shows in the error.
    """

    def record(u: Array, points: list[Point], links: Links) -> dict[str, Array]:
        parts = {_U: u, _FORWARD: links.forward, _BACKWARD: links.backward}
        padded = {k: np.r_[x, np.full(MOST_RUNGS - len(x), np.nan)] for k, x in parts.items()}
        return padded | extra(u, points)

    ladder.recorder, first = record, _FIRST
    if (cap := checks.whole_number("max_sweeps", max_sweeps, 20)) < first.tune + first.draws:
        first = Lengths(cap // 3, cap - cap // 3, 1)
    begun = []
    for i, rng in enumerate(generator(seed).spawn(len(starts))):
        point = ladder.at_the_last_rung(starts[i](rng), rng) if i % 2 else starts[i](rng)
        begun.append(ladder.start(point, rng, first.tune, first.draws))
    run = Run(begun, first, kept := InMemory())
    while True:
        driver.finish(ladder, run, "Sweeps of the ladders")
        trips = round(kept.statistics[TRIPS].sum() * run.lengths.thin)
        found = _bridged(kept.draws, ladder.anchors, trips)
        if found.is_sound() or first.tune + 2 * first.draws * run.lengths.thin > cap:
            return found
        kept.double(run)


def _bridged(draws: dict[str, Array], anchors: Array, trips: int) -> Bridged:
    paths, carried = [], 0.0
    for chain, u in enumerate(draws[_U][:, 0]):
        u = u[~np.isnan(u)]
        links = [
            bridge(draws[_FORWARD][chain, :, i], draws[_BACKWARD][chain, :, i])
            for i in range(len(u) - 1)
        ]
        climbed = np.cumsum([0 * links[0][0], *(terms for terms, _ in links)], axis=0)
        paths.append(climbed[np.searchsorted(u, anchors)] - climbed[np.searchsorted(u, 0)])
        carried += min(count for _, count in links)
    terms = np.swapaxes(paths, 0, 1)  # (place, chain, draw)
    return Bridged(
        terms.mean(axis=(1, 2)), np.array(list(map(_error, terms))), carried, trips, draws
    )


def bridge(forward: Array, backward: Array) -> tuple[Array, float]:
    """Terms whose mean is the link's log ratio, and the fewer effective draws of its two sides.

    Each term is the estimate plus that draw's influence on it, so their spread gives its error.
    """

    def weights(log_ratio: float) -> tuple[Array, Array]:
        return special.log_expit(forward - log_ratio), special.log_expit(backward + log_ratio)

    def imbalance(log_ratio: float) -> float:
        first, second = weights(log_ratio)
        return float(special.logsumexp(first) - special.logsumexp(second))

    reach = 1 + np.abs([forward, backward]).max()
    estimate = optimize.brentq(imbalance, -reach, reach)
    logs = np.array(weights(estimate))
    scaled = np.exp(logs - logs.max())
    slope = (scaled * -np.expm1(logs)).mean(axis=1).sum()
    terms = estimate + (scaled[0] - scaled[1]) / max(slope, np.finfo(float).tiny)
    overlap = 2 * np.exp(logs[0]).sum()  # each weight is a half where the rungs are alike
    return terms, min(overlap, *map(effective_count, logs))


def _error(terms: Array) -> float:
    """The largest of three: from within the chains, between them, and between the run's halves."""
    between = terms.mean(axis=1).std(ddof=1) / np.sqrt(len(terms))
    early, late = (x.mean() for x in np.array_split(terms, 2, axis=1))
    return float(max(error_of_mean(terms), between, abs(early - late) / 2))

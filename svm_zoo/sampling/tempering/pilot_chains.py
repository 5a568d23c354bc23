"""Short runs that look for modes, and learn jumps between them. None of their draws is kept."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from pytensor.gradient import NullTypeGradError
from scipy.sparse import csgraph

from custom_steps.glue.graph import Model, Point, UnsupportedModelError
from custom_steps.kernels import Array
from svm_zoo.sampling.chain import Chain, Sampler
from svm_zoo.sampling.driver import Driver
from svm_zoo.sampling.lengths import Lengths
from svm_zoo.sampling.run import InMemory, Run
from svm_zoo.sampling.schedule import steps
from svm_zoo.sampling.starts import Starts
from svm_zoo.sampling.tempering.mode_jumps import CollapsedPosterior, gaussians
from svm_zoo.sampling.tempering.modes import Modes
from svm_zoo.sampling.tempering.of_effects import prior_paths_of

_PILOT_CHAINS = 8
_LONGEST_VECTOR = 700
_MOST_MODES = 6  # for jumps
_DRAWS_AN_ENTRY = 6
_TRIALS = 200
_RARELY = 1e-3  # of jumps accepted


class Found(NamedTuple):
    modes: Modes
    points: list[Point]  # where the pilot chains ended, with the modes taking turns


def find_modes(model: Model, tune: int, rng: np.random.Generator, driver: Driver) -> Found:
    effects = prior_paths_of(model)[0].variable
    lengths = Lengths(max(tune // 2, 4), tune, 1)
    sampler = Sampler(model, steps(model), [effects])
    starts = Starts(model)
    points = list(map(starts, rng.spawn(_PILOT_CHAINS)))
    begun = [sampler.start(x, rng.spawn(1)[0], tune, lengths.draws) for x in points]
    kept = InMemory()
    run = Run(begun, lengths, kept)
    driver.finish(sampler, run, "Looking for modes")
    modes = Modes.among(kept.draws[effects])
    labels = np.array([modes.nearest(x.point[effects]) for x in run.chains])
    turns = [np.count_nonzero(labels[:i] == label) for i, label in enumerate(labels)]
    chains = [run.chains[i] for i in np.argsort(turns, kind="stable")]
    count = len(set(labels))
    if 1 < count <= _MOST_MODES:
        # Without a gradient, or with one that is not finite, the ladder is left to itself.
        with suppress(
            NotImplementedError, NullTypeGradError, UnsupportedModelError, np.linalg.LinAlgError
        ):
            collapsed = CollapsedPosterior(model, sampler.step, effects)
            if collapsed.size <= _LONGEST_VECTOR:
                in_modes = _ModeSampler(model, sampler, collapsed)
                modes = in_modes.with_jumps(modes, chains[:count], driver) or modes
    return Found(modes, [x.point for x in chains])


class _ModeSampler(Sampler):
    def __init__(self, model: Model, pilots: Sampler, collapsed: CollapsedPosterior) -> None:
        super().__init__(model, pilots.step)
        self._collapsed = collapsed
        self._gradient = collapsed.gradient(model)

    def record(self, point: Point) -> dict[str, Array]:
        peak = self._collapsed.peak(point)[0]
        found = {"vector": self._collapsed.vector(peak), "A": peak[self._collapsed.effects]}
        return found | {"gradient": self._gradient(peak)}

    def with_jumps(self, modes: Modes, chains: list[Chain], driver: Driver) -> Modes | None:
        """None unless, tried on fresh draws, they lead from every mode to some one mode."""
        size = self._collapsed.size
        lengths = Lengths(_DRAWS_AN_ENTRY * size + _TRIALS, 0, 1)
        kept = InMemory()
        driver.finish(self, Run(chains, lengths, kept), "Sampling each mode")
        draws = {name: x.reshape(-1, *x.shape[2:]) for name, x in kept.draws.items()}
        labels = np.array(list(map(modes.nearest, draws["A"])))
        # One that its chain soon left needs no jump.
        lasting = np.flatnonzero(np.bincount(labels) >= 3 * size + _TRIALS)
        if len(lasting) < 2:
            return None
        vectors, gradients = (
            [draws[x][labels == k] for k in lasting] for x in ("vector", "gradient")
        )
        modes = modes._replace(centres=modes.centres[lasting])
        modes = gaussians(modes, *([x[:-_TRIALS] for x in part] for part in (vectors, gradients)))
        rates = np.zeros((len(lasting),) * 2)
        for k, trials in enumerate(x[-_TRIALS:] for x in vectors):
            for i, vector in enumerate(trials):
                point = self._collapsed.placed(chains[0].point, vector)
                offset = 1 + i % (len(rates) - 1)
                log_ratio = self._collapsed.proposal(point, modes, offset)[1]
                rates[k, (k + offset) % len(rates)] += np.exp(min(log_ratio, 0)) / _TRIALS
        is_reached = np.isfinite(csgraph.shortest_path(rates > _RARELY))
        return modes if is_reached.all(axis=0).any() else None

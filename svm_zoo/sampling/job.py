"""A run from its first points to its result, in memory or in a store."""

import json
import time
from typing import Any, NamedTuple

import numpy as np

from custom_steps.glue.graph import Model, Point
from svm_zoo.model.recipe import recipe_of
from svm_zoo.model.results import Result, assemble, container, labelled_groups
from svm_zoo.sampling.chain import Chain, Sampler
from svm_zoo.sampling.driver import Driver
from svm_zoo.sampling.goal import Goal
from svm_zoo.sampling.lengths import Lengths, choose_lengths
from svm_zoo.sampling.run import InMemory, Run
from svm_zoo.sampling.starts import Starts
from svm_zoo.sampling.store import identity
from svm_zoo.sampling.store.folder import Folder
from svm_zoo.sampling.store.writer import StoreWriter
from svm_zoo.sampling.tempering.ladder import Ladder
from svm_zoo.sampling.tempering.of_effects import tempered
from svm_zoo.sampling.tempering.pilot_chains import find_modes
from svm_zoo.sampling.warm_up import Progress

_TEMPERED = 2**31  # a stream of the seed that no chain has


class Warm(NamedTuple):
    """Where an update's chains start, and what its posterior remembers of the run before."""

    points: list[Point]
    attrs: dict[str, Any]
    is_open: bool = False  # whether it has the default goal, though its lengths are set


class Job(NamedTuple):
    """The caller holds the ``folder``'s lock."""

    model: Model
    chains: int
    lengths: Lengths
    goal: Goal
    seed: int
    keep: list[str] | None
    folder: Folder | None
    driver: Driver
    started: float
    warm: Warm | None = None

    def plain(self, sampler: Sampler) -> Result:
        draws, tune, thin = self.lengths
        generators = np.random.default_rng(self.seed).spawn(self.chains)
        points = self.warm.points if self.warm else list(map(Starts(self.model), generators))
        begun = [
            sampler.start(*x, tune, draws * thin) for x in zip(points, generators, strict=True)
        ]
        if self.warm:  # the help that a cold chain gets would throw it off
            begun = [chain._replace(progress=Progress(0)) for chain in begun]
        return self._run(sampler, begun)

    def tempered(self) -> Result:
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=[_TEMPERED]))
        modes, points = find_modes(self.model, self.lengths.tune, rng, self.driver)
        lengths = choose_lengths(self.model, None, None, 1) if self.goal.verdict else self.lengths
        ladder = tempered(self.model, self.keep, modes)
        draws, tune, thin = lengths
        begun = [
            ladder.start_at(points[i % len(points) :] + points, own, tune, draws * thin)
            for i, own in enumerate(rng.spawn(self.chains))
        ]
        return self._replace(lengths=lengths)._run(ladder, begun)

    def _run(self, sampler: Sampler, begun: list[Chain]) -> Result:
        model = self.model
        folder = self.folder
        trial = sampler.advance(begun[0], 1, 1, False)  # compile here, and not in each worker
        rows = ({name: x[None] for name, x in part.items()} for part in trial[1:3])
        attrs = self.warm.attrs if self.warm else {}
        groups = labelled_groups(model, next(rows), next(rows), attrs)
        study = recipe_of(model).notes.get("study")
        if study:
            groups["posterior"].attrs["sources"] = json.dumps(study["files"])
        if self.keep is not None and self.goal.is_set:
            self.driver.try_diagnosis(container(groups))

        if folder is None:
            kept = InMemory()
            run = Run(begun, self.lengths, kept)

            def collect() -> Result:
                settings = attrs | {
                    "tuning_steps": run.lengths.tune,
                    "thin": run.lengths.thin,
                    "seed": str(self.seed),
                    "sampling_time": time.perf_counter() - self.started,
                    "worker_time": run.seconds,
                }
                return assemble(model, *kept.first(min(run.kept)), settings)

            return self.driver.complete(sampler, run, self.goal, collect)

        writer = StoreWriter(folder, self.started)
        writer.goal = self.goal._asdict()
        run = Run(begun, self.lengths, writer)
        writer.steps = identity.describe_steps(sampler.step)
        if isinstance(sampler, Ladder):
            writer.ladder = (sampler.modes,)
        described = {"seed": str(self.seed), "keep": self.keep, "model": identity.describe(model)}
        writer.create(groups, recipe_of(model).written(), run, **described)
        return self.driver.complete_stored(sampler, run, writer, model)

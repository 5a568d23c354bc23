"""``fit``: sampling with thinning, parallel chains and a check of the answer."""

import json
import os
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from custom_steps.glue.graph import Model
from svm_zoo.analysis.diagnosis import diagnose
from svm_zoo.chains.chain import Sampler
from svm_zoo.chains.lengths import MAX_CHAINS, choose_lengths, refuse_too_many_draws
from svm_zoo.chains.run import InMemory, Run
from svm_zoo.chains.starts import Starts
from svm_zoo.data import checks
from svm_zoo.fitting.driver import Driver, Steps, compound
from svm_zoo.fitting.goal import Goal
from svm_zoo.model.recipe import recipe_of
from svm_zoo.scheduling.schedule import checked_model
from svm_zoo.storage import identity
from svm_zoo.storage.folder import Folder
from svm_zoo.storage.results import Result, assemble, container, labelled_groups
from svm_zoo.storage.writer import Writer


def fit(
    model: Model = None,
    *,
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    cores: int | None = None,
    thin: int | None = None,
    seed: int | None = None,
    progressbar: bool = True,
    step: Steps = None,
    until_rhat: float | None = None,
    until_ess: float | None = None,
    max_sweeps: int | None = None,
    start_method: str | None = None,
    executor: Any = None,
    store: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    keep: Sequence[str] | None = None,
) -> Result:
    """Sample a model from dispersed starts, and warn if the chains disagree.

    With no lengths and no goal given, and two chains or more, the run is doubled until ``diagnose``
    is satisfied and 95% of h and of the responses have 200 effective draws. It is thinned as it
    grows, so each chain ends with 500 draws. No chain goes past 32,000 sweeps after its tuning, and
    Ctrl-C during a doubling gives the draws so far.

    Returns what ``pm.sample`` does: ``InferenceData`` under PyMC 5, a ``DataTree`` under PyMC 6.

    Parameters
    ----------
    draws, tune, thin
        Each chain discards ``tune`` sweeps, then keeps every ``thin``-th until it has ``draws``.
        The defaults grow with the model; but if you set ``draws``, ``thin`` defaults to 1.
    cores
        The number of processes. One seed gives the same draws whatever it is.
    step
        The default is ``steps(model)``. ``steps(model, method="armh")`` is the papers' scheme.
        Variables that the steps given leave out get their default ones.
    until_rhat, until_ess, max_sweeps
        Keep doubling the run, and ``thin`` with it, until 95% of each quantity in ``diagnose``
        reach this R-hat and bulk ESS. No chain goes past ``max_sweeps`` (by default eight times
        the first run's). Given alone, ``max_sweeps`` replaces the cap of a default run.
    start_method
        ``multiprocessing``'s: by default ``"fork"`` on Linux, and ``"spawn"`` elsewhere.
    executor
        Runs the chains in place of local processes: any ``concurrent.futures`` executor, or a
        Dask ``Client``. The draws are the same.
    store, overwrite
        A folder to stream the run to, for ``load`` and ``resume``. A run that is there already is
        replaced only with ``overwrite=True``. With ``until_*``, doubling doubles ``draws``.
    keep
        The names of the variables to keep, by default all.
    """
    started, model = time.perf_counter(), checked_model(model)
    lengths, keep = choose_lengths(model, draws, tune, thin), _checked_keep(model, keep)
    chains = checks.whole_number("chains", chains, 1, MAX_CHAINS)
    seeds = np.random.SeedSequence(None if seed is None else checks.whole_number("seed", seed, 0))
    is_open = draws is None and tune is None and thin is None and chains > 1
    goal = Goal.checked(until_rhat, until_ess, max_sweeps, lengths, is_open)
    checks.known("overwrite", overwrite, (True, False))
    if (folder := None if store is None else Folder(store)) is None:
        goal.refuse_unreachable(chains, lengths.draws)
    else:
        folder.refuse_to_replace(overwrite)

    with Driver(cores, executor, start_method, progressbar) as driver:
        sampler, starts = Sampler(model, compound(model, step), keep), Starts(model)
        generators = map(np.random.default_rng, seeds.spawn(chains))
        sweeps = lengths.tune, lengths.draws * lengths.thin
        begun = [sampler.start(starts(rng), rng, *sweeps) for rng in generators]
        one_draw = sampler.record(begun[0].point)
        refuse_too_many_draws(one_draw, chains * lengths.draws, folder.path if folder else None)
        trial = sampler.advance(begun[0], 1, 1, False)  # compile here, and not in each worker
        rows = ({name: x[None] for name, x in part.items()} for part in trial[1:3])
        groups = labelled_groups(model, next(rows), next(rows), {})
        if study := recipe_of(model).notes.get("study"):
            groups["posterior"].attrs["sources"] = json.dumps(study["files"])
        if keep is not None and goal.is_set:
            diagnose(container(groups))  # says now if it needs a variable that is not kept

        if folder is None:
            kept = InMemory()
            run = Run(begun, lengths, kept)

            def collect() -> Result:
                settings = {
                    "tuning_steps": run.lengths.tune,
                    "thin": run.lengths.thin,
                    "seed": str(seeds.entropy),
                    "sampling_time": time.perf_counter() - started,
                    "worker_time": run.seconds,
                }
                return assemble(model, *kept.first(min(run.kept)), settings)

            return driver.complete(sampler, run, goal, collect)

        with folder.locked():
            folder.refuse_to_replace(overwrite)  # another writer may have come and gone
            writer = Writer(folder)
            writer.goal, run = goal._asdict(), Run(begun, lengths, writer)
            writer.steps = identity.describe_steps(sampler.step)
            writer.create(
                groups,
                recipe_of(model).written(),
                run,
                seed=str(seeds.entropy),
                keep=keep,
                model=identity.describe(model),
            )
            return driver.complete_stored(sampler, run, writer, model)


def _checked_keep(model: Model, keep: Sequence[str] | None) -> list[str] | None:
    if keep is None:
        return None
    choices = [variable.name for variable in (*model.free_RVs, *model.deterministics)]
    if not (names := checks.known_names("variable in keep:", keep, choices)):
        raise ValueError("keep is empty. Name at least one variable, or leave it out.")
    return list(map(str, names))

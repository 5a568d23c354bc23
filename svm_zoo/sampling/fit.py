"""``fit``: sampling with thinning, parallel chains and a check of the answer."""

import os
import time
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np

from custom_steps.glue.graph import Model
from custom_steps.glue.reference import reference
from svm_zoo.data import checks
from svm_zoo.model.results import Result
from svm_zoo.sampling.chain import Sampler
from svm_zoo.sampling.driver import Driver, Steps, compound
from svm_zoo.sampling.goal import Goal
from svm_zoo.sampling.job import Job, Warm
from svm_zoo.sampling.lengths import MAX_CHAINS, choose_lengths, refuse_too_many_draws
from svm_zoo.sampling.schedule import checked_model
from svm_zoo.sampling.store.folder import Folder
from svm_zoo.sampling.tempering.of_effects import prior_paths_of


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
    tempering: bool | None = None,
) -> Result:
    """Sample a model from dispersed starts, and warn if the chains disagree.

    With no lengths and no goal given, and two chains or more, the run is doubled until ``diagnose``
    is satisfied and 95% of h and of the responses have 200 effective draws. It is thinned as it
    grows, so each chain ends with 500 draws. No chain goes past 32,000 sweeps after its tuning, and
    chains that would not agree by then stop sooner. Either way the draws are kept, and Ctrl-C
    during a doubling gives those so far.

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
    tempering
        Makes each chain a ladder of models, whose prior of A tightens until h leaves the mean.
        Neighbours swap their points, so that a chain can cross between modes in which h is a factor
        for the mean. The draws are the model's own, and a sweep costs ten times as much or more.
        A small model also jumps between the modes that short runs have found.
    """
    return sampled(warm=None, **locals())


def sampled(
    model: Model,
    warm: Warm | None,
    *,
    draws: int | None,
    tune: int | None,
    chains: int,
    thin: int | None,
    seed: int | None,
    step: Steps,
    until_rhat: float | None,
    until_ess: float | None,
    max_sweeps: int | None,
    store: str | os.PathLike[str] | None,
    overwrite: bool,
    keep: Sequence[str] | None,
    tempering: bool | None,
    **workers: Any,
) -> Result:
    """``fit``, from dispersed starts or from those of an earlier run."""
    started = time.perf_counter()
    model = checked_model(model)
    lengths = choose_lengths(model, draws, tune, thin)
    keep = _checked_keep(model, keep)
    chains = checks.whole_number("chains", chains, 1, MAX_CHAINS)
    seeds = np.random.SeedSequence(None if seed is None else checks.whole_number("seed", seed, 0))
    entropy: Any = seeds.entropy
    is_open = draws is None and tune is None and thin is None and chains > 1
    is_open |= warm is not None and warm.is_open
    goal = Goal.checked(until_rhat, until_ess, max_sweeps, lengths, is_open)
    checks.known("overwrite", overwrite, (True, False))
    if checks.known("tempering", tempering, (True, False, None)):
        prior_paths_of(model)
        if step is not None:
            raise ValueError("Tempering builds its own steps for each rung. Leave out `step`.")
    folder = None if store is None else Folder(store)
    if folder is None:
        goal.refuse_unreachable(chains, lengths.draws)
    else:
        folder.refuse_to_replace(overwrite)

    with Driver(**workers, depth=2) as driver, ExitStack() as held:
        sampler = Sampler(model, compound(model, step), keep)
        one_draw = sampler.record(reference(model).point)
        refuse_too_many_draws(one_draw, chains * lengths.draws, folder.path if folder else None)
        if folder is not None:
            held.enter_context(folder.locked())
            folder.refuse_to_replace(overwrite)  # another writer may have come and gone
        job = Job(model, chains, lengths, goal, entropy, keep, folder, driver, started, warm)
        return job.tempered() if tempering else job.plain(sampler)


def _checked_keep(model: Model, keep: Sequence[str] | None) -> list[str] | None:
    if keep is None:
        return None
    choices = [variable.name for variable in (*model.free_RVs, *model.deterministics)]
    names = checks.known_names("variable in keep:", keep, choices)
    if not names:
        raise ValueError("keep is empty. Name at least one variable, or leave it out.")
    return list(map(str, names))

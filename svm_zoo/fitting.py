"""``fit``: sampling with thinning, parallel chains and a check of the answer."""

import math
import numbers
import time
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from pymc.step_methods.compound import BlockedStep, CompoundStep, flatten_steps
from rich.progress import Progress, TaskID
from threadpoolctl import threadpool_limits

from custom_steps.graph import Model
from svm_zoo.analysis.diagnosis import Diagnosis, diagnose
from svm_zoo.data import checks
from svm_zoo.sampling.chains import Sampler
from svm_zoo.sampling.executors import checked_cores, checked_executor, progress_bar
from svm_zoo.sampling.lengths import Lengths, choose_lengths, refuse_too_many_draws
from svm_zoo.sampling.results import Result, assemble
from svm_zoo.sampling.run import Run
from svm_zoo.sampling.schedule import checked_model, schedule_for, steps
from svm_zoo.sampling.starts import Starts
from svm_zoo.sampling.workers import workers

_DEFAULT_CAP = 8  # times the first run's sweeps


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
    step: BlockedStep | CompoundStep | Sequence[BlockedStep] | None = None,
    until_rhat: float | None = None,
    until_ess: float | None = None,
    max_sweeps: int | None = None,
    start_method: str | None = None,
    executor: Any = None,
) -> Result:
    """Sample a model from dispersed starts, and warn if the chains disagree.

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
        the first run's).
    start_method
        ``multiprocessing``'s: by default ``"fork"`` on Linux, and ``"spawn"`` elsewhere.
    executor
        Runs the chains in place of local processes: any ``concurrent.futures`` executor, or a
        Dask ``Client``. The draws are the same.
    """
    started, model = time.perf_counter(), checked_model(model)
    lengths = choose_lengths(model, draws, tune, thin)
    chains = checks.whole_number("chains", chains, 1)
    executor = checked_executor(executor)
    cores = min(chains, checked_cores(cores)) if executor is None else chains
    seeds = np.random.SeedSequence(None if seed is None else checks.whole_number("seed", seed, 0))
    goal = _Goal(until_rhat, until_ess, max_sweeps, lengths, chains)

    bar = progress_bar(progressbar)
    with threadpool_limits(1), bar:
        task = bar.add_task("Compiling", total=None)
        bar.refresh()
        sampler, starts = Sampler(model, _compound(model, step)), Starts(model)
        generators = map(np.random.default_rng, seeds.spawn(chains))
        sweeps = lengths.tune, lengths.draws * lengths.thin
        run = Run([sampler.start(starts(rng), rng, *sweeps) for rng in generators], lengths)
        refuse_too_many_draws(sampler.record(run.chains[0].point), chains * lengths.draws)
        sampler.advance(run.chains[0], 1, 1, True)  # compile here, and not once in each worker

        with workers(sampler, cores, start_method, executor) as submit:
            while True:
                bar.reset(task, total=run.sweeps_left(), description=f"Sweeps of {chains} chains")
                run.finish(submit, cores, partial(_show_progress, bar, task))
                settings = {
                    "tuning_steps": run.lengths.tune,
                    "thin": run.lengths.thin,
                    "seed": str(seeds.entropy),
                    "sampling_time": time.perf_counter() - started,
                    "worker_time": run.seconds,
                }
                result = assemble(model, run.draws, run.statistics, settings)
                diagnosis = diagnose(result)
                if goal.is_met(diagnosis) or not goal.allows_doubling(run.lengths):
                    break
                run.double()

    if not goal.is_met(diagnosis):
        message = f"The R-hat and ESS asked for were not reached within max_sweeps={goal.cap}."
        warnings.warn(message, stacklevel=2)
    if not diagnosis.converged:
        warnings.warn(diagnosis.verdict, stacklevel=2)
    return result


def _show_progress(bar: Progress, task: TaskID, sweeps: int) -> None:
    bar.update(task, advance=sweeps, refresh=True)


def _compound(
    model: Model, step: BlockedStep | CompoundStep | Sequence[BlockedStep] | None
) -> CompoundStep:
    if step is None:
        return steps(model)
    given = flatten_steps(CompoundStep(step) if isinstance(step, Sequence) else step)
    held = {value for method in given for value in method.vars}
    left = [value for value in model.value_vars if value not in held]
    return CompoundStep([*given, *(schedule_for(model, left).methods if left else [])])


class _Goal:
    """When a run may stop."""

    def __init__(
        self, rhat: float | None, ess: float | None, cap: int | None, lengths: Lengths, chains: int
    ) -> None:
        for name, value, least in ("until_rhat", rhat, 1), ("until_ess", ess, 0):
            if value is not None and not (isinstance(value, numbers.Real) and value > least):
                raise ValueError(f"{name} must be a number above {least}, not {value!r}.")
        if ess is not None and ess > chains * lengths.draws / 2:
            raise ValueError(
                f"until_ess={ess} is out of reach with {chains * lengths.draws} draws in all. "
                f"Keep at least draws={math.ceil(2 * ess / chains)} in each chain."
            )
        first = lengths.tune + lengths.draws * lengths.thin
        self.rhat, self.ess = rhat, ess
        self.cap = checks.whole_number(
            "max_sweeps", _DEFAULT_CAP * first if cap is None else cap, first
        )

    def is_met(self, diagnosis: Diagnosis) -> bool:
        table = diagnosis.summary
        agreed = self.rhat is None or (table["rhat_95"] <= self.rhat).all()
        return bool(agreed and (self.ess is None or (table["ess_5"] >= self.ess).all()))

    def allows_doubling(self, lengths: Lengths) -> bool:
        return lengths.tune + 2 * lengths.draws * lengths.thin <= self.cap

"""What ``fit`` and ``resume`` share: workers, a progress bar, doubling, and the verdict."""

import os
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, suppress
from typing import Any, Self, TypeAlias

from numba.core import event
from pymc.step_methods.compound import BlockedStep, CompoundStep, flatten_steps
from threadpoolctl import threadpool_limits

from custom_steps.glue.graph import Model
from svm_zoo.analysis.diagnosis import Diagnosis, diagnose
from svm_zoo.analysis.verdicts import verdict_in
from svm_zoo.model.recipe import recipe_of
from svm_zoo.model.record import FINGERPRINT
from svm_zoo.model.results import NotKeptError, Result
from svm_zoo.sampling.chain import Sampler
from svm_zoo.sampling.executors import checked_cores, checked_executor, death_notice, progress_bar
from svm_zoo.sampling.goal import DEFAULT_ESS, Goal, worst
from svm_zoo.sampling.run import Run
from svm_zoo.sampling.schedule import schedule_for, steps
from svm_zoo.sampling.signals import stopping_on_sigterm, uninterrupted
from svm_zoo.sampling.store.loading import open_result, with_model
from svm_zoo.sampling.store.writer import StoreWriter
from svm_zoo.sampling.workers import workers

Steps: TypeAlias = BlockedStep | CompoundStep | Sequence[BlockedStep] | None


class _Notice(event.Listener):
    """Speaks when a kernel is first found to be missing from numba's cache."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        self._process = os.getpid()

    def on_start(self, compiling: Any) -> None:
        is_ours = str(compiling.data["dispatcher"].py_func.__module__).startswith("custom_steps")
        if is_ours and self._process == os.getpid():  # and not a forked worker's
            self._process = 0
            self._say("Compiling the samplers. It takes a minute or so, once for an installation.")

    def on_end(self, compiling: Any) -> None:
        pass


class Driver:
    """Inside its context BLAS has one thread, and the bar shows.

    Its warnings point at the line that is ``depth`` calls above the one that enters it.
    """

    def __init__(
        self,
        cores: int | None,
        executor: Any,
        start_method: str | None,
        progressbar: bool,
        depth: int = 1,
    ) -> None:
        self._executor = checked_executor(executor)
        self.cores = checked_cores(cores)
        self._start_method = start_method
        self._bar = progress_bar(progressbar)
        self._stack = ExitStack()
        self._warnings = list[str]()
        self._depth = depth

    def __enter__(self) -> Self:
        self._stack.enter_context(threadpool_limits(1))
        self._task = self._stack.enter_context(self._bar).add_task("Compiling", total=None)
        self._bar.refresh()
        self._stack.enter_context(event.install_listener("numba:compile", _Notice(self.say)))
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()
        for message in self._warnings:
            warnings.warn(message, stacklevel=2 + self._depth)

    def complete(
        self, sampler: Sampler, run: Run, goal: Goal, collect: Callable[[], Result]
    ) -> Result:
        first_thin = run.lengths.thin
        try:
            result, diagnosis = self._sample(sampler, run, goal, collect)
        except BrokenExecutor as error:
            error.add_note(death_notice(self._start_method))
            raise
        except KeyboardInterrupt:
            # The user asked for no doubling, and a run in memory would be lost with it.
            if not (goal.verdict and run.lengths.thin > first_thin) or isinstance(
                run.keeper, StoreWriter
            ):
                raise
            self.warn("The run was interrupted. These are its draws so far.")
            result = collect()
            diagnosis = diagnose(result)
        if diagnosis is not None and not diagnosis.converged:
            self.warn(diagnosis.verdict)
        return result

    def finish(self, sampler: Sampler, run: Run, description: str) -> None:
        """A run that is neither doubled nor diagnosed."""
        cores = self._cores_for(run)
        sampler.advance(run.chains[0], 1, 1, False)  # compile here, and not in each worker
        with workers(sampler, cores, self._start_method, self._executor) as submit:
            self._bar.reset(self._task, total=run.sweeps_left(), description=description)
            run.finish(submit, cores, self._show)

    def try_diagnosis(self, first_draw: Result) -> None:
        """It says now, and not after the run, if it needs a variable that is not kept."""
        diagnose(first_draw)

    def announce(self, description: str) -> None:
        self._bar.update(self._task, description=description, refresh=True)

    def _sample(
        self, sampler: Sampler, run: Run, goal: Goal, collect: Callable[[], Result]
    ) -> tuple[Result, Diagnosis | None]:
        cores = self._cores_for(run)
        description = f"Sweeps of {len(run.chains)} chains"
        if goal.verdict:
            self.say(
                f"The run goes on until the chains agree and hold {DEFAULT_ESS} effective draws, "
                f"for at most {goal.cap:,} sweeps each."
            )
        with workers(sampler, cores, self._start_method, self._executor) as submit:
            while True:
                self._bar.reset(self._task, total=run.sweeps_left(), description=description)
                run.finish(submit, cores, self._show)
                result = collect()
                try:
                    diagnosis = diagnose(result)
                except NotKeptError as error:
                    self.warn(f"The chains' agreement was not checked. {error}")
                    return result, None
                if goal.is_met(diagnosis):
                    return result, diagnosis
                rungs = max(map(sampler.cost, run.chains))
                if not goal.allows_doubling(run.lengths, rungs):
                    self.warn(goal.missed())
                    return result, diagnosis
                if goal.is_out_of_reach(diagnosis, run.lengths, rungs):
                    self.warn(goal.given_up(run.lengths))
                    return result, diagnosis
                with uninterrupted():
                    run.keeper.double(run)
                description = "R-hat {:.2f}, ESS {:.0f}: going on".format(*worst(diagnosis))

    def complete_stored(
        self, sampler: Sampler, run: Run, writer: StoreWriter, model: Model
    ) -> Result:
        def collect() -> Result:
            writer.commit(run)
            result = open_result(writer.folder)
            # Only the model knows a user's equations, or what an earlier release's families gave.
            has_code = FINGERPRINT in model.coords or recipe_of(model).spec.priors.families
            return with_model(result, model) if has_code else result

        path = writer.folder.path
        safe = f"The run in {path} is safe up to its last checkpoint, and `resume` goes on with it."
        try:
            with stopping_on_sigterm():
                result = self.complete(sampler, run, Goal(**writer.goal), collect)
                writer.commit(run, verdict_in(result))
                return result
        except OSError as error:
            raise OSError(error.errno, f"{error.strerror or error}. {safe}") from error
        except BrokenExecutor as error:
            writer.commit(run)
            raise ChildProcessError(f"{death_notice(self._start_method)} {safe}") from error
        except KeyboardInterrupt as error:
            with suppress(OSError, KeyboardInterrupt):  # a second Ctrl-C does not wait
                writer.commit(run)
            error.add_note(safe)
            raise

    def _cores_for(self, run: Run) -> int:
        return min(len(run.chains), self.cores) if self._executor is None else len(run.chains)

    def warn(self, message: str) -> None:
        """Once the bar is done."""
        self._warnings.append(message)

    def say(self, message: str) -> None:
        if not self._bar.disable:
            self._bar.console.print(message, highlight=False)

    def _show(self, sweeps: int) -> None:
        self._bar.update(self._task, advance=sweeps, refresh=True)


def compound(model: Model, step: Steps) -> CompoundStep:
    if step is None:
        return steps(model)
    given = flatten_steps(CompoundStep(step) if isinstance(step, Sequence) else step)
    held = {value for method in given for value in method.vars}
    left = [value for value in model.value_vars if value not in held]
    return CompoundStep([*given, *(schedule_for(model, left).methods if left else [])])

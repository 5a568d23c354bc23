"""Running many refits on any executor, each once."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import cloudpickle
import numpy as np

from custom_steps.glue.graph import Model
from svm_zoo.analysis.convergence import LEAST_DRAWS
from svm_zoo.data import checks
from svm_zoo.evaluation.one_refit import Build, Outcome, Refit, Summary, perform
from svm_zoo.evaluation.refit_cache import RefitCache, key_of
from svm_zoo.sampling import executors
from svm_zoo.sampling.lengths import MAX_CHAINS, choose_lengths
from svm_zoo.sampling.signals import stopping_on_sigterm


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """The keywords that backtests, marginal likelihoods and sensitivity grids share."""

    draws: int | None = None
    tune: int | None = None
    thin: int | None = None
    chains: int = 2
    seed: int | None = None
    cores: int | None = None
    executor: Any = None
    store: str | os.PathLike[str] | None = None
    progressbar: bool = True

    @classmethod
    def of(cls, keywords: dict[str, Any]) -> "Sampling":
        checks.known_names("keyword", list(keywords), [field.name for field in fields(cls)])
        return cls(**keywords)

    def __post_init__(self) -> None:
        checks.whole_number("chains", self.chains, 1, MAX_CHAINS)
        if self.draws is not None:
            checks.whole_number("draws", self.draws, LEAST_DRAWS)
        if self.seed is not None:
            checks.whole_number("seed", self.seed, 0)
        elif self.store is not None:
            raise ValueError("A store needs a `seed`, by which a later call finds these refits.")


def run_refits(build: Build, first: Model, refits: list[Refit], how: Sampling) -> Summary:
    """The refits' summaries, stacked. ``first`` is the first one's model."""
    lengths = choose_lengths(first, how.draws, how.tune, how.thin)
    cache = RefitCache(how.store)
    seed = np.random.SeedSequence(how.seed).entropy
    keys: dict[int | None, str] = {None: ""}
    done: dict[int | None, Outcome] = {}
    held: dict[int, dict[str, Outcome]] = {}
    waiting = list(range(len(refits)))
    running: dict[Future[Outcome], int] = {}

    stopping = nullcontext() if how.store is None else stopping_on_sigterm()
    with (
        stopping,
        executors.progress_bar(how.progressbar) as bar,
        _submitter(how) as (submit, at_once),
    ):
        task = bar.add_task("Refits", total=len(refits))
        try:
            while waiting or running:
                ready = [i for i in waiting if refits[i].parent in (None, *done)]
                for i in ready[: (at_once or len(refits)) - len(running)]:
                    waiting.remove(i)
                    refit = refits[i]
                    settings = (lengths, how.chains, seed)
                    parent = done.get(refit.parent)
                    keys[i] = key_of(refit, parent, keys[refit.parent], *settings)
                    held[i] = cache.take(keys[i])
                    marks = None if how.store is None else list(held[i])
                    job = build, refit, *settings, parent and parent.ends, marks
                    running[submit(cloudpickle.dumps(job))] = i
                finished = wait(running, return_when=FIRST_COMPLETED).done
                for future in sorted(finished, key=lambda x: x.exception() is not None):
                    i = running.pop(future)
                    outcome = future.result()
                    if outcome.mark not in held[i]:
                        cache.put(keys[i], outcome)
                    done[i] = held.pop(i).get(outcome.mark, outcome)
                    bar.update(task, advance=1, refresh=True)
        except BrokenExecutor as error:
            kept = "Call again to go on." if how.store else "Set `store` to keep finished refits."
            raise RuntimeError(f"{executors.death_notice()} {kept}") from error
        finally:
            for future in running:
                future.cancel()
    summaries = [done[i].summary for i in range(len(refits))]
    return {name: np.array([summary[name] for summary in summaries]) for name in summaries[0]}


@contextmanager
def _submitter(how: Sampling) -> Iterator[tuple[Callable[[bytes], Future[Outcome]], int | None]]:
    """A function that starts a refit, and how many may be under way."""
    executor = executors.checked_executor(how.executor)
    cores = executors.checked_cores(how.cores)
    if executor is None and cores == 1:
        yield partial(executors.run_here, perform), 1
        return
    with nullcontext(executor) if executor else executors.local_processes(cores) as pool:
        yield (lambda job: pool.submit(perform, job)), None

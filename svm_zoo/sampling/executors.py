"""Where work runs: local processes, or the user's executor."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

import loky
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

from svm_zoo.data import checks
from svm_zoo.sampling.signals import STOPS

# A model's steps share caches, so the threads of one process take turns.
TURN = threading.RLock()
# Forked workers inherit the compiled kernels, and need no `__main__` guard in a script.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"
_MOST_ON_WINDOWS = 61  # workers


def checked_cores(cores: int | None) -> int:
    if cores is not None:
        return checks.whole_number("cores", cores, 1)
    return int(loky.cpu_count())  # within this process's affinity, and a container's quota


def death_notice(start_method: str | None = None) -> str:
    guard = " In a script, put the call under `if __name__ == '__main__':`."
    is_forked = (start_method or START_METHOD) == "fork"
    return "A worker died, perhaps for lack of memory." + guard * (not is_forked)


def checked_executor(executor: Any) -> Executor | None:
    if hasattr(executor, "get_executor"):  # Dask's Client
        return executor.get_executor(pure=False)
    if executor is not None and not isinstance(executor, Executor):
        raise ValueError(
            "executor must be a concurrent.futures executor or a Dask Client, not "
            f"{type(executor).__name__}. For local processes, set `cores`."
        )
    return executor


@contextmanager
def local_processes(cores: int, start_method: str | None = None) -> Iterator[Executor]:
    context = multiprocessing.get_context(start_method or START_METHOD)
    others = set(multiprocessing.active_children())
    cores = min(cores, _MOST_ON_WINDOWS) if sys.platform == "win32" else cores
    pool = ProcessPoolExecutor(cores, context, _follow_the_parent)
    try:
        yield pool
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()  # or Ctrl-C would wait for whole refits
        # The pool would wait for ever for the rest of a half-sent result, unless its pipe ends.
        pool._result_queue._writer.close()  # type: ignore[attr-defined]
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def run_here(function: Callable[..., Any], *arguments: Any) -> Future[Any]:
    future: Future[Any] = Future()
    future.set_result(function(*arguments))
    return future


def progress_bar(shown: bool) -> Progress:
    columns = *Progress.get_default_columns(), MofNCompleteColumn(), TimeElapsedColumn()
    # No refresh thread: the workers may be forked.
    return Progress(*columns, console=Console(stderr=True), auto_refresh=False, disable=not shown)


def _follow_the_parent() -> None:
    """Leave stopping to it, and end when it is killed: an orphan would wait for work for ever."""

    def watch() -> None:
        parent = multiprocessing.parent_process()
        if parent:
            parent.join()
            os._exit(1)

    for number in STOPS:
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()

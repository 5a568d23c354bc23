"""The processes that advance chains, each with one BLAS thread."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial

import cloudpickle
from threadpoolctl import threadpool_limits

from svm_zoo.sampling.chains import Chain, Sampler, Stretch

Submit = Callable[[Chain, int, int, bool], Future[Stretch]]

_sampler: Sampler  # a worker's own


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def workers(sampler: Sampler, cores: int, start_method: str | None) -> Iterator[Submit]:
    """A function with the arguments of ``Sampler.advance`` that returns a future."""
    if cores == 1:
        yield partial(_advance_here, sampler)
        return
    # Forked workers inherit the compiled kernels, and need no `__main__` guard in a script.
    context = multiprocessing.get_context(
        start_method or ("fork" if sys.platform == "linux" else "spawn")
    )
    pool = ProcessPoolExecutor(cores, context, _adopt, (cloudpickle.dumps(sampler),))
    try:
        yield lambda *plan: pool.submit(_advance, *plan)
    finally:
        pool.shutdown(cancel_futures=True)


def _advance_here(
    sampler: Sampler, chain: Chain, count: int, thin: int, tuning: bool
) -> Future[Stretch]:
    future: Future[Stretch] = Future()
    future.set_result(sampler.advance(chain, count, thin, tuning))
    return future


def _adopt(pickled: bytes) -> None:
    global _sampler
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    _sampler = cloudpickle.loads(pickled)
    threadpool_limits(1)


def _advance(chain: Chain, count: int, thin: int, tuning: bool) -> Stretch:
    return _sampler.advance(chain, count, thin, tuning)

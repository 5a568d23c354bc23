"""Advancing chains on an executor, with one BLAS thread in each process."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager, nullcontext
from functools import cache, partial
from uuid import uuid4

import cloudpickle
from threadpoolctl import ThreadpoolController

from svm_zoo.sampling.chain import Chain, Sampler, Stretch
from svm_zoo.sampling.executors import START_METHOD, TURN, local_processes, run_here
from svm_zoo.sampling.signals import uninterrupted

Submit = Callable[[Chain, int, int, bool], Future[Stretch]]
# A process keeps its last sampler. A forked one finds its parent's, with all that it has compiled.
_ADOPTED: dict[bytes, Sampler] = {}


@contextmanager
def workers(
    sampler: Sampler, cores: int, start_method: str | None = None, executor: Executor | None = None
) -> Iterator[Submit]:
    """A function with the arguments of ``Sampler.advance`` that returns a future."""
    if executor is None and cores == 1:
        # An exception from a signal's handler can crash numba as it hands back a kernel's result.
        yield uninterrupted()(partial(run_here, sampler.advance))
        return
    with nullcontext(executor) if executor else local_processes(cores, start_method) as pool:
        # Each task carries the sampler, so that a worker can die or join at any time. For a forked
        # worker a name is enough.
        is_forked = executor is None and (start_method or START_METHOD) == "fork"
        pickled = uuid4().bytes if is_forked else cloudpickle.dumps(sampler)
        if is_forked:
            _ADOPTED[pickled] = sampler
        try:
            yield lambda *plan: pool.submit(_advance, pickled, *plan)
        finally:
            _ADOPTED.pop(pickled, None)


def _advance(pickled: bytes, chain: Chain, count: int, thin: int, tuning: bool) -> Stretch:
    with TURN:
        sampler = _ADOPTED.get(pickled)
        if sampler is None:
            _ADOPTED.clear()
            sampler = _ADOPTED[pickled] = cloudpickle.loads(pickled)
        with _libraries().limit(limits=1):
            return sampler.advance(chain, count, thin, tuning)


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()

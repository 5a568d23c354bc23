"""Advancing chains on an executor, with one BLAS thread in each process."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager, nullcontext
from functools import lru_cache, partial

import cloudpickle
from threadpoolctl import ThreadpoolController

from svm_zoo.chains.chain import Chain, Sampler, Stretch
from svm_zoo.chains.executors import TURN, local_processes, run_here

Submit = Callable[[Chain, int, int, bool], Future[Stretch]]


@contextmanager
def workers(
    sampler: Sampler, cores: int, start_method: str | None = None, executor: Executor | None = None
) -> Iterator[Submit]:
    """A function with the arguments of ``Sampler.advance`` that returns a future."""
    if executor is None and cores == 1:
        yield partial(run_here, sampler.advance)
        return
    with nullcontext(executor) if executor else local_processes(cores, start_method) as pool:
        # Each task carries the sampler, so that a worker can die or join at any time.
        pickled = cloudpickle.dumps(sampler)
        yield lambda *plan: pool.submit(_advance, pickled, *plan)


def _advance(pickled: bytes, chain: Chain, count: int, thin: int, tuning: bool) -> Stretch:
    with TURN:
        sampler, libraries = _adopt(pickled)
        with libraries.limit(limits=1):
            return sampler.advance(chain, count, thin, tuning)


@lru_cache(maxsize=1)
def _adopt(pickled: bytes) -> tuple[Sampler, ThreadpoolController]:
    return cloudpickle.loads(pickled), ThreadpoolController()

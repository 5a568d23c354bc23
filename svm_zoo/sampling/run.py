"""Several chains, advanced in short stretches by a few workers, with their draws in memory."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait

import numpy as np

from custom_steps.kernels import Array
from svm_zoo.sampling.chains import Chain, Stretch
from svm_zoo.sampling.lengths import Lengths
from svm_zoo.sampling.workers import Submit

_STRETCH_SECONDS = 1.0  # short enough for a live progress bar; the draws do not depend on it


class Run:
    def __init__(self, chains: list[Chain], lengths: Lengths) -> None:
        self.chains, self.lengths = chains, lengths
        self.tuned, self.kept = [0] * len(chains), [0] * len(chains)
        self.draws: dict[str, Array] = {}
        self.statistics: dict[str, Array] = {}
        self.seconds = 0.0  # summed over the workers
        self._sweeps_a_stretch = 1

    def sweeps_left(self) -> int:
        draws, tune, thin = self.lengths
        return sum(
            tune - t + (draws - k) * thin for t, k in zip(self.tuned, self.kept, strict=True)
        )

    def finish(self, submit: Submit, cores: int, report: Callable[[int], None]) -> None:
        """Advance the chains in turn until each has all its draws; report sweeps as they end."""
        waiting = deque(range(len(self.chains)))
        running: dict[Future[Stretch], tuple[int, int, int, bool]] = {}
        while waiting or running:
            while waiting and len(running) < cores:
                i = waiting.popleft()
                plan = self._plan(i)
                running[submit(self.chains[i], *plan)] = (i, *plan)
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                i, count, thin, tuning = running.pop(future)
                self._absorb(i, future.result(), count, thin, tuning)
                report(count * thin)
                if self.kept[i] < self.lengths.draws:
                    waiting.append(i)

    def double(self) -> None:
        """Thin twice as hard, which makes room for as many sweeps again in the same memory."""
        half = self.lengths.draws // 2
        odd = self.lengths.draws % 2  # the last draw stays, so that the spacing stays even
        for chain in (chain for array in self.draws.values() for chain in array):
            chain[:half] = chain[odd + 1 :: 2]
        for array in self.statistics.values():
            array[:, :half] = (array[:, odd::2] + array[:, odd + 1 :: 2]) / 2
        self.kept = [half] * len(self.chains)
        self.lengths = self.lengths._replace(thin=2 * self.lengths.thin)

    def _plan(self, i: int) -> tuple[int, int, bool]:
        draws, tune, thin = self.lengths
        if self.tuned[i] < tune:
            return min(self._sweeps_a_stretch, tune - self.tuned[i]), 1, True
        return min(max(1, self._sweeps_a_stretch // thin), draws - self.kept[i]), thin, False

    def _absorb(self, i: int, stretch: Stretch, count: int, thin: int, tuning: bool) -> None:
        self.chains[i] = stretch.chain
        self.seconds += stretch.seconds
        self._sweeps_a_stretch = max(1, int(_STRETCH_SECONDS * count * thin / stretch.seconds))
        if tuning:
            self.tuned[i] += count
            return
        for store, new in (self.draws, stretch.draws), (self.statistics, stretch.statistics):
            for name, rows in new.items():
                if name not in store:
                    shape = (len(self.chains), self.lengths.draws, *rows.shape[1:])
                    store[name] = np.empty(shape, rows.dtype)
                store[name][i, self.kept[i] : self.kept[i] + count] = rows
        self.kept[i] += count

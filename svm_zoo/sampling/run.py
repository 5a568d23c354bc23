"""Several chains, advanced in short stretches by a few workers."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Protocol

import numpy as np

from custom_steps.kernels import Array
from svm_zoo.sampling.chain import Chain, Stretch
from svm_zoo.sampling.lengths import Lengths
from svm_zoo.sampling.signals import uninterrupted
from svm_zoo.sampling.workers import Submit

_STRETCH_SECONDS = 1.0  # short enough for a live progress bar; the draws do not depend on it


class Keeper(Protocol):
    """Where a run's draws go."""

    def add(self, run: "Run", chain: int, stretch: Stretch) -> None:
        """Take the draws that follow ``run.kept[chain]``."""

    def pause(self, run: "Run") -> None:
        """Called whenever the run's counts agree with its chains' states."""

    def double(self, run: "Run") -> None:
        """Plan as many sweeps again."""


class Run:
    def __init__(self, chains: list[Chain], lengths: Lengths, keeper: Keeper) -> None:
        self.chains = chains
        self.lengths = lengths
        self.keeper = keeper
        self.tuned = [0] * len(chains)
        self.kept = [0] * len(chains)
        self.seconds = 0.0  # summed over the workers
        self._sweeps_a_stretch = 1

    def sweeps_left(self) -> int:
        draws, tune, thin = self.lengths
        return sum(
            tune - t + (draws - k) * thin for t, k in zip(self.tuned, self.kept, strict=True)
        )

    def thin_out(self) -> None:
        """Count every second draw of a finished run, and go on with twice the spacing."""
        self.kept = [self.lengths.draws // 2] * len(self.chains)
        self.lengths = self.lengths._replace(thin=2 * self.lengths.thin)

    def finish(self, submit: Submit, cores: int, report: Callable[[int], None]) -> None:
        """Advance the chains in turn until each has all its draws; report sweeps as they end."""
        waiting = deque(i for i, kept in enumerate(self.kept) if kept < self.lengths.draws)
        running: dict[Future[Stretch], tuple[int, int, int, bool]] = {}
        while waiting or running:
            while waiting and len(running) < cores:
                i = waiting.popleft()
                plan = self._plan(i)
                running[submit(self.chains[i], *plan)] = (i, *plan)
            with uninterrupted():
                self.keeper.pause(self)
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                i, count, thin, tuning = running.pop(future)
                stretch = future.result()
                with uninterrupted():
                    self._absorb(i, stretch, count, thin, tuning)
                report(count * thin)
                if self.kept[i] < self.lengths.draws:
                    waiting.append(i)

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
        else:
            self.keeper.add(self, i, stretch)
            self.kept[i] += count


class InMemory:
    """A keeper whose arrays are (chain, draw, ...)."""

    def __init__(self) -> None:
        self.draws: dict[str, Array] = {}
        self.statistics: dict[str, Array] = {}

    def add(self, run: Run, chain: int, stretch: Stretch) -> None:
        for store, new in (self.draws, stretch.draws), (self.statistics, stretch.statistics):
            for name, rows in new.items():
                if name not in store:
                    shape = (len(run.chains), run.lengths.draws, *rows.shape[1:])
                    store[name] = np.empty(shape, rows.dtype)
                store[name][chain, run.kept[chain] : run.kept[chain] + len(rows)] = rows

    def first(self, count: int) -> tuple[dict[str, Array], dict[str, Array]]:
        """The draws and the statistics, up to this many in each chain."""
        draws = {name: x[:, :count] for name, x in self.draws.items()}
        return draws, {name: x[:, :count] for name, x in self.statistics.items()}

    def pause(self, run: Run) -> None:
        """There is nothing to save."""

    def double(self, run: Run) -> None:
        """Thin twice as hard, which makes room for as many sweeps again in the same memory."""
        half = run.lengths.draws // 2
        odd = run.lengths.draws % 2  # the last draw stays, so that the spacing stays even
        for chain in (chain for array in self.draws.values() for chain in array):
            chain[:half] = chain[odd + 1 :: 2]
        for array in self.statistics.values():
            array[:, :half] = (array[:, odd::2] + array[:, odd + 1 :: 2]) / 2
        run.thin_out()

"""Streaming a run to its folder. Draws are written first, and count once a checkpoint says so."""

import asyncio
import math
import os
import re
import time
import uuid
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
import zarr
from zarr.storage import LocalStore

from custom_steps.kernels import Array
from svm_zoo.data import files
from svm_zoo.model.recipe import plain_label
from svm_zoo.model.results import versions
from svm_zoo.sampling.chain import Chain, Stretch
from svm_zoo.sampling.lengths import MAX_DRAWS, Lengths
from svm_zoo.sampling.run import Run
from svm_zoo.sampling.store.chunks import COMPRESSORS, unwritten
from svm_zoo.sampling.store.folder import GROUPS, Folder, stored_rows
from svm_zoo.sampling.store.states import Packer

_CHUNK_BYTES = 2**19
_MOST_IN_A_CHUNK = 128
_LEAST_PAUSE = 1.0
_LONGEST_PAUSE = 8.0
_PAUSE_PER_SECOND_WRITING = 25
# A chunk of zeros is a file too, so that a lost file can be told from one.
_CONFIG: Any = {"write_empty_chunks": True}


class _DurableStore(LocalStore):
    """A chunk is on the disk before it replaces the one that holds its earlier draws."""

    async def set(self, key: str, value: Any) -> None:
        await asyncio.to_thread(self.set_sync, key, value)

    async def set_if_not_exists(self, key: str, value: Any) -> None:
        if not await self.exists(key):
            await self.set(key, value)

    def set_sync(self, key: str, value: Any) -> None:
        files.write_whole({self.root / key: value.to_bytes()})


class StoreWriter:
    """A ``Run``'s keeper. It holds in memory only the draws since the last checkpoint."""

    def __init__(self, folder: Folder, started: float) -> None:
        self.folder = folder
        self.goal: dict[str, Any] = {}
        self.steps: list[str] = []
        self.ladder: tuple[Any, ...] | None = None  # its modes come first
        self._thinned: list[int] = []
        self._pending: dict[int, list[tuple[int, Stretch]]] = {}
        self._arrays: dict[tuple[str, str], Any] = {}
        self._statistics: list[str] = []
        self._started = started
        self._due = 0.0

    def create(
        self, groups: dict[str, xr.Dataset], recipe: dict[str, Any], run: Run, **attributes: Any
    ) -> None:
        """``groups`` are those of a result with one chain and one draw."""
        self.folder.clear(recipe)
        self._statistics = list(map(str, groups["sample_stats"]))
        table = groups["sample_stats"].to_dataarray("statistic").transpose(..., "statistic")
        for name, dataset in (groups | {"sample_stats": xr.Dataset({"statistics": table})}).items():
            self._create_group(name, dataset, len(run.chains))
        for name in GROUPS:
            for place, _, _ in os.walk(self.folder.path / name):
                files.sync_folder(Path(place))
        self.commit(run)
        self.folder.publish(attributes | {"id": uuid.uuid4().hex, "versions": versions()})

    def reopen(self, saved: dict[str, Any], chains: list[Chain]) -> Run:
        """The run as of the ``saved`` checkpoint, with these chains."""
        run = Run(chains, Lengths(**saved["lengths"]), self)
        run.tuned = saved["tuned"]
        run.kept = saved["kept"]
        run.seconds = saved["worker_time"]
        self.goal = saved["goal"]
        self.steps = saved["steps"]
        self._thinned = saved["thinned"]
        self._started -= saved["sampling_time"]
        group: Any = zarr.open_group(self.folder.path / "sample_stats", mode="r")
        self._statistics = group.attrs["coords"]["statistic"]["labels"]
        return run

    def add(self, run: Run, chain: int, stretch: Stretch) -> None:
        self._pending.setdefault(chain, []).append((run.kept[chain], stretch))

    def pause(self, run: Run) -> None:
        if time.perf_counter() >= self._due:
            self.commit(run)

    def double(self, run: Run) -> None:
        """Stored draws never change. A longer run keeps more, or by default lists every second."""
        draws = run.lengths.draws
        if self.goal.get("verdict"):
            self._thinned = stored_rows(
                self._thinned, np.arange(draws)[draws % 2 + 1 :: 2]
            ).tolist()
            run.thin_out()
        else:
            run.lengths = run.lengths._replace(draws=2 * draws)

    def commit(self, run: Run, verdict: dict[str, Any] | None = None) -> None:
        """A finished run's ``verdict`` becomes attributes of its posterior."""
        began = time.perf_counter()
        for chain, stretches in self._pending.items():
            first = int(stored_rows(self._thinned, stretches[0][0]))
            rows = [self._rows(stretch) for _, stretch in stretches]
            for path in rows[0]:
                values = np.concatenate([each[path] for each in rows])
                self._array(path)[chain, first : first + len(values)] = values
        for array in self._arrays.values() if self._pending else ():
            files.sync_folder(array.store.root)
        self._pending.clear()
        packer = Packer()
        saved = {
            "lengths": run.lengths._asdict(),
            "goal": self.goal,
            "verdict": verdict or {},
            "steps": self.steps,
            "thinned": self._thinned,
            "tuned": run.tuned,
            "kept": run.kept,
            "worker_time": run.seconds,
            "sampling_time": began - self._started,
            "ladder": packer.pack(self.ladder),
            "chains": list(map(packer.pack, run.chains)),
        }
        self.folder.save_checkpoint(saved, packer.arrays())
        ended = time.perf_counter()
        pause = max(_LEAST_PAUSE, _PAUSE_PER_SECOND_WRITING * (ended - began))
        self._due = ended + min(pause, _LONGEST_PAUSE)

    def _rows(self, stretch: Stretch) -> dict[tuple[str, str], Array]:
        gone = np.nan * next(iter(stretch.statistics.values()))  # with a step that the run once had
        table = np.column_stack([stretch.statistics.get(name, gone) for name in self._statistics])
        named = {("posterior", name): x for name, x in stretch.draws.items()}
        return named | {("sample_stats", "statistics"): table}

    def _array(self, path: tuple[str, str]) -> Any:
        if path not in self._arrays:
            group: Any = zarr.open_group(self.folder.path / path[0], mode="r")
            store = _DurableStore(self.folder.path / path[0] / group.attrs["arrays"][path[1]])
            with zarr.config.set({"array.write_empty_chunks": True}):
                self._arrays[path] = zarr.open_array(store, mode="r+")
        return self._arrays[path]

    def _create_group(self, name: str, dataset: xr.Dataset, chains: int) -> None:
        sample = {"chain", "draw"}
        coords = {str(k): _written(x) for k, x in dataset.indexes.items() if k not in sample}
        arrays = {str(k): array_name(str(k)) for k in dataset}
        attributes: Any = {"coords": coords, "arrays": arrays, "attrs": dataset.attrs}
        group = zarr.create_group(_DurableStore(self.folder.path / name), attributes=attributes)
        for variable, values in dataset.items():
            shape = chunks = values.shape
            filling: dict[str, Any] = {"dtype": values.dtype}
            sampled = values.dims[:1] == ("chain",)
            if sampled:
                filling = _filling(values.dtype)
                fitting = _CHUNK_BYTES / max(values.nbytes, 1)
                count = int(min(2 ** max(0, math.floor(math.log2(fitting))), _MOST_IN_A_CHUNK))
                # As long as any run, so that extending one changes no metadata.
                chunks = (1, count, *shape[2:])
                shape = (chains, MAX_DRAWS, *shape[2:])
            array = group.create_array(
                arrays[str(variable)],
                shape=shape,
                chunks=tuple(max(size, 1) for size in chunks),
                compressors=COMPRESSORS,
                dimension_names=list(map(str, values.dims)),
                chunk_key_encoding={"name": "default", "separator": "."},
                config=_CONFIG,
                **filling,
            )
            if not sampled:
                array[...] = values.to_numpy()


def _filling(dtype: np.dtype[Any]) -> dict[str, Any]:
    """Booleans have no value to spare, so they are stored as xarray stores them."""
    stored = np.dtype("int8") if dtype.kind == "b" else dtype
    return {"dtype": stored, "fill_value": unwritten(stored), "attributes": {"dtype": dtype.name}}


def array_name(variable: str) -> str:
    """Safe on any file system. Some do not tell ``Phi`` from ``phi``, so capitals are marked."""
    is_device = re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", variable)  # on Windows
    prefix = "-" if is_device else ""
    return prefix + "".join(map(_in_a_file_name, variable))


def _in_a_file_name(letter: str) -> str:
    if letter in "abcdefghijklmnopqrstuvwxyz0123456789_":
        return letter
    return f"{letter}-" if "A" <= letter <= "Z" else f"-{ord(letter):x}-"


def _written(labels: pd.Index) -> dict[str, Any]:
    dated = isinstance(labels, pd.DatetimeIndex)
    return {"dated": dated, "labels": [x.isoformat() if dated else plain_label(x) for x in labels]}

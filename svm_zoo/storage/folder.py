"""A run's folder: what is in it, who may write to it, and its two small files."""

import json
import os
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import filelock
import numpy as np

from custom_steps.kernels import Array

FORMAT, VERSION = "svm-zoo run", 2
GROUPS = "posterior", "sample_stats", "observed_data", "constant_data"
_ROOT, _CHECKPOINT, _RECIPE, _LOCK = "zarr.json", "checkpoint.npz", "recipe.json", "writer.lock"
_PATIENCE = 2  # seconds, in which a killed run's workers let go


def stored_rows(thinned: list[int], draws: Any) -> Any:
    """Where these draws are. The first are the rows left by thinning, and the rest follow those."""
    if not thinned:
        return draws
    later = np.maximum(draws - (len(thinned) - 1), 0)
    return np.take(thinned, draws, mode="clip") + later


class Folder:
    """It holds a run once ``zarr.json`` is there, and that is written last."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise ValueError(f"store must be the path of a folder, not {path!r}.")
        self.path = Path(path).expanduser().absolute()

    def attributes(self) -> dict[str, Any]:
        if not (self.path / _ROOT).is_file():
            raise ValueError(
                f"There is no run in {self.path}. Name the folder that `fit` stored it in; if that "
                "fit stopped before its first sweep, start it again."
            )
        with self.reading(_ROOT) as file:
            found = dict(json.loads(file.read_bytes()).get("attributes", {}))
        if found.get("format") != FORMAT:
            raise ValueError(f"{self.path} is a Zarr store, but no run of svm-zoo's.")
        if found.get("format_version") not in range(1, VERSION + 1):
            raise ValueError(
                f"{self.path} has format version {found.get('format_version')}, and this release "
                f"reads up to {VERSION}. Upgrade svm-zoo."
            )
        return found

    def recipe(self) -> dict[str, Any]:
        with self.reading(_RECIPE) as file:
            return dict(json.loads(file.read_bytes()))

    def checkpoint(self) -> tuple[dict[str, Any], dict[str, Array]]:
        with (
            self.reading(_CHECKPOINT) as path,
            path.open("rb") as file,
            np.load(file, allow_pickle=False) as stored,
        ):
            arrays = dict(stored)
            saved = json.loads(arrays.pop("json").tobytes())
        if "steps" not in saved:  # format 1
            saved |= {"steps": self.attributes()["steps"], "thinned": []}
        return saved, arrays

    @contextmanager
    def reading(self, name: str) -> Iterator[Path]:
        try:
            yield self.path / name
        except (FileNotFoundError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
            raise ValueError(
                f"The run in {self.path} is damaged: {name} cannot be read ({error}). If it is a "
                "copy, copy the whole folder again."
            ) from error

    def holds_run(self) -> bool:
        return (self.path / _ROOT).exists() and (self.path / _CHECKPOINT).exists()

    def refuse_to_replace(self, overwrite: bool) -> None:
        if self.path.is_file():
            raise ValueError(f"store must be a folder, and {self.path} is a file.")
        if self.holds_run():
            if not overwrite:
                raise FileExistsError(
                    f"{self.path} already holds a run. Go on with it by `resume`, name another "
                    "folder, or replace it with overwrite=True (--overwrite)."
                )
        elif (self.path / _ROOT).exists() or (
            self.path.exists() and any(self.path.iterdir()) and not (self.path / _LOCK).exists()
        ):
            raise FileExistsError(f"{self.path} holds other files. Name a new or empty folder.")

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The system drops the lock when its holder dies, however that happens."""
        self.path.mkdir(parents=True, exist_ok=True)
        try:
            held = filelock.FileLock(self.path / _LOCK).acquire(_PATIENCE)
        except filelock.Timeout:
            raise BlockingIOError(
                f"Another process is writing to {self.path}. Wait for it, or stop it. `load` can "
                "read the run meanwhile."
            ) from None
        with held:
            yield

    def clear(self, recipe: dict[str, Any]) -> None:
        """Make way for a new run. Files that are no part of a run stay."""
        (self.path / _ROOT).unlink(missing_ok=True)
        for name in GROUPS:
            if (self.path / name).exists():
                shutil.rmtree(self.path / name)
        with self._replacing(_RECIPE) as file:
            file.write(json.dumps(recipe).encode())

    def publish(self, attributes: dict[str, Any]) -> None:
        attributes = {"format": FORMAT, "format_version": VERSION} | attributes
        root = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
        with self._replacing(_ROOT) as file:
            file.write(json.dumps(root, indent=1).encode())

    def save_checkpoint(self, plain: dict[str, Any], arrays: dict[str, Any]) -> None:
        with self._replacing(_CHECKPOINT) as file:
            np.savez(file, json=np.frombuffer(json.dumps(plain).encode(), np.uint8), **arrays)

    @contextmanager
    def _replacing(self, name: str) -> Iterator[Any]:
        """A reader sees the old file or the new one, and never a part."""
        partial = self.path / f"{name}.partial"
        try:
            with partial.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            partial.replace(self.path / name)
        finally:
            partial.unlink(missing_ok=True)

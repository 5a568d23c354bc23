"""A run's folder: what is in it, who may write to it, and its two small files."""

import io
import json
import os
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any

import filelock
import numpy as np

from custom_steps.kernels import Array
from svm_zoo.data import files
from svm_zoo.model.upgrades import Record, upgraded
from svm_zoo.sampling.store.chunks import DamagedRunError
from svm_zoo.sampling.store.reports import remove_report

FORMAT = "svm-zoo run"
VERSION = 3
GROUPS = "posterior", "sample_stats", "observed_data", "constant_data"
_ROOT = "zarr.json"
_CHECKPOINT = "checkpoint.npz"
_RECIPE = "recipe.json"
_LOCK = "writer.lock"
ALTERNATIVES = "alternatives"
_STUDY = "study.toml"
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
        return dict(upgraded(Record(attributes=found)).attributes)

    def recipe(self) -> dict[str, Any]:
        with self.reading(_RECIPE) as file:
            return dict(upgraded(Record(recipe=json.loads(file.read_bytes()))).recipe)

    def checkpoint(self) -> tuple[dict[str, Any], dict[str, Array]]:
        with (
            self.reading(_CHECKPOINT) as path,
            np.load(io.BytesIO(files.patiently(path.read_bytes)), allow_pickle=False) as stored,
        ):
            arrays = dict(stored)
            saved = json.loads(arrays.pop("json").tobytes())
        record = upgraded(Record(attributes=self.attributes(), checkpoint=saved))
        return dict(record.checkpoint), arrays

    @contextmanager
    def reading(self, name: str) -> Iterator[Path]:
        try:
            yield self.path / name
        except (FileNotFoundError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
            raise DamagedRunError(
                f"The run in {self.path} is damaged: {name} cannot be read ({error}). If it is a "
                "copy, copy the whole folder again."
            ) from error

    def holds_run(self) -> bool:
        return (self.path / _ROOT).exists() and (self.path / _CHECKPOINT).exists()

    def is_finished(self) -> bool:
        saved = self.checkpoint()[0]
        return bool(min(saved["kept"]) == saved["lengths"]["draws"])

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
            self.path.exists() and any(self.path.iterdir()) and not self._was_begun()
        ):
            raise FileExistsError(f"{self.path} holds other files. Name a new or empty folder.")

    def _was_begun(self) -> bool:
        """Whether a fit has written here. Some systems delete its lock as they release it."""
        with suppress(DamagedRunError, OSError, TypeError):
            if {"arguments", "notes"} <= set(self.recipe()):
                return True
        return (self.path / _LOCK).exists()

    def is_writable(self) -> bool:
        try:
            with tempfile.TemporaryFile(dir=self.path):
                return True
        except OSError:
            return False

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The system drops the lock when its holder dies, however that happens."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            with (self.path / _LOCK).open("a+b") as file:
                can_lock = files.has_locks(file.fileno())
        except OSError as error:
            raise OSError(
                error.errno,
                f"Cannot write to {self.path}: {error.strerror}. Name a folder that you can write "
                "to, and copy a run there to go on with it. `load` reads one where it is.",
            ) from error
        if not can_lock:
            warnings.warn(
                f"The file system of {self.path} has no locks. Nothing stops a second process from "
                "writing to this run, so see that none does.",
                stacklevel=4,
            )
        try:
            held = filelock.FileLock(self.path / _LOCK).acquire(_PATIENCE) if can_lock else None
        except filelock.Timeout:
            raise BlockingIOError(
                f"Another process is writing to {self.path}. Wait for it, or stop it. `load` can "
                "read the run meanwhile."
            ) from None
        with held or nullcontext():
            yield

    def clear(self, recipe: dict[str, Any]) -> None:
        """Make way for a new run, and write what it is a run of."""
        self._remove()
        self._write(_RECIPE, json.dumps(recipe).encode())
        study = recipe["notes"].get("study")
        if study and not (self.path / _STUDY).exists():
            self._write(_STUDY, study["text"].encode())

    def _remove(self) -> None:
        """A run, its report, its alternatives and its study file, unless that has been edited."""
        remove_report(self.path)
        with suppress(ValueError, KeyError, FileNotFoundError):
            if (self.path / _STUDY).read_bytes() == self.recipe()["notes"]["study"][
                "text"
            ].encode():
                (self.path / _STUDY).unlink()
        for alternative in map(Folder, list(self.path.glob(f"{ALTERNATIVES}/*/"))):
            if alternative._was_begun():
                alternative._remove()
                for name in _CHECKPOINT, _RECIPE, _LOCK:
                    (alternative.path / name).unlink(missing_ok=True)
                with suppress(OSError):  # unless they hold files of the user's
                    alternative.path.rmdir()
                    alternative.path.parent.rmdir()
        files.patiently(lambda: (self.path / _ROOT).unlink(missing_ok=True))
        files.sync_folder(self.path)
        files.sync_folder(self.path.parent)
        for name in GROUPS:
            if (self.path / name).exists():
                files.patiently(partial(shutil.rmtree, self.path / name))

    def publish(self, attributes: dict[str, Any]) -> None:
        attributes = {"format": FORMAT, "format_version": VERSION} | attributes
        root = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
        self._write(_ROOT, json.dumps(root, indent=1).encode())

    def save_checkpoint(self, plain: dict[str, Any], arrays: dict[str, Any]) -> None:
        file = io.BytesIO()
        np.savez(file, json=np.frombuffer(json.dumps(plain).encode(), np.uint8), **arrays)
        self._write(_CHECKPOINT, file.getvalue())

    def _write(self, name: str, content: bytes) -> None:
        """After all that it speaks of is on the disk."""
        files.sync_folder(self.path, to_the_platter=True)
        files.write_whole({self.path / name: content})
        files.sync_folder(self.path)

"""A folder of finished refits, each in a file named after all that decides it."""

import hashlib
import io
import os
import zipfile
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd

from custom_steps.glue.graph import Model
from custom_steps.glue.reference import reference
from svm_zoo.data.files import write_whole
from svm_zoo.evaluation.one_refit import Outcome, Refit
from svm_zoo.storage import identity


class Shelf:
    """With no folder, it keeps nothing."""

    def __init__(self, folder: str | os.PathLike[str] | None) -> None:
        self.folder = None if folder is None else Path(folder).expanduser()
        if self.folder is not None:
            if self.folder.is_file():
                raise ValueError(f"store must be a folder, and {self.folder} is a file.")
            self.folder.mkdir(parents=True, exist_ok=True)

    def take(self, key: str) -> Outcome | None:
        """A file that is missing or damaged gives None, so that its refit is made again."""
        if self.folder is None:
            return None
        try:
            with (self.folder / f"{key}.npz").open("rb") as file, np.load(file) as stored:
                parts: dict[str, dict[str, np.ndarray]] = {name: {} for name in Outcome._fields}
                for path, array in stored.items():
                    part, _, name = path.partition(":")
                    parts[part][name] = array
        except (FileNotFoundError, zipfile.BadZipFile, EOFError, ValueError):
            return None
        return Outcome(**parts)

    def put(self, key: str, outcome: Outcome) -> None:
        if self.folder is not None:
            parts = outcome._asdict().items()
            arrays = {f"{part}:{name}": x for part, held in parts for name, x in held.items()}
            np.savez(file := io.BytesIO(), **arrays)
            write_whole({self.folder / f"{key}.npz": file.getvalue()})


def keys(models: Iterable[Model], refits: list[Refit], *settings: object) -> list[str]:
    """Each refit's model stands for the user's function, which may build another at each origin."""
    shared = _digest(version("svm-zoo"), *settings)
    found: list[str] = []
    for model, refit in zip(models, refits, strict=True):
        parent = shared if refit.parent is None else found[refit.parent]
        job = refit.amendments, refit.summarise.__name__, refit.stream
        found.append(_digest(parent, *_marks(model), refit.data, *job, *refit.arguments))
    return found


def _marks(model: Model) -> tuple[object, ...]:
    """Rounded, so that another processor finds the same."""
    described, truth = identity.describe(model), reference(model)
    changes = np.array(list(described.pop("density").values()), float)
    density = [f"{float(x):.6e}" for x in (*truth.terms(truth.point), *changes.ravel())]
    return described, density, list(model.coords["setting"])


def _digest(*items: object) -> str:
    digest = hashlib.sha256()
    for item in items:
        if isinstance(item, pd.DataFrame):
            item = list(item.columns), pd.util.hash_pandas_object(item).tolist()
        digest.update(f"{item!r}\n".encode())
    return digest.hexdigest()[:32]

"""A folder of finished refits, each in a file named after all that decides it."""

import hashlib
import os
import zipfile
from importlib.metadata import version
from pathlib import Path
from uuid import uuid4

import numpy as np
import pandas as pd

from custom_steps.glue.graph import Model
from custom_steps.glue.reference import reference
from svm_zoo.evaluation.one_refit import Outcome, Refit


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
            partial = self.folder / f"{uuid4().hex}.partial"
            with partial.open("wb") as file:
                np.savez(file, **arrays)
            partial.replace(self.folder / f"{key}.npz")


def keys(model: Model, refits: list[Refit], *settings: object) -> list[str]:
    """``model`` is the first refit's. Its density at one point stands for the user's function."""
    truth = reference(model)
    density = [f"{float(term):.6e}" for term in truth.terms(truth.point)]
    labels = {dim: list(map(str, () if x is None else x)) for dim, x in model.coords.items()}
    shared = _digest(version("svm-zoo"), labels, density, *settings)
    found: list[str] = []
    for refit in refits:
        parent = shared if refit.parent is None else found[refit.parent]
        job = refit.amendments, refit.summarise.__name__, refit.stream
        found.append(_digest(parent, refit.data, *job, *refit.arguments))
    return found


def _digest(*items: object) -> str:
    digest = hashlib.sha256()
    for item in items:
        if isinstance(item, pd.DataFrame):
            item = list(item.columns), pd.util.hash_pandas_object(item).tolist()
        digest.update(f"{item!r}\n".encode())
    return digest.hexdigest()[:32]

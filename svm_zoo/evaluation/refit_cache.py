"""A folder of finished refits, each in a file named after its job and its model."""

import hashlib
import io
import os
import zipfile
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd

from svm_zoo.data.files import write_whole
from svm_zoo.evaluation.one_refit import Outcome, Refit


class RefitCache:
    """With no folder, it keeps nothing."""

    def __init__(self, folder: str | os.PathLike[str] | None) -> None:
        self.folder = None if folder is None else Path(folder).expanduser()
        if self.folder is not None:
            if self.folder.is_file():
                raise ValueError(f"store must be a folder, and {self.folder} is a file.")
            self.folder.mkdir(parents=True, exist_ok=True)

    def take(self, key: str) -> dict[str, Outcome]:
        """This job's outcomes, by their models' marks. A damaged file's refit is made again."""
        found = {}
        for path in self.folder.glob(f"{key}-*.npz") if self.folder else ():
            parts: dict[str, dict[str, np.ndarray]] = {"summary": {}, "ends": {}}
            try:
                with path.open("rb") as file, np.load(file) as stored:
                    for place, array in stored.items():
                        part, _, name = place.partition(":")
                        parts[part][name] = array
            except (FileNotFoundError, zipfile.BadZipFile, EOFError, ValueError):
                continue
            mark = path.stem.partition("-")[2]
            found[mark] = Outcome(mark, **parts)
        return found

    def put(self, key: str, outcome: Outcome) -> None:
        if self.folder is not None:
            parts = {"summary": outcome.summary, "ends": outcome.ends}.items()
            arrays = {f"{part}:{name}": x for part, held in parts for name, x in held.items()}
            file = io.BytesIO()
            np.savez(file, **arrays)  # type: ignore[arg-type]
            write_whole({self.folder / f"{key}-{outcome.mark}.npz": file.getvalue()})


def key_of(refit: Refit, parent: Outcome | None, parent_key: str, *settings: object) -> str:
    """Of all that decides a refit but its own model, which only building it can tell."""
    before = (parent_key, parent.mark) if parent else (version("svm-zoo"), *settings)
    job = refit.amendments, refit.summarise.__name__, refit.stream, refit.data, *refit.arguments
    digest = hashlib.sha256()
    for item in *before, *job:
        if isinstance(item, pd.DataFrame):
            item = list(item.columns), pd.util.hash_pandas_object(item).tolist()
        digest.update(f"{item!r}\n".encode())
    return digest.hexdigest()[:32]

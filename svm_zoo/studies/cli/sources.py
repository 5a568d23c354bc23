"""Which files a study read, and whether they are still as they were."""

import hashlib
import json
import os
import re
import tomllib
from pathlib import Path
from typing import Any

import pandas as pd

from svm_zoo.data.reading.publishers import has_fred_codes, read_fred
from svm_zoo.data.reading.tables import read_table


def relative(path: Path, start: Path) -> str:
    try:
        return Path(os.path.relpath(path, start)).as_posix()
    except ValueError:  # on another drive
        return path.absolute().as_posix()


def described(paths: list[Path], folder: Path) -> list[dict[str, Any]]:
    """Each once, by its place from the folder that the study's paths start in."""
    found = {relative(path, folder): path for path in paths}
    return [{"file": name, "sha256": _hash(path)} for name, path in found.items()]


def changes(then: list[dict[str, Any]], now: list[dict[str, Any]]) -> list[str]:
    """A file that has only moved is no change."""
    old, new = ({x["sha256"]: x["file"] for x in files} for files in (then, now))
    changed = [name for mark, name in new.items() if mark not in old]
    gone = {Path(name).name for mark, name in old.items() if mark not in new}
    return [*changed, *sorted(gone - {Path(name).name for name in changed})]


def replaced(study: str, table: Path, folder: Path) -> str:
    """The text of a study of one file, with another in its place."""
    files = tomllib.loads(study).get("files", [])
    paths = [entry["path"] for entry in (files if isinstance(files, list) else [files])]
    if len(paths) == 1:
        new = json.dumps(relative(table, folder), ensure_ascii=False)
        old = rf"""(path\s*=\s*)["']{re.escape(paths[0])}["']"""
        found = re.subn(old, lambda match: match[1] + new, study)
        if found[1]:
            return found[0]
    raise ValueError(
        "This run's study does not read one plain file, so a table cannot stand in for its data. "
        "Replace its files and name no table; name their new folder with --data; or name a study."
    )


def table_in(path: Path) -> pd.DataFrame:
    return read_fred(path) if has_fred_codes(path, None, None) else read_table(path)


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

"""Which files a study read, and whether they are still as they were."""

import hashlib
import os
from pathlib import Path
from typing import Any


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


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

"""The sections of a study file."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from svm_zoo.data import checks


class Settings(NamedTuple):
    """Paths start in ``folder``."""

    sections: dict[str, Any]
    folder: Path

    def section(self, name: str, keys: Sequence[str] | None = None) -> dict[str, Any]:
        section = self.sections.get(name, {})
        if not isinstance(section, dict):
            raise ValueError(f"Write {name} as a section: [{name}], with its keys below.")
        if keys is not None:
            check_keys(name, section, keys)
        return dict(section)

    def path(self, written: Any) -> Path:
        if not isinstance(written, str):
            raise ValueError(f'Give a path in quotes, as in path = "table.csv", not {written!r}.')
        return self.folder / Path(written).expanduser()


def parameters(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """Those after the first, which is the data or the path."""
    _, *others = inspect.signature(function).parameters.values()
    return {x.name: x for x in others if x.kind is not x.VAR_KEYWORD}


def check_keys(section: str, given: Mapping[str, Any], keys: Sequence[str]) -> None:
    checks.known_names(f"key in [{section}]:", list(given), keys)

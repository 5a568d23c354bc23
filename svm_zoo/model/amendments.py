"""Changes to a model that someone else's function builds, for refits."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from types import MappingProxyType
from typing import Any, NamedTuple


class Amendments(NamedTuple):
    priors: Mapping[str, Any] = MappingProxyType({})  # fields of Priors to replace
    rows: int | None = None  # model only these first rows, with the whole table's scaling and d_i
    is_partial: bool = False  # whether the table goes on, so that a dummy's event may be to come
    is_recorded: bool = False  # whether a stored run began with this model
    has_effects: bool = True  # whether the mean may read h


_CURRENT: ContextVar[Amendments | None] = ContextVar("amendments", default=None)


def current() -> Amendments:
    return _CURRENT.get() or Amendments()


@contextmanager
def amended(changes: Amendments) -> Iterator[None]:
    token = _CURRENT.set(changes)
    try:
        yield
    finally:
        _CURRENT.reset(token)

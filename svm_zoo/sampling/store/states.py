"""A chain's state as JSON and arrays, to the last bit and with no pickle.

No class is looked up by a stored name. Each is taken from the same place in a fresh state.
"""

import copy
import dataclasses
from typing import Any

import numpy as np

from custom_steps.kernels import Array

_SEQUENCES = {"list": list, "tuple": tuple}


class Packer:
    """Arrays of one dtype share a long vector, since a state has hundreds of small ones."""

    def __init__(self) -> None:
        self._parts: dict[str, list[Array]] = {}

    def arrays(self) -> dict[str, Array]:
        return {dtype: np.concatenate(parts) for dtype, parts in self._parts.items()}

    def pack(self, value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
            # The order in memory decides how BLAS rounds.
            order: Any = "F" if np.isfortran(np.asarray(value)) else "C"
            parts = self._parts.setdefault(value.dtype.name, [])
            place = [value.dtype.name, sum(map(len, parts)), value.shape, order]
            parts.append(value.ravel(order))
            return {"array" if isinstance(value, np.ndarray) else "scalar": place}
        if value is None or isinstance(value, str | int | float):
            return value
        names = _field_names(value)
        if names is not None:
            return {"fields": {name: self.pack(getattr(value, name)) for name in names}}
        if isinstance(value, dict):
            return {"dict": {key: self.pack(x) for key, x in value.items()}}
        if type(value) in _SEQUENCES.values():
            return {type(value).__name__: list(map(self.pack, value))}
        raise ValueError(
            f"A step keeps a {type(value).__name__} in its state, which a store cannot hold. Use "
            "another step, or leave out `store`."
        )


def unpack(packed: Any, arrays: dict[str, Array], like: Any) -> Any:
    """Raises ``LookupError`` if the stored state is not shaped ``like`` this release's."""
    if not isinstance(packed, dict):
        return packed
    ((kind, content),) = packed.items()
    if kind in ("array", "scalar"):
        dtype, start, shape, order = content
        flat = arrays[dtype][start : start + int(np.prod(shape))].copy()
        return flat[0] if kind == "scalar" else flat.reshape(shape, order=order)
    if kind == "dict":
        known = like if isinstance(like, dict) else {}
        return {key: unpack(x, arrays, known.get(key)) for key, x in content.items()}
    if kind in _SEQUENCES:
        fresh = dict(enumerate(like)) if isinstance(like, list | tuple) else {}
        return _SEQUENCES[kind](
            unpack(x, arrays, fresh.get(i, fresh.get(0))) for i, x in enumerate(content)
        )
    if set(content) != set(_field_names(like) or ()):
        raise LookupError(type(like).__name__)
    values = {name: unpack(x, arrays, getattr(like, name)) for name, x in content.items()}
    if isinstance(like, tuple):
        return type(like)(**values)
    state = copy.copy(like)
    vars(state).update(values)
    return state


def _field_names(value: Any) -> list[str] | None:
    if dataclasses.is_dataclass(value):
        return [field.name for field in dataclasses.fields(value)]
    return list(value._fields) if hasattr(value, "_fields") else None

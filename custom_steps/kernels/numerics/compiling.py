"""How kernels are compiled. A step's whole update is one call, since Python's cost a microsecond.

Numba compiles a function again for each layout of its arguments, and checks no bounds. So whatever
calls one passes arrays that are ``shaped``. Loops compile several times faster than array
expressions and assignments to slices.
"""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numba import njit
from numba.extending import register_jitable

from custom_steps.kernels import Array

# With "reassoc", a function that another calls rounds differently once it comes from the cache.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_FLOAT = np.dtype(float)


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    try:
        return njit(function, cache=True, **_OPTIONS, **options)
    except RuntimeError:  # numba finds no folder to write to
        warnings.warn(
            "Neither the installation nor the home folder can be written to, so the samplers are "
            "compiled anew in each process. Set NUMBA_CACHE_DIR to a folder that can.",
            stacklevel=1,
        )
        return njit(function, **_OPTIONS, **options)


inlined = partial(compiled, forceinline=True)
# Compiled when compiled code calls it. From Python it stays Python, and can call a user's terms.
jitable = register_jitable(**_OPTIONS)


def shaped(x: Any, shape: tuple[int, ...] | None = None) -> Array:
    """Floats in C's order, broadcast to any shape given. Those that already are so stay."""
    if type(x) is np.ndarray and (shape is None or shape == x.shape):
        return x if x.dtype is _FLOAT and x.flags.carray else np.array(x, float, order="C")
    return np.array(x, float, order="C") if shape is None else np.full(shape, x, float)

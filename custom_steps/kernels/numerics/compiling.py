"""How kernels are compiled. A step's whole update is one call, since Python's cost a microsecond.

Numba compiles a function again for each layout of its arguments, and checks no bounds. So whatever
calls one passes arrays that are ``shaped``. Loops compile several times faster than array
expressions and assignments to slices.
"""

import hashlib
import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit
from numba.extending import register_jitable

from custom_steps import kernels
from custom_steps.kernels import Array

# With "reassoc", a function that another calls rounds differently once it comes from the cache.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_FLOAT = np.dtype(float)


@cache
def _kernels_digest() -> str:
    sources = sorted(Path(kernels.__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(x.read_bytes() for x in sources)).hexdigest()


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    try:
        kernel = njit(function, cache=True, **_OPTIONS | options)
    except RuntimeError:  # numba finds no folder to write to
        warnings.warn(
            "Neither the installation nor the home folder can be written to, so the samplers are "
            "compiled anew in each process. Set NUMBA_CACHE_DIR to a folder that can.",
            stacklevel=1,
        )
        return njit(function, **_OPTIONS | options)
    # Numba watches only the function's own file, though it compiles its callees into it. It
    # compares versions before it unpickles signatures, whose classes an upgrade may have renamed.
    if hasattr(kernel, "_cache"):  # not under NUMBA_DISABLE_JIT
        index = kernel._cache._cache_file
        index._version = index._version, _kernels_digest()
    return kernel


inlined = partial(compiled, forceinline=True)
# Compiled when compiled code calls it. From Python it stays Python, and can call a user's terms.
jitable = register_jitable(**_OPTIONS)


def shaped(x: Any, shape: tuple[int, ...] | None = None) -> Array:
    """Floats in C's order, broadcast to any shape given. Those that already are so stay."""
    if type(x) is np.ndarray and (shape is None or shape == x.shape):
        return x if x.dtype is _FLOAT and x.flags.carray else np.array(x, float, order="C")
    return np.array(x, float, order="C") if shape is None else np.full(shape, x, float)

"""SciPy's BLAS and LAPACK for compiled code, linked by name so that numba can cache their callers.

Fortran reads a matrix in C's order as its transpose, so its upper triangle is the lower one here.
"""

from typing import Any

import numpy as np
from llvmlite.binding import add_symbol
from numba.core import cgutils, types
from numba.extending import get_cython_function_address, intrinsic

from custom_steps.kernels import Array
from custom_steps.kernels.numerics.compiling import compiled

_UPPER = ord("U")
_AS_IT_IS = ord("N")


def _routine(library: str, name: str, arguments: int) -> Any:
    symbol = f"custom_steps_{name}"
    add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))
    return types.ExternalFunction(symbol, types.void(*[types.voidptr] * arguments))


@intrinsic
def _at(_: Any, number: Any) -> Any:
    """The address of a number. Its first bytes serve as a shorter integer, or as a letter."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(cgutils.alloca_once_value(builder, arguments[0]), cgutils.voidptr_t)

    return types.voidptr(types.unliteral(number)), generate


_dsyrk = _routine("blas", "dsyrk", 10)
_dpotrf = _routine("lapack", "dpotrf", 5)
_dgesv = _routine("lapack", "dgesv", 8)


@compiled
def lower_gram(X: Array) -> Array:
    """The lower triangle of X' X."""
    T, k = X.shape
    gram = np.zeros((k, k))
    way = (_at(_UPPER), _at(_AS_IT_IS))
    if k:
        _dsyrk(*way, _at(k), _at(T), _at(1.0), X.ctypes, _at(k), _at(0.0), gram.ctypes, _at(k))
    return gram


@compiled
def factor_in_place(matrix: Array) -> bool:
    """Cholesky's, in the lower triangle. Says whether the matrix is positive definite."""
    k = len(matrix)
    failed = np.zeros(1, np.int64)
    if k:
        _dpotrf(_at(_UPPER), _at(k), matrix.ctypes, _at(k), failed.ctypes)
    return failed[0] == 0


@compiled
def inverse(matrix: Array) -> Array:
    k = len(matrix)
    failed = np.zeros(1, np.int64)
    factors = matrix.copy()
    pivots = np.zeros(k, np.int64)
    solved = np.zeros((k, k))
    for a in range(k):
        solved[a, a] = 1.0
    size = _at(k)
    _dgesv(size, size, factors.ctypes, size, pivots.ctypes, solved.ctypes, size, failed.ctypes)
    if failed[0]:
        raise np.linalg.LinAlgError("Singular matrix")
    return solved

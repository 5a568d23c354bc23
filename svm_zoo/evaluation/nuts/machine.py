"""A log density and its gradient, by running a list of instructions forward and then backward.

All numbers lie in one vector. A row of ``code`` is an operation, the first address and the size of
its result, and where its operands' addresses lie in ``operands``, ``count`` for each, side by side.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics import lapack
from custom_steps.kernels.numerics.compiling import compiled, inlined
from custom_steps.kernels.states import markov

ADD, SUBTRACT, MULTIPLY, DIVIDE, LESS, SWITCH, EXP, LOG, SQRT, SOFTPLUS, LOG_GAMMA = range(11)
ACCUMULATE = 11  # result[c] += a × b, in order, so that a later term may read an earlier result
# These take the first addresses of whole arrays, and then their sizes.
PRODUCT, DETERMINANT, CHAINS = range(12, 15)


class Machine(NamedTuple):
    code: Array  # (instructions, 5)
    operands: Array
    memory: Array  # with the constants in place
    first: int  # the address of the input
    result: int


@partial(compiled, nogil=True)
def run(machine: Machine, memory: Array, slopes: Array, x: Array) -> tuple[float, Array]:
    """``memory`` is a copy of the machine's, and ``slopes`` is as long. Both are overwritten."""
    code, index, _, first, result = machine
    for j in range(len(x)):
        memory[first + j] = x[j]
    for j in range(len(slopes)):
        slopes[j] = 0.0
    slopes[result] = 1.0
    for turn in range(2 * len(code)):
        is_forward = turn < len(code)
        row = turn if is_forward else len(code) - 1 - turn
        operation, start, size = code[row, 0], code[row, 1], code[row, 2]
        offset, count = code[row, 3], code[row, 4]
        if operation > ACCUMULATE:
            _whole(operation, memory, slopes, start, index[offset:], is_forward)
            continue
        a, b, c = index[offset:], index[offset + count :], index[offset + 2 * count :]
        if operation == ACCUMULATE:
            _accumulate(memory, slopes, memory[start : start + size], a[:count], b, c, is_forward)
        elif is_forward:
            _forward(operation, memory, memory[start : start + size], a, b, c)
        else:
            found, pulls = memory[start : start + size], slopes[start : start + size]
            _backward(operation, memory, slopes, found, pulls, a, b, c)
    return memory[result], slopes[first : first + len(x)].copy()


@inlined
def _forward(operation: int, x: Array, y: Array, a: Array, b: Array, c: Array) -> None:
    if operation == ADD:
        for i in range(len(y)):
            y[i] = x[a[i]] + x[b[i]]
    elif operation == SUBTRACT:
        for i in range(len(y)):
            y[i] = x[a[i]] - x[b[i]]
    elif operation == MULTIPLY:
        for i in range(len(y)):
            y[i] = x[a[i]] * x[b[i]]
    else:
        for i in range(len(y)):
            first = x[a[i]]
            if operation == EXP:
                y[i] = np.exp(first)
            elif operation == DIVIDE:
                y[i] = first / x[b[i]]
            elif operation == LOG:
                y[i] = np.log(first)
            elif operation == LESS:
                y[i] = first < x[b[i]]
            elif operation == SWITCH:
                y[i] = x[b[i]] if first else x[c[i]]
            elif operation == SQRT:
                y[i] = np.sqrt(first)
            elif operation == SOFTPLUS:
                y[i] = max(first, 0.0) + np.log1p(np.exp(-abs(first)))
            else:
                y[i] = math.lgamma(first)


@inlined
def _backward(
    operation: int, x: Array, d_x: Array, y: Array, d_y: Array, a: Array, b: Array, c: Array
) -> None:
    if operation <= SUBTRACT:
        sign = 1.0 if operation == ADD else -1.0
        for i in range(len(y)):
            d_x[a[i]] += d_y[i]
            d_x[b[i]] += sign * d_y[i]
        return
    for i in range(len(y)):
        pull, first = d_y[i], x[a[i]]
        if pull == 0:  # a branch that was not taken may have no finite slope
            continue
        if operation == MULTIPLY:
            d_x[a[i]] += pull * x[b[i]]
            d_x[b[i]] += pull * first
        elif operation == EXP:
            d_x[a[i]] += pull * y[i]
        elif operation == DIVIDE:
            d_x[a[i]] += pull / x[b[i]]
            d_x[b[i]] -= pull / x[b[i]] * y[i]
        elif operation == LOG:
            d_x[a[i]] += pull / first
        elif operation == SWITCH:
            d_x[b[i] if first else c[i]] += pull
        elif operation == SQRT:
            d_x[a[i]] += pull / (2 * y[i])
        elif operation == SOFTPLUS:
            d_x[a[i]] += pull * np.exp(first - y[i])
        elif operation == LOG_GAMMA:  # a difference is exact enough to steer by
            rise = math.lgamma(first * (1 + 1e-5)) - math.lgamma(first * (1 - 1e-5))
            d_x[a[i]] += pull * rise / (2e-5 * first)


@inlined
def _accumulate(
    x: Array, d_x: Array, y: Array, a: Array, b: Array, c: Array, is_forward: bool
) -> None:
    if is_forward:
        for i in range(len(y)):
            y[i] = 0.0
        for i in range(len(a)):
            x[c[i]] += x[a[i]] * x[b[i]]
    else:
        for back in range(len(a)):
            j = len(a) - 1 - back
            pull = d_x[c[j]]
            if pull != 0:
                d_x[a[j]] += pull * x[b[j]]
                d_x[b[j]] += pull * x[a[j]]


@compiled
def _whole(operation: int, x: Array, d_x: Array, y: int, given: Array, is_forward: bool) -> None:
    """The last two numbers ``given`` say whether each operand needs a gradient."""
    a, b, m, k, n = given[:5].astype(np.int64)
    if operation == PRODUCT:
        left, right = x[a : a + m * k].reshape(m, k), x[b : b + k * n].reshape(k, n)
        pulls = d_x[y : y + m * n].reshape(m, n)
        if is_forward:
            np.dot(left, right, x[y : y + m * n].reshape(m, n))
        if given[5] and not is_forward:
            _add(d_x[a:], (pulls @ right.T).reshape(-1), 1.0)
        if given[6] and not is_forward:
            _add(d_x[b:], (left.T @ pulls).reshape(-1), 1.0)
    elif operation == DETERMINANT:
        matrix = x[a : a + m * m].reshape(m, m)
        if is_forward:
            x[y] = lapack.determinant(matrix)
        elif x[y] != 0:
            _add(d_x[a:], lapack.inverse(matrix.T.copy()).reshape(-1), d_x[y] * x[y])
    elif is_forward:  # the result is followed by its own gradients
        fits, P = x[a : a + m * k * n].reshape(m, k, n), x[b : b + k * n * n].reshape(k, n, n)
        totals, d_fits, d_P = markov.smooth(fits, P)
        for i in range(1 + fits.size + P.size):
            x[y + i] = 0.0
        x[y] = totals.sum()
        _add(x[y + 1 :], d_fits.reshape(-1), 1.0)
        _add(x[y + 1 + fits.size :], d_P.reshape(-1), 1.0)
    else:
        edge = y + 1 + m * k * n
        _add(d_x[a:], x[y + 1 : edge], d_x[y])
        _add(d_x[b:], x[edge : edge + k * n * n], d_x[y])


@compiled
def _add(total: Array, part: Array, factor: float) -> None:
    for i in range(len(part)):
        total[i] += factor * part[i]

"""Writing a ``Machine``'s instructions. An array is known by the addresses of its entries.

So transposing, slicing and joining cost nothing when it runs, and nor do entries that are zero.
"""

import math
from typing import Any

import numpy as np

from custom_steps.kernels import Array
from svm_zoo.evaluation.nuts import machine as m

ZERO, ONE = np.array(0), np.array(1)
_FEW_TERMS = 500  # a smaller product is not worth a call to BLAS


class Tape:
    def __init__(self, inputs: int) -> None:
        self._memory = [np.arange(2.0)]
        self._moves, self._size = [np.zeros(2, bool)], 2
        self._code, self._index, self._indexed = list[Any](), list[Array](), 0
        self.input = self._new(np.zeros(inputs), moves=True)

    def finished(self, result: Array) -> m.Machine:
        code, index = np.array(self._code).reshape(-1, 5), np.concatenate([[], *self._index])
        memory = np.concatenate(self._memory)
        return m.Machine(code.astype(int), index.astype(np.uint32), memory, 2, int(result))

    def constant(self, values: Any) -> Array:
        values = np.asarray(values, float)
        distinct, which = np.unique(values, return_inverse=True)
        found = np.select([distinct == 0, distinct == 1], [ZERO, ONE], self._new(distinct))
        return np.asarray(found[which].reshape(values.shape))

    def each(self, operation: int, *operands: Array) -> Array:
        """An operation on each entry."""
        a, *rest = operands = np.broadcast_arrays(*operands)
        found, b = np.full(a.shape, -1), rest[0] if rest else a
        if operation == m.ADD:
            found = np.select([b == ZERO, a == ZERO], [a, b], found)
        elif operation == m.SUBTRACT:
            found = np.where(b == ZERO, a, found)
        elif operation == m.MULTIPLY:
            found = np.select([(a == ZERO) | (b == ZERO), b == ONE, a == ONE], [ZERO, a, b], found)
        elif operation == m.SWITCH:
            found = np.select([a == ONE, a == ZERO], rest, found)
        if count := int((due := found < 0).sum()):
            found[due] = self._write(operation, count, [x[due] for x in operands])
        return found

    def summed(self, a: Array, b: Array, axes: tuple[int, ...]) -> Array:
        """The sums of the products a b."""
        a, b = np.broadcast_arrays(a, b)
        shape = [1 if axis in axes else size for axis, size in enumerate(a.shape)]
        result = self._new(np.zeros(shape), moves=True)
        # With the summed axes first, neighbouring terms go to different results.
        terms = (np.moveaxis(x, axes, range(len(axes))) for x in np.broadcast_arrays(a, b, result))
        self._accumulate(result, *terms)
        return result.squeeze(axes)

    def product(self, a: Array, b: Array) -> Array:
        if a.ndim > 2 or b.ndim > 2 or (a != ZERO).mean() * (b != ZERO).sum() * len(a) < _FEW_TERMS:
            return self.summed(a[..., None], b[..., None, :, :], (max(a.ndim, b.ndim) - 1,))
        found = self._on_whole(m.PRODUCT, len(a) * b.shape[1], a, b, (*a.shape, b.shape[1]))
        return found.reshape(len(a), -1)

    def determinant(self, a: Array) -> Array:
        return self._on_whole(m.DETERMINANT, 1, a, a, (len(a), 0, 0))[0]

    def summed_chains(self, fits: Array, P: Array) -> Array:
        return self._on_whole(m.CHAINS, 1 + fits.size + P.size, fits, P, fits.shape)[0]

    def autoregression(self, x: Array, Phi: Array) -> Array:
        (T, K), h = x.shape, self._new(np.zeros(x.shape), moves=True)
        padded, lags = np.vstack([np.full((len(Phi), K), ZERO), h]), range(len(Phi))
        past = np.hstack([padded[len(Phi) - 1 - lag :][:T] for lag in lags])
        regressors = np.concatenate([x[:, None], past[..., None].repeat(K, axis=2)], axis=1)
        coefficients = np.vstack([np.full(K, ONE), *Phi.transpose(0, 2, 1)])
        self._accumulate(h, *np.broadcast_arrays(regressors, coefficients, h[:, None]))
        return h

    def cholesky(self, a: Array) -> Array:
        factor = np.full(a.shape, ZERO)
        for j in range(len(a)):
            column = self.each(m.SUBTRACT, a[j:, j], self.summed(factor[j:], factor[j], (1,)))
            factor[j:, j] = self.each(m.DIVIDE, column, self.each(m.SQRT, column[0]))
        return factor

    def solve_lower(self, factor: Array, right: Array) -> Array:
        x = np.full(right.shape, ZERO)
        for j, row in enumerate(factor):
            known = self.summed(x.T, row, (x.ndim - 1,)) if j else ZERO
            x[j] = self.each(m.DIVIDE, self.each(m.SUBTRACT, right[j], known), row[j])
        return x

    def _accumulate(self, result: Array, a: Array, b: Array, places: Array) -> None:
        counts = (a != ZERO) & (b != ZERO)
        if result.size:
            self._record(m.ACCUMULATE, result, [a[counts], b[counts], places[counts]])

    def _on_whole(self, operation: int, size: int, a: Array, b: Array, sizes: Any) -> Array:
        moves = [bool(np.concatenate(self._moves)[x].any()) for x in (a, b)]
        firsts = [self._gathered(x.ravel(), each) for x, each in zip((a, b), moves, strict=True)]
        return self._write(operation, size, [np.array([*firsts, *sizes, *moves])])

    def _gathered(self, x: Array, moves: bool) -> int:
        """The first address of these entries, side by side."""
        if (np.diff(x) != 1).any():
            x = (
                self._write(m.ADD, x.size, [x, 0 * x])
                if moves
                else self._new(np.concatenate(self._memory)[x])
            )
        return int(x[0])

    def _write(self, operation: int, size: int, operands: list[Array]) -> Array:
        self._record(operation, result := self._new(np.zeros(size), moves=True), operands)
        return result

    def _record(self, operation: int, result: Array, operands: list[Array]) -> None:
        self._code.append([operation, result.flat[0], result.size, self._indexed, len(operands[0])])
        self._index += operands
        self._indexed += sum(map(len, operands))

    def _new(self, values: Array, moves: bool = False) -> Array:
        size = math.prod(values.shape)
        self._memory.append(values.ravel())
        self._moves.append(np.full(size, moves))
        self._size += size
        return np.arange(self._size - size, self._size).reshape(values.shape)

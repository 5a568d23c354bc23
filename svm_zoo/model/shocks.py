"""The shocks' equation, for NumPy's arrays and PyTensor's alike. The variables are the last axis.

B0 (y − mean) = ε = exp(ω / 2) e

A matrix with one axis more than the rows that it meets has one for each of them.
"""

from typing import NamedTuple

import numpy as np

from custom_steps.glue.graph import Tensor

_MINUS_HALF = np.float64(-0.5)


class StructuralShocks(NamedTuple):
    """``log_variance`` is ω."""

    values: Tensor  # ε
    log_variance: Tensor

    @classmethod
    def of_residuals(
        cls, residuals: Tensor, B0: Tensor, log_variance: Tensor
    ) -> "StructuralShocks":
        return cls(times(B0, residuals), log_variance)

    @classmethod
    def of_standardised(cls, e: Tensor, log_variance: Tensor) -> "StructuralShocks":
        return cls(np.exp(log_variance / 2) * e, log_variance)

    def residuals(self, inverse_of_B0: Tensor) -> Tensor:
        return times(inverse_of_B0, self.values)

    def standardised(self) -> Tensor:
        return self.values * np.exp(self.log_variance * _MINUS_HALF)

    def log_jacobian(self, log_determinant_of_B0: Tensor) -> Tensor:
        """What turns the log density of e into that of y."""
        return log_determinant_of_B0 - self.log_variance.sum(axis=-1) / 2


def times(matrix: Tensor, rows: Tensor) -> Tensor:
    """The matrix times each row."""
    if matrix.ndim > rows.ndim:
        return (matrix @ rows[..., None]).squeeze(-1)
    return rows @ matrix.mT


def standard_log_density(e: Tensor) -> Tensor:
    """Of standard normal shocks, all together."""
    return (e * e + np.log(2 * np.pi)).sum(axis=-1) * _MINUS_HALF

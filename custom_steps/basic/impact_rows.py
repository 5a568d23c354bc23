"""The step for an impact matrix."""

import pymc as pm

from custom_steps.glue.base import KernelStep, Move
from custom_steps.glue.graph import Model, Tensor
from custom_steps.glue.priors import placed_normals
from custom_steps.kernels import Array
from custom_steps.kernels.impact.rows import Impact, draw_rows
from custom_steps.kernels.numerics.signal import Signal


class ImpactRows(KernelStep):
    """Exact draws, a row at a time, of B0 in B0 residual_t ~ N(0, diag(exp(ω_t))).

    Given the other rows, row i has the density::

        p(b_i) ∝ |det B0|^T exp(−Σ_t (b_i' residual_t)² exp(−ω_ti) / 2) N(b_i | its prior)

    The determinant is linear in b_i, so the row is Gaussian in all directions but one.

    ``variable`` has a normal prior, and ``B0`` (n, n) arranges it among constants in any pattern.
    ``residual`` and ``omega`` are (T, n). A ``signal`` observes the shocks.
    """

    name = "impact_rows"

    def __init__(
        self,
        variable: Tensor,
        *,
        B0: Tensor,
        residual: Tensor,
        omega: Tensor,
        signal: Signal | None = None,
        model: Model = None,
    ) -> None:
        model = pm.modelcontext(model)
        given = Impact(residual, omega, placed_normals([variable], B0, model), signal)
        super().__init__([variable], given, model)

    def move(self, given: Impact, *values: Array) -> Move:
        (free,) = values
        return [draw_rows(given, free.ravel(), self.rng).reshape(free.shape)], {}

    def _log_target(self, given: Impact, *values: Array) -> float:
        return given.log_density(values[0].ravel())

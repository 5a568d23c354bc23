"""The step that moves a horseshoe's impact matrix together with its shocks' variances."""

import numpy as np
import pymc as pm

from custom_steps.glue.base import KernelStep, Move
from custom_steps.glue.graph import Model, Point, Tensor
from custom_steps.glue.priors import ar1_law, full_parameters, normal, placed_normals, start_pull
from custom_steps.kernels import Array
from custom_steps.kernels.impact.horseshoe import Horseshoe
from custom_steps.kernels.impact.impact_levels import ImpactLevels, draw_impact_and_levels
from custom_steps.kernels.impact.rows import Impact


class ImpactWithLevels(KernelStep):
    """Exact rows of B0, each followed by MH for its shock's level m, and MH for λ."""

    name = "impact_with_levels"
    statistics = ("accepted",)

    def __init__(
        self,
        b: Tensor,
        lam: Tensor,
        eta: Tensor,
        *,
        tau: Tensor,
        slab: Tensor,
        B0: Tensor,
        residual: Tensor,
        omega: Tensor,
        model: Model = None,
    ) -> None:
        model = pm.modelcontext(model)
        m = ar1_law(eta, model).m
        given = ImpactLevels(
            Impact(residual, omega - m, placed_normals([b], B0, model)),
            Horseshoe(b, slab, tau, full_parameters(lam, pm.HalfCauchy, model)[-1]),
            tau,
            *start_pull(eta, model).joined(*normal(m, model)),
        )
        super().__init__([b, lam, m, eta], given, model, label="B0_levels")

    def move(self, given: ImpactLevels, *values: Array) -> Move:
        b, lam, m, eta = values
        b, lam, new_m, accepted = draw_impact_and_levels(given, b, lam, m, self.rng)
        return [b, lam, new_m, eta + (new_m - m)], {"accepted": accepted}

    def _log_target(self, given: ImpactLevels, *values: Array) -> float:
        return given.log_density(*values[:3])

    def _nearby(self, point: Point, rng: np.random.Generator) -> Point:
        *_, m, eta = self._read(point)[1]
        b, lam, new_m, _ = self._read(super()._nearby(point, rng))[1]
        return self._write(point, [b, lam, new_m, eta + (new_m - m)])

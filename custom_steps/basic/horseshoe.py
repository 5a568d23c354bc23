"""The step for the scales of a regularised horseshoe."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from custom_steps.glue.base import KernelStep, Move
from custom_steps.glue.graph import Model, Tensor
from custom_steps.glue.priors import full_parameters
from custom_steps.kernels import Array
from custom_steps.kernels.impact.horseshoe import Horseshoe, draw_scales


class HorseshoeScales(KernelStep):
    """MH for τ and λ in b_j ~ N(0, 1 / (1/(τ λ_j)² + 1/slab²)).

    ``tau`` is a half-Cauchy scalar, and ``lam`` a half-Cauchy vector as long as ``b``.
    """

    name = "horseshoe_scales"
    statistics = ("accepted",)

    def __init__(
        self, tau: Tensor, lam: Tensor, *, b: Tensor, slab: Tensor = np.inf, model: Model = None
    ) -> None:
        model = pm.modelcontext(model)
        scales = (full_parameters(scale, pm.HalfCauchy, model)[-1] for scale in (tau, lam))
        super().__init__([tau, lam], Horseshoe(b, pt.as_tensor(slab), *scales), model)

    def move(self, given: Horseshoe, *values: Array) -> Move:
        tau, lam, accepted = draw_scales(given, values[0], values[1], self.rng)
        return [np.array(tau), lam], {"accepted": accepted}

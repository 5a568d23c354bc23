"""The step for Student-t shocks."""

import pymc as pm

from custom_steps.glue.base import KernelStep, Move
from custom_steps.glue.graph import Model, Tensor
from custom_steps.glue.priors import full_parameters
from custom_steps.kernels import Array
from custom_steps.kernels.coefficients.tails import StudentScales, draw_tails


class StudentTails(KernelStep):
    """MH for the gamma ``nu`` (G,), and exact draws of ``lam`` (T, G) ~ IG(ν/2, ν/2).

    λ multiplies the variance of ``size`` (G,) shocks, whose standardised ``squares`` are summed.
    """

    name = "student_tails"
    statistics = ("accepted",)

    def __init__(
        self, nu: Tensor, lam: Tensor, *, squares: Tensor, size: Array, model: Model = None
    ) -> None:
        model = pm.modelcontext(model)
        given = StudentScales(squares, size, *full_parameters(nu, pm.Gamma, model))
        super().__init__([nu, lam], given, model)

    def move(self, given: StudentScales, *values: Array) -> Move:
        nu, lam, accepted = draw_tails(given, values[0], self.rng)
        return [nu, lam], {"accepted": accepted}

"""The step for the coefficients of a system of regressions."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pymc as pm

from custom_steps.glue.base import KernelStep, Move, checked_choice
from custom_steps.glue.graph import Model, Point, Tensor
from custom_steps.glue.priors import join, split, tied_normals
from custom_steps.kernels import Array
from custom_steps.kernels.coefficients.regression import (
    Regression,
    draw_along,
    draw_jointly,
    gaussian_of,
)
from custom_steps.kernels.impact.rows import cofactors_of
from custom_steps.kernels.numerics.compiling import shaped
from custom_steps.kernels.numerics.dense import DenseGaussian
from custom_steps.kernels.numerics.signal import Signal

Method = Literal["joint", "equations", "alternating"]


class GaussianCoefficients(KernelStep):
    """Exact draws of Θ in B0 (y_t − Θ x_t) ~ N(0, diag(exp(ω_t))).

    ``variables`` have normal priors, and ``Theta`` (n, k) arranges them among constants. ``y`` and
    ``omega`` are (T, n), ``X`` is (T, k) and ``B0`` is (n, n). A ``signal`` observes the shocks.
    A prior may be a ``pm.MvNormal``, each of whose vectors lies in one equation.

    ``method="joint"`` draws all of Θ at once, which suits a few hundred entries. ``"equations"``
    draws an equation at a time. ``"alternating"`` takes turns between that and a shock at a time,
    which mixes better when the errors are correlated. These two can spread one pass over ``turns``
    sweeps, to leave time for variables that mix more slowly.
    """

    name = "gaussian_coefficients"

    def __init__(
        self,
        variables: Sequence[Tensor],
        *,
        Theta: Tensor,
        y: Tensor,
        X: Tensor,
        B0: Tensor,
        omega: Tensor,
        signal: Signal | None = None,
        method: Method = "joint",
        turns: int = 1,
        label: str | None = None,
        model: Model = None,
    ) -> None:
        model = pm.modelcontext(model)
        self.method = checked_choice("method", method, Method)
        self.turns = turns
        prior, ties = tied_normals(variables, Theta, model)
        given = Regression(y, X, B0, omega, prior, signal, ties)
        super().__init__(variables, given, model, label=label)

    def move(self, given: Regression, *values: Array) -> Move:
        if self.method == "joint":
            drawn = draw_jointly(given, self.rng)
        else:
            passes, turn = divmod(self.sweeps, self.turns)
            by_shock = self.method == "alternating" and passes % 2 == 1
            directions = cofactors_of(shaped(given.B0)) if by_shock else np.eye(len(given.B0))
            drawn = draw_along(given, join(values), directions[turn :: self.turns], self.rng)
        return split(drawn, [value.shape for value in values]), {}

    def peak(self, point: Point) -> tuple[Point, float]:
        """The point with Θ at its conditional mean, and the log of that conditional's volume.

        Their log density and this add up to the log density with Θ integrated out, but a constant.
        """
        gaussian, _ = self.conditional(point)
        return self.placed(point, gaussian.mean), -gaussian.log_determinant()

    def conditional(self, point: Point) -> tuple[DenseGaussian, Array]:
        """And the vector that it is of, at this point."""
        given, values = self._read(point)
        return gaussian_of(given), join(values)

    def placed(self, point: Point, vector: Array) -> Point:
        return self._write(point, split(vector, [point[value.name].shape for value in self.vars]))

    def _log_target(self, given: Regression, *values: Array) -> float:
        return given.log_density(join(values))

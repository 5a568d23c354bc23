"""The same model in coordinates that suit NUTS.

A path is replaced by its standardised innovations, and a horseshoe's entry by its standardised
value. These are PyMC transforms, so the density, with whatever a user has added, stays the model's.
"""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pymc.model.transform.conditioning import change_value_transforms

from custom_steps.glue.distributions import AR1
from custom_steps.glue.graph import Model, Tensor
from custom_steps.kernels.volatilities.ar1 import AR1Law
from svm_zoo.model.equations import Equations
from svm_zoo.model.joint import equations_of, statement_of
from svm_zoo.model.now import UNCERTAINTY, H
from svm_zoo.model.statement import Statement

_FIRST_PARAMETER = 2  # a random variable's inputs start with its generator and its size


def non_centred(model: Model) -> Model:
    free = {variable.name: variable for variable in model.free_RVs}
    transforms: dict[str, Transform] = {"h": _CommonPath(statement_of(model))}
    transforms |= {
        name: _AR1Paths() for name, x in free.items() if issubclass(type(x.owner.op), AR1)
    }
    if (
        "B0_tau" in free
        and "B0_free" in free
        and issubclass(type(free["B0_free"].owner.op), pm.Normal)
    ):
        transforms["B0_free"] = _Standardised()
    return change_value_transforms(model, {free[k]: t for k, t in transforms.items() if k in free})


class _Standardised(Transform):
    name = "standardised"

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value / inputs[-1]

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value * inputs[-1]

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.zeros_like(value) + pt.log(inputs[-1])


class _AR1Paths(Transform):
    name = "innovations"
    ndim_supp = 2

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        law, mean, sd = self._read(inputs)
        x = value - law.m
        return (x[1:].inc(-law.rho * x[:-1]) - mean) / sd

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        law, mean, sd = self._read(inputs)
        x, power = mean + value * sd, law.rho
        for span in _doublings(inputs[_FIRST_PARAMETER].type.shape[0]):
            x, power = x[span:].inc(x[:-span] * power), power**2
        return pt.specify_shape(law.m + x, value.type.shape)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.log(self._read(inputs)[2]).sum()

    def _read(self, inputs: tuple[Tensor, ...]) -> tuple[AR1Law, Tensor, Tensor]:
        """The law, and the mean and standard deviation of each period's innovation."""
        periods, *parameters = inputs[_FIRST_PARAMETER:]
        law, is_first = AR1.law(*parameters), (np.arange(periods.type.shape[0]) == 0)[:, None]
        variance = pt.switch(is_first, law.first_variance(), law.sigma2)
        return law, is_first * (law.first_mean() - law.m), pt.sqrt(variance)


class _CommonPath(Transform):
    """By the linear part of h's equation. Any other terms only leave the innovations less free."""

    name = "innovations"
    ndim_supp = 2

    def __init__(self, statement: Statement) -> None:
        self.statement = statement

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        e, first, later = self._read(value, inputs)
        pairs = (first, value[:1]), (later, e.innovations())
        return pt.concatenate([pt.linalg.solve_triangular(a, x.T, lower=True).T for a, x in pairs])

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        e, first, later = self._read(value, inputs)
        Phi, drift = e.coefficients(UNCERTAINTY, H), e.path_prior().drift
        x = pt.concatenate([value[:1] @ first.T, value[1:] @ later.T]) + drift
        if width := Phi.type.shape[0] * e.K:
            x = pt.concatenate([x, pt.zeros((e.T, width - e.K))], axis=1)
            power = pt.concatenate(
                [Phi.transpose(1, 0, 2).reshape((e.K, width)), np.eye(width - e.K, width)]
            )
            for span in _doublings(e.T):
                x, power = x[span:].inc(x[:-span] @ power.T), power @ power
        return pt.specify_shape(x[:, : e.K], (e.T, e.K))

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        e, first, later = self._read(value, inputs)
        return pt.log(pt.diagonal(first)).sum() + (e.T - 1) * pt.log(pt.diagonal(later)).sum()

    def _read(self, h: Tensor, inputs: tuple[Tensor, ...]) -> tuple[Equations, Tensor, Tensor]:
        e = equations_of(self.statement, h, *inputs[_FIRST_PARAMETER + 1 :]).closed_part()
        return e, pt.linalg.cholesky(e.initial_covariance), pt.linalg.cholesky(e.Sigma_h)


def _doublings(periods: int) -> list[int]:
    """Spans 1, 2, 4, ...: a recursion as log₂ T array operations, with no ``scan``."""
    return [2**k for k in range((periods - 1).bit_length())]

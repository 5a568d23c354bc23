"""The same model in coordinates that suit NUTS.

Non-centring suits a path's quick movements, of which the data say little. But they pin its slow
ones, which as innovations would be stiff, and would overflow wherever Φ is explosive. So a path is
replaced by its standardised innovations under a damped Φ, which centres it in part. A horseshoe's
entry is likewise scaled by what its prior and the data together allow.

These are PyMC transforms, so the density, with whatever a user has added, stays the model's.
"""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pymc.model.transform.conditioning import change_value_transforms

from custom_steps.glue.distributions import AR1
from custom_steps.glue.graph import Model, Tensor, is_a
from svm_zoo.evaluation.nuts.operations import Autoregression
from svm_zoo.model.joint import UncertaintyRV, equations_of
from svm_zoo.model.now import UNCERTAINTY, H
from svm_zoo.model.statement import Statement

DAMPING = 0.9  # a factor on each period's persistence: 1 is the usual non-centring
_FIRST_PARAMETER = 2  # a random variable's inputs start with its generator and its size


def partly_centred(model: Model, damping: float = DAMPING) -> Model:
    transforms: dict[Tensor, Transform] = {}
    for x in model.free_RVs:
        if is_a(x, UncertaintyRV):
            transforms[x] = _CommonPath(x.owner.op.statement, damping)
        elif is_a(x, AR1):
            transforms[x] = _AR1Innovations(damping)
        elif x.name == "B0_free" and "B0_tau" in model.named_vars and is_a(x, pm.Normal):
            transforms[x] = _HorseshoeEntries(len(model.coords["time"]))
    return change_value_transforms(model, transforms)


class _HorseshoeEntries(Transform):
    name = "scaled"

    def __init__(self, periods: int) -> None:
        self.periods = periods

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value / self._sd(inputs)

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value * self._sd(inputs)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.zeros_like(value) + pt.log(self._sd(inputs))

    def _sd(self, inputs: tuple[Tensor, ...]) -> Tensor:
        return inputs[-1] / pt.sqrt(1 + self.periods * inputs[-1] ** 2)


class _Innovations(Transform):
    """Of x_t = drift_t + Σ_l dampingˡ Φ_l x_{t−l} + root z_t. The first has a root of its own."""

    name = "innovations"
    ndim_supp = 2

    def __init__(self, damping: float) -> None:
        self.damping = damping

    def law(self, path: Tensor, inputs: tuple[Tensor, ...]) -> tuple[Tensor, ...]:
        """The drift, Φ, and the roots of the first and of the later periods."""
        raise NotImplementedError

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        drift, Phi, first, later = self.law(value, inputs)
        x = value - drift
        for lag in range(1, Phi.type.shape[0] + 1):
            x = x[lag:].inc(-(self.damping**lag) * value[:-lag] @ Phi[lag - 1].T)
        pairs = (first, x[:1]), (later, x[1:])
        return pt.concatenate([pt.linalg.solve_triangular(a, b.T, lower=True).T for a, b in pairs])

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        drift, Phi, first, later = self.law(value, inputs)
        x = drift + (value @ later.T)[0].set(first @ value[0])
        lags = Phi.type.shape[0]
        if lags:
            x = Autoregression()(x, Phi * self.damping ** np.arange(1, lags + 1)[:, None, None])
        return pt.specify_shape(x, drift.type.shape)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        drift, _, first, later = self.law(value, inputs)
        first, later = (pt.log(pt.diagonal(root)).sum() for root in (first, later))
        return first + (drift.type.shape[0] - 1) * later


class _AR1Innovations(_Innovations):
    def law(self, path: Tensor, inputs: tuple[Tensor, ...]) -> tuple[Tensor, ...]:
        periods, *parameters = inputs[_FIRST_PARAMETER:]
        law = AR1.law(*parameters)
        is_first = (np.arange(periods.type.shape[0]) == 0)[:, None]
        # The first value is all but centred on zero, since the data pin it and may leave m loose.
        first = law.first_mean() * (1 - law.rho) / (1 - self.damping * law.rho)
        drift = pt.switch(is_first, first, law.m * (1 - law.rho))
        unit = pt.eye(law.m.shape[0])
        variance = law.sigma2 / (1 - (self.damping * law.rho) ** 2)
        roots = (unit * pt.sqrt(x) for x in (variance, law.sigma2))
        return drift, (unit * law.rho)[None], *roots


class _CommonPath(_Innovations):
    """By the linear part of h's equation. Any other terms only leave the innovations less free."""

    def __init__(self, statement: Statement, damping: float) -> None:
        super().__init__(damping)
        self.statement = statement

    def law(self, path: Tensor, inputs: tuple[Tensor, ...]) -> tuple[Tensor, ...]:
        e = equations_of(self.statement, path, *inputs[_FIRST_PARAMETER + 1 :]).closed_part()
        roots = map(pt.linalg.cholesky, (e.initial_covariance, e.Sigma_h))
        return e.path_prior().drift, e.coefficients(UNCERTAINTY, H), *roots

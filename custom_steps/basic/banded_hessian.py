"""The steps for log volatilities that enter the mean."""

from typing import Any, Literal, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from custom_steps.glue.base import KernelStep, Move, checked_choice
from custom_steps.glue.gaussians import time_axis
from custom_steps.glue.graph import Model, Tensor
from custom_steps.glue.priors import ar1_law
from custom_steps.glue.reference import reference
from custom_steps.graphs.derivatives import path_density, with_residuals
from custom_steps.kernels import Array
from custom_steps.kernels.numerics.random_walk import learning_rate
from custom_steps.kernels.paths import accept_reject, hamiltonian
from custom_steps.kernels.paths.laplace import PathPosterior
from custom_steps.kernels.paths.path_likelihood import Shocks
from custom_steps.kernels.paths.path_prior import PathPrior

Method = Literal["hamiltonian", "armh"]

_STEPS = 6
_LOG_WIDEST_ANGLE = np.log(np.pi / 2 / _STEPS)
_TARGET_ACCEPTANCE = 0.8
_TARGET_CANDIDATES = 15  # more cost time and add little acceptance
_FORGETTING = 4


class _Tuning(NamedTuple):
    value: Array  # the log angle, or each block's log headroom
    updates: int = 0


class _ModeSearch(NamedTuple):
    value: Array
    updates: int
    typical: Array  # the mean path while tuning, from which the search for the mode starts


class BandedHessian(KernelStep):
    """MH for a path h (T, blocks), built on the banded Gaussian at its conditional mode::

        p(h | the rest) ≈ N(ĥ, K⁻¹),   where K = −∂² log p / ∂h² at the mode ĥ

    Each period meets only its neighbours, so K is banded and the work is linear in T.

    Given the path alone, it takes the gradient from the model's graph, with every factor that h
    reaches, and finds the band. That suits any density that ties each period to a few neighbours.
    ``residuals`` (T, any), whose squares are about the density, give a cheaper and safer curvature.

    For a faster closed form, ``shocks`` says how h moves the data, and ``prior`` how it evolves;
    fill both with tensors of the model that do not depend on h. With ``nearby``, and always for
    the graph, the Gaussian is sought near the mean path of the tuning sweeps, and not from zero.

    ``method="hamiltonian"`` uses the Gaussian as the metric of a short Hamiltonian move of all
    blocks at once. ``"armh"`` is the papers' accept-reject MH, a block at a time. The statistic
    ``evaluations`` counts trajectory steps or candidates.
    """

    name = "banded_hessian"
    statistics = ("accepted", "evaluations")

    def __init__(
        self,
        h: Tensor,
        *,
        shocks: Shocks | None = None,
        prior: PathPrior | None = None,
        method: Method = "hamiltonian",
        residuals: Tensor = None,
        nearby: bool = False,
        model: Model = None,
    ) -> None:
        model = pm.modelcontext(model)
        self.method = checked_choice("method", method, Method)
        if (shocks is None) != (prior is None):
            raise ValueError("Give both `shocks` and `prior`, or neither.")
        self.is_generic = shocks is None
        self.stays_nearby = nearby or self.is_generic
        self._axis = (time_axis(h, model) or 0) if self.is_generic else 0
        given: Any
        if shocks is not None and prior is not None:
            given = PathPosterior(shocks, prior)
        else:
            given = path_density(h, model)
            if residuals is not None:
                given = with_residuals(given, h, residuals, model)
        tuning: Any = _Tuning(np.array(_LOG_WIDEST_ANGLE if method == "hamiltonian" else 0.0))
        if self.stays_nearby:
            first = self._by_period(reference(model).point[model.rvs_to_values[h].name])
            tuning = _ModeSearch(tuning.value, 0, first.ravel())
        super().__init__([h], given, model, adaptation=tuning)

    def move(self, given: PathPosterior, *values: Array) -> Move:
        draw = self._hamiltonian if self.method == "hamiltonian" else self._accept_reject
        (h,), statistics = draw(given, self._by_period(values[0]))
        if self.stays_nearby and self.tune:
            typical = self.adaptation.typical
            rate = _FORGETTING / (self.sweeps + _FORGETTING)
            self.adaptation = self.adaptation._replace(
                typical=typical + rate * (h.ravel() - typical)
            )
        return [self._shaped_like(values[0], h)], statistics

    def _shaped_like(self, path: Array, values: Array) -> Array:
        return values.reshape(path.swapaxes(0, self._axis).shape).swapaxes(0, self._axis)

    def _by_period(self, path: Array) -> Array:
        return path.swapaxes(0, self._axis).reshape(path.shape[self._axis], -1)

    def _log_target(self, given: PathPosterior, *values: Array) -> float:
        return given.log_density(self._by_period(values[0]))

    def _hamiltonian(self, given: PathPosterior, h: Array) -> Move:
        angle = np.exp(self.adaptation.value) * self.rng.uniform(0.8, 1.2)
        typical = self.adaptation.typical if self.stays_nearby else None
        x, accepted = hamiltonian.draw_path(
            given.target(), h.ravel(), angle, _STEPS, self.rng, typical
        )
        self._adapt(accepted - _TARGET_ACCEPTANCE, ceiling=_LOG_WIDEST_ANGLE)
        return [x.reshape(h.shape)], {"accepted": accepted, "evaluations": _STEPS}

    def _accept_reject(self, given: PathPosterior, h: Array) -> Move:
        target = given.target()
        h = h.copy()
        K = h.shape[1]
        accepted = np.zeros(K)
        used = np.zeros(K)
        for k, log_headroom in enumerate(np.broadcast_to(self.adaptation.value, K)):
            h[:, k], accepted[k], used[k] = accept_reject.draw_path(
                accept_reject.OneBlock(target, h, k), h[:, k].copy(), log_headroom, self.rng
            )
        self._adapt(np.maximum(1 - used / _TARGET_CANDIDATES, -3))
        return [h], {"accepted": accepted.mean(), "evaluations": used.sum()}

    def _adapt(self, error: Array | float, ceiling: float = np.inf) -> None:
        if self.tune:
            value, updates, *_ = self.adaptation
            value = np.minimum(value + learning_rate(updates) * error, ceiling)
            self.adaptation = self.adaptation._replace(value=value, updates=updates + 1)


class VolatilityInMean(BandedHessian):
    """``BandedHessian`` for a ``StationaryAR1`` h in residual_ti ~ N(effect_i h_ti, exp(h_ti)).

    ``residual`` (T, n) is the data less the rest of their mean, and ``effect`` is a scalar or (n,).
    """

    name = "volatility_in_mean"

    def __init__(
        self,
        h: Tensor,
        *,
        residual: Tensor,
        effect: Tensor,
        method: Method = "hamiltonian",
        model: Model = None,
    ) -> None:
        model = pm.modelcontext(model)
        m, rho, sigma2, _ = law = ar1_law(h, model)
        T, n = reference(model).shape(h)
        unit = np.eye(n)
        zeros = np.zeros((T, n))
        group = np.tile(np.arange(n), (T, 1))
        A = (unit * pt.as_tensor(effect))[None]
        shocks = Shocks(zeros + pt.as_tensor(residual), A, unit, zeros, group, unit)
        drift = (zeros + m * (1 - rho))[0].set(law.first_mean())
        prior = PathPrior((unit * rho)[None], unit * sigma2, unit * law.first_variance(), drift)
        super().__init__(h, shocks=shocks, prior=prior, method=method, model=model)

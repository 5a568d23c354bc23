"""The step that trades common against idiosyncratic volatility."""

import numpy as np
import pymc as pm

from custom_steps.base import KernelStep, Move
from custom_steps.distributions import StationaryAR1
from custom_steps.graph import Model, Point, Tensor, prior_parameters
from custom_steps.kernels import Array
from custom_steps.kernels.decomposition import Decomposition, draw_decomposition
from custom_steps.kernels.path_likelihood import Shocks
from custom_steps.kernels.path_prior import PathPrior
from custom_steps.priors import full_parameters


class VolatilityDecomposition(KernelStep):
    """Exact draws of h, η, η's mean m and the intercept c that leave every log variance as it is.

    ``shocks.offset`` is the whole log variance, and ``shocks.residual`` still holds ``c``.
    """

    name = "volatility_decomposition"

    def __init__(
        self,
        h: Tensor,
        eta: Tensor,
        c: Tensor,
        *,
        shocks: Shocks,
        prior: PathPrior,
        model: Model = None,
    ) -> None:
        model = pm.modelcontext(model)
        _, m, rho, sigma2 = prior_parameters(eta, StationaryAR1, model)
        normals = (*full_parameters(m, pm.Normal, model), *full_parameters(c, pm.Normal, model))
        given = Decomposition(shocks, prior, rho, sigma2, *normals)
        super().__init__([h, m, c, eta], given, model, label="decomposition")

    def move(self, given: Decomposition, *values: Array) -> Move:
        h, m, c = draw_decomposition(given, self.rng)
        return [h, m, c, given.eta(h)], {}

    def _log_target(self, given: Decomposition, *values: Array) -> float:
        return given.log_density(*values[:3])

    def _nearby(self, point: Point, rng: np.random.Generator) -> Point:
        given = self._read(point)[0]
        h, m, c, _ = self._read(super()._nearby(point, rng))[1]
        return self._write(point, [h, m, c, given.eta(h)])

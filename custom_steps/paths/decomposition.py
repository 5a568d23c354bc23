"""The step that trades common against idiosyncratic volatility."""

import numpy as np
import pymc as pm

from custom_steps.glue.base import KernelStep, Move
from custom_steps.glue.graph import Model, Point, Tensor, UnsupportedModelError
from custom_steps.glue.priors import ar1_law
from custom_steps.kernels import Array
from custom_steps.kernels.paths.decomposition import Decomposition, draw_decomposition
from custom_steps.kernels.paths.path_likelihood import Shocks
from custom_steps.kernels.paths.path_prior import PathPrior


class VolatilityDecomposition(KernelStep):
    """Exact draws of h and the ``AR1`` η that leave every log variance as it is.

    ``shocks.offset`` is the whole log variance.
    """

    name = "volatility_decomposition"
    explores = False

    def __init__(
        self, h: Tensor, eta: Tensor, *, shocks: Shocks, prior: PathPrior, model: Model = None
    ) -> None:
        model = pm.modelcontext(model)
        if shocks.exponential:
            raise UnsupportedModelError("h does not enter the mean linearly")
        given = Decomposition(shocks, prior, ar1_law(eta, model))
        super().__init__([h, eta], given, model, label="decomposition")

    def move(self, given: Decomposition, *values: Array) -> Move:
        h = draw_decomposition(given, self.rng)
        return [h, given.eta(h)], {}

    def _log_target(self, given: Decomposition, *values: Array) -> float:
        return given.log_density(values[0])

    def _nearby(self, point: Point, rng: np.random.Generator) -> Point:
        h, _ = self._read(super()._nearby(point, rng))[1]
        return self._write(point, [h, self._read(point)[0].eta(h)])

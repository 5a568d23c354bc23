"""The step for a few parameters whose conditional is smooth, and has no known form."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pymc as pm

from custom_steps.glue.base import KernelStep
from custom_steps.glue.graph import Model, Point, Tensor
from custom_steps.glue.priors import join, split
from custom_steps.glue.reference import reference
from custom_steps.graphs.batching import Batch
from custom_steps.graphs.derivatives import as_row, reached_density, with_gradients
from custom_steps.kernels import Array
from custom_steps.kernels.numerics.random_walk import learning_rate
from custom_steps.kernels.paths import hamiltonian
from custom_steps.kernels.paths.differences import Differenced

_STEPS = 3
_LOG_WIDEST_ANGLE = np.log(np.pi / 2 / _STEPS)
_TARGET_ACCEPTANCE = 0.8
_FORGETTING = 4


class _Tuning(NamedTuple):
    log_angle: Array
    typical: Array  # the mean while tuning, from which the search for the mode starts


class DenseHessian(KernelStep):
    """``BandedHessian``'s Hamiltonian MH, for variables that have no time axis and few entries.

    The Gaussian at their conditional mode is found anew in each sweep, from the model's graph and
    in PyMC's unbounded coordinates. So the draws are nearly independent, whatever the prior.
    """

    name = "dense_hessian"
    statistics = ("accepted",)
    is_generic = True

    def __init__(self, variables: Sequence[Tensor], *, model: Model = None) -> None:
        model = pm.modelcontext(model)
        row, pieces = as_row(variables, model)
        initial = [reference(model).initial_point[value.name] for value in pieces]
        self._shapes = [x.shape for x in initial]
        density = Batch(pieces)(reached_density(variables, model))
        given = Differenced(with_gradients(density, [row]), row.type.shape[1], 0)
        tuning = _Tuning(np.array(_LOG_WIDEST_ANGLE), join(initial))
        super().__init__(variables, given, model, adaptation=tuning)

    def _advance(self, point: Point) -> tuple[Point, dict[str, float]]:
        log_angle, typical = self.adaptation
        angle = np.exp(log_angle) * self.rng.uniform(0.8, 1.2)
        x, accepted = hamiltonian.draw_path(
            self.given(point), self._vector(point), angle, _STEPS, self.rng, typical
        )
        if self.tune:
            log_angle = log_angle + learning_rate(self.sweeps) * (accepted - _TARGET_ACCEPTANCE)
            typical = typical + _FORGETTING / (self.sweeps + _FORGETTING) * (x - typical)
            self.adaptation = _Tuning(np.minimum(log_angle, _LOG_WIDEST_ANGLE), typical)
        names = (value.name for value in self.vars)
        return point | dict(zip(names, split(x, self._shapes), strict=True)), {"accepted": accepted}

    def _vector(self, point: Point) -> Array:
        return join([point[value.name] for value in self.vars])

    def _probe(self, point: Point, rng: np.random.Generator) -> tuple[Point, float]:
        other = self._nearby(point, rng)
        before, after = (self.given(point).log_density(self._vector(x)) for x in (point, other))
        return other, after - before

"""The step for a threshold and its delay."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from custom_steps.glue.base import KernelStep
from custom_steps.glue.graph import Model, Point, Tensor, UnsupportedModelError, is_a
from custom_steps.glue.reference import reference
from custom_steps.glue.supports import states_of
from custom_steps.graphs.batching import Batch
from custom_steps.kernels import Array
from custom_steps.kernels.numerics.metropolis import accepts
from custom_steps.kernels.states.threshold import Threshold, ThresholdPrior, draw_threshold

_BEYOND = 1e30


class ThresholdGibbs(KernelStep):
    """Exact joint draws of a scalar ``threshold`` and a discrete ``delay``, which may be None.

    ``breaks`` (T,) is the series that the threshold is compared with, read at the delay, and
    ``by_period`` (T,) are the log densities that the comparison changes. The threshold's prior is
    normal, truncated normal or uniform.

    Each draw is tested against ``model.logp`` by MH. That always accepts if a period's density
    depends on its own comparison alone, and otherwise keeps the step exact.
    """

    name = "threshold_gibbs"
    statistics = ("accepted",)
    is_generic = True

    def __init__(
        self,
        threshold: Tensor,
        delay: Tensor = None,
        *,
        breaks: Tensor,
        by_period: Tensor,
        model: Model = None,
    ) -> None:
        model = pm.modelcontext(model)
        truth = reference(model)
        prior = _prior(threshold)
        held, breaks, by_period = model.replace_rvs_by_values([threshold, breaks, by_period])
        low, high = (
            Batch({held: pt.constant(np.float64(x))})(by_period) for x in (-_BEYOND, _BEYOND)
        )
        self.delays = np.array([0] if delay is None else states_of(delay))
        log_weights = np.zeros(1)
        each = [breaks]
        if delay is not None:
            value = model.rvs_to_values[delay]
            at = [Batch({value: pt.constant(x, dtype=value.dtype)}) for x in self.delays]
            each = [batch(breaks) for batch in at]
            log_weights = pt.stack([batch(truth.densities[delay]) for batch in at])
        given = Threshold(pt.stack(each), high - low, log_weights, prior)
        super().__init__([threshold] if delay is None else [threshold, delay], given, model)
        self._terms = truth.terms

    def _advance(self, point: Point) -> tuple[Point, dict[str, float]]:
        other, believed = self._probe(point, self.rng)
        accepted = accepts(sum(self._terms(other)) - sum(self._terms(point)) - believed, self.rng)
        return other if accepted else point, {"accepted": accepted}

    def _probe(self, point: Point, rng: np.random.Generator) -> tuple[Point, float]:
        given, values = self._read(point)
        threshold, position = draw_threshold(given, rng)
        drawn = [np.array(threshold), self.delays[position]][: len(values)]
        believed = self._log_target(given, *drawn) - self._log_target(given, *values)
        return self._write(point, drawn), believed

    def _log_target(self, given: Threshold, *values: Array) -> float:
        position = values[1] - self.delays[0] if len(values) > 1 else 0
        return given.log_density(values[0], int(position))


def _prior(threshold: Tensor) -> ThresholdPrior:
    parameters = threshold.owner.op.dist_params(threshold.owner)
    if is_a(threshold, pm.Normal):
        return ThresholdPrior._make([*parameters, -np.inf, np.inf])
    if is_a(threshold, pm.TruncatedNormal):
        return ThresholdPrior._make(parameters)
    if is_a(threshold, pm.Uniform):
        return ThresholdPrior._make([0.0, np.inf, *parameters])
    raise UnsupportedModelError(f"the prior of {threshold.name} is not normal or uniform")

"""The step for a constant classification, with η summed out."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from custom_steps.glue.base import KernelStep, Move
from custom_steps.glue.graph import Model, Point, Tensor, prior_parameters
from custom_steps.glue.priors import ar1_variables
from custom_steps.kernels import Array
from custom_steps.kernels.states.constant_blocks import BlockState, ConstantBlocks, draw_blocks


class CollapsedBlocks(KernelStep):
    """MH for the ``Categorical`` ``s`` (N,) and η's parameters, with the ``AR1`` η summed out.

    ``shocks`` (T, n) have log variances η + ``offset``. In the N ``columns``, the offset is the
    entry of ``common`` (T, N, K) that ``s`` picks.
    """

    name = "collapsed_blocks"
    statistics = ("accepted",)
    explores = False

    def __init__(
        self,
        s: Tensor,
        eta: Tensor,
        *,
        shocks: Tensor,
        offset: Tensor,
        columns: Array,
        common: Tensor,
        model: Model = None,
    ) -> None:
        model = pm.modelcontext(model)
        parameters, prior = ar1_variables(eta, model)
        (probabilities,) = prior_parameters(s, pm.Categorical, model)
        log_prior = pt.zeros_like(common[0]) + pt.log(probabilities)
        given = ConstantBlocks(shocks, offset, columns, common, log_prior, prior)
        super().__init__([s, eta, *parameters], given, model, label="blocks")

    def move(self, given: ConstantBlocks, *values: Array) -> Move:
        state, accepted = draw_blocks(given, BlockState(*values), self.rng)
        return state, {"accepted": accepted}

    def _log_target(self, given: ConstantBlocks, *values: Array) -> float:
        return given.log_density(BlockState(*values))

    def _nearby(self, point: Point, rng: np.random.Generator) -> Point:
        given, (s, *rest) = self._read(super()._nearby(point, rng))
        return self._write(point, [(s + 1) % given.common.shape[2], *rest])

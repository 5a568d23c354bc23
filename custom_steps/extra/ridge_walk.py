"""The step that moves several variables at once, along a ridge of the posterior."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pymc as pm

from custom_steps.glue.base import KernelStep
from custom_steps.glue.distributions import InverseWishart
from custom_steps.glue.graph import Model, Point, Tensor, UnsupportedModelError
from custom_steps.glue.reference import reference
from custom_steps.graphs.structure import depends
from custom_steps.kernels import Array
from custom_steps.kernels.numerics.metropolis import accepts
from custom_steps.kernels.numerics.random_walk import learning_rate

_FIRST_STEP = 0.1
_LARGEST_STEP = 3.0
_TARGET_ACCEPTANCE = 0.44


class Along(NamedTuple):
    """A step u takes x to x exp(u power) + u shift. No entry may have both.

    ``shift`` may be a tensor of variables that the ridge leaves alone.
    """

    power: Array | float = 0.0
    shift: Tensor = 0.0


class RidgeWalk(KernelStep):
    """Random-walk MH along each ridge in turn. A ridge says how each of its variables follows.

    The target is ``model.logp`` itself, so the move is exact in any model.
    """

    name = "ridge_walk"
    statistics = ("accepted",)
    explores = False
    is_generic = True

    def __init__(
        self, ridges: Sequence[Mapping[Tensor, Along]], *, label: str, model: Model = None
    ) -> None:
        model = pm.modelcontext(model)
        variables = list(dict.fromkeys(variable for ridge in ridges for variable in ridge))
        others = [x for x in model.free_RVs if x not in variables]
        if depends(
            model.replace_rvs_by_values(others), [model.rvs_to_values[x] for x in variables]
        ):
            raise UnsupportedModelError("it would move the bounds of another variable")
        sizes = np.full(len(ridges), _FIRST_STEP)
        given = tuple(tuple(ridge.values()) for ridge in ridges)
        super().__init__(variables, given, model, adaptation=sizes, label=label)
        self._terms = reference(model).terms
        self._ridges = [list(map(variables.index, ridge)) for ridge in ridges]
        self._log_jacobians = [
            sum(_total_power(v, along, model) for v, along in ridge.items()) for ridge in ridges
        ]

    def _advance(self, point: Point) -> tuple[Point, dict[str, float]]:
        steps = self.adaptation * self.rng.standard_normal(len(self._ridges))
        accepted = np.zeros(len(steps))
        current = sum(self._terms(point))
        for r, (ridge, u) in enumerate(zip(self._ridges, steps, strict=True)):
            given, values = self._read(point)
            other = point
            with np.errstate(all="ignore"):  # a proposal outside the support is rejected
                for i, (power, shift) in zip(ridge, given[r], strict=True):
                    other = self._writers[i](other, values[i] * np.exp(u * power) + u * shift)
                proposed = sum(self._terms(other))
            if accepts(proposed - current + u * self._log_jacobians[r], self.rng):
                point = other
                current = proposed
                accepted[r] = 1
        if self.tune:
            growth = np.exp(learning_rate(self.sweeps) * (accepted - _TARGET_ACCEPTANCE))
            self.adaptation = np.minimum(self.adaptation * growth, _LARGEST_STEP)
        return point, {"accepted": accepted.mean()}


def _total_power(variable: Tensor, along: Along, model: Model) -> float:
    power = np.broadcast_to(along.power, reference(model).shape(variable))
    symmetric = issubclass(type(variable.owner.op), InverseWishart)
    return float((np.tril(power) if symmetric else power).sum())

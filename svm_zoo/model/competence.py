"""The hook through which a plain ``pm.sample()`` finds the custom steps."""

from collections.abc import Sequence
from typing import Any

import pymc as pm
from pymc.step_methods import STEP_METHODS
from pymc.step_methods.compound import BlockedStep, Competence

from custom_steps.graph import Model, Tensor


def claim(variables: Sequence[Tensor]) -> None:
    for variable in variables:
        variable.tag.svmvar = True


class SVMVARSteps(BlockedStep):
    """Bids for the variables of an SVMVAR. Building it gives their schedule, a ``CompoundStep``."""

    name = "svmvar"

    def __new__(cls, vars: Sequence[Tensor], model: Model = None, **_: Any) -> Any:
        # The one upward import: PyMC calls back into this layer, for steps of the layer above.
        from svm_zoo.sampling.schedule import schedule_for

        return schedule_for(pm.modelcontext(model), vars)

    @staticmethod
    def competence(var: Tensor, has_grad: bool = False) -> Competence:
        return Competence.IDEAL if hasattr(var.tag, "svmvar") else Competence.INCOMPATIBLE


STEP_METHODS.insert(0, SVMVARSteps)  # the first of equal bids wins

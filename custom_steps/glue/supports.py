"""The values that a model's variable can take."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import _default_transform
from pymc.logprob.transforms import IntervalTransform, Transform
from pytensor.graph.basic import equal_computations
from pytensor.tensor.random.op import RandomVariable

from custom_steps.glue.distributions import MarkovChains
from custom_steps.glue.graph import Model, Tensor
from custom_steps.graphs.structure import is_constant
from custom_steps.kernels import Array


class BelowBounds(Transform):
    """For a vector whose entries lie below these bounds, of which some are infinite."""

    name = "below"

    def __init__(self, upper: Array) -> None:
        self.upper = upper
        self._is_bounded = np.isfinite(upper)
        self._finite = np.where(self._is_bounded, upper, 0.0)

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.switch(self._is_bounded, pt.log(self._finite - value), value)

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.switch(self._is_bounded, self._finite - pt.exp(self._is_bounded * value), value)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return (self._is_bounded * value).sum()


def upper_bounds(variable: Tensor, model: Model) -> Array:
    """Those of a variable that is ``BelowBounds``, and infinity for any other."""
    transform = model.rvs_to_transforms.get(variable)
    return transform.upper if isinstance(transform, BelowBounds) else np.array(np.inf)


def has_own_transform(variable: Tensor, model: Model) -> bool:
    """One that its family does not have by default. It can narrow the support, as a log does."""
    given = model.rvs_to_transforms.get(variable)
    if given is None:
        return False
    default = _default_transform(variable.owner.op, variable)
    if type(given) is not type(default):
        return True
    if not isinstance(given, IntervalTransform):
        return False
    value = variable.type()
    first, second = (x.backward(value, *variable.owner.inputs) for x in (given, default))
    return not equal_computations([first], [second])


def states_of(variable: Tensor) -> range | None:
    """The whole numbers that any entry can be; None if they are not known to be few."""
    if variable.owner is None or not isinstance(variable.owner.op, RandomVariable):
        return None
    family = type(variable.owner.op)
    parameters = variable.owner.op.dist_params(variable.owner)
    if issubclass(family, pm.Bernoulli):
        return range(2)
    if issubclass(family, pm.Categorical) or issubclass(family, MarkovChains):
        return range(int(parameters[-1].shape[-1].eval(mode="FAST_COMPILE")))
    if issubclass(family, pm.DiscreteUniform):
        return _between(*parameters)
    if issubclass(family, pm.Binomial) or issubclass(family, pm.BetaBinomial):
        return _between(0 * parameters[0], parameters[0])
    return None


def _between(lower: Tensor, upper: Tensor) -> range | None:
    if not (is_constant(lower) and is_constant(upper)):
        return None
    lows, highs = (x.eval(mode="FAST_COMPILE") for x in (lower, upper))
    return range(int(np.min(lows)), int(np.max(highs)) + 1)

"""Reading priors from a PyMC model's graph."""

from typing import Any

from custom_steps.kernels import Array

Tensor = Any  # a PyTensor expression, or anything that converts to one
Model = Any
Point = dict[str, Array]


class UnsupportedModelError(ValueError):
    """A step cannot sample this model's variable exactly."""


def is_a(variable: Tensor | None, family: type) -> bool:
    """Whether a random variable is of this PyMC distribution."""
    return variable is not None and issubclass(type(variable.owner.op), family)


def require_free(variable: Tensor, model: Model) -> None:
    if variable not in model.free_RVs:
        raise UnsupportedModelError(f"{variable.name or 'an input'} is not a free random variable")


def arguments(factor: Tensor, model: Model) -> list[Tensor]:
    """What a factor of the density is computed from, besides a random variable's own value."""
    return list(factor.owner.inputs) if factor in model.basic_RVs else [factor]


def prior_parameters(variable: Tensor, family: type, model: Model) -> list[Tensor]:
    """The parameters of a free variable's prior, which must be of the PyMC class ``family``."""
    require_free(variable, model)
    if not is_a(variable, family):
        raise UnsupportedModelError(f"the prior of {variable.name} is not {family.__name__}")
    return list(variable.owner.op.dist_params(variable.owner))

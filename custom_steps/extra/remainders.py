"""The terms that a transport's closed form leaves out, as functions for its kernel."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from custom_steps.glue.graph import Model, Tensor
from custom_steps.glue.priors import split
from custom_steps.glue.reference import reference
from custom_steps.graphs.batching import Batch
from custom_steps.graphs.derivatives import with_gradients
from custom_steps.graphs.program import Bound, bind
from custom_steps.kernels import Array
from custom_steps.kernels.paths.transport import Transport


class Remainder(NamedTuple):
    """``density`` is the log density of all that moves, less the closed form's.

    Some regressors of h's equation may depend on what moves, as the shocks do. The closed form has
    a ``guess`` (T, k) of that ``design`` as the last columns of its X, and ``density`` allows for
    it. Any guess is exact, and a good one lets h follow those regressors' coefficients.
    """

    density: Tensor
    design: Tensor
    guess: Tensor


class RemainderFunctions(NamedTuple):
    """Both take ``State.arguments``, and the first takes the guess too."""

    density: Bound
    design: Bound

    def complete(self, closed: Transport, typical: Sequence[Array]) -> Transport:
        """With the guess that these arguments give. They must not be the current state's."""
        (guess,) = self.design(*typical)
        guess = np.nan_to_num(guess, posinf=0, neginf=0) * (np.arange(len(guess)) > 0)[:, None]
        dynamics = closed.dynamics._replace(X=np.hstack([closed.dynamics.X, guess]))
        return closed._replace(dynamics=dynamics, remainder=lambda *at: self.density(*at, guess))


def as_functions(
    remainder: Remainder,
    h: Tensor,
    eta: Tensor,
    Sigma: Tensor,
    coefficients: list[Tensor],
    model: Model,
) -> RemainderFunctions:
    """The remainder may be written in random variables or in their values."""
    shape = reference(model).shape
    shapes = list(map(shape, coefficients))
    K = shape(Sigma)[0]
    sizes = shape(h), shape(eta), (sum(map(math.prod, shapes)),), (K, K)
    inputs = *paths, joined, root = [pt.tensor(shape=size) for size in sizes]
    moved = dict(zip([h, eta, *coefficients], [*paths, *split(joined, shapes)], strict=True))
    moved |= {model.rvs_to_values[variable]: value for variable, value in moved.items()}
    moved[Sigma] = pt.diagonal(root) ** 2 if Sigma.ndim == 1 else root @ root.T
    held = dict(zip(model.basic_RVs, model.replace_rvs_by_values(model.basic_RVs), strict=True))
    replaced = Batch(held | moved)
    density = with_gradients(replaced(remainder.density), inputs, remainder.guess)
    return RemainderFunctions(density, bind([replaced(remainder.design)], inputs))

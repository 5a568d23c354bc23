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
from custom_steps.kernels.paths.expansion import expand
from custom_steps.kernels.paths.transport import Transport


class Remainder(NamedTuple):
    """``density`` is the log density of all that moves, less the closed form's.

    Some regressors of h's equation may depend on what moves, as the shocks do. The closed form has
    a ``guess`` (T, k) of that ``design`` as the last columns of its X, and ``density`` allows for
    it. Any guess is exact, and a good one lets h follow those regressors' coefficients.

    Likewise the closed form takes in the rest of y's ``mean`` (T, n), which reads so many ``lags``
    of h, once that is ``expanded``. If it is linear, and all there is, no density remains.
    """

    density: Tensor | None
    design: Tensor
    guess: Tensor
    mean: Tensor | None
    expanded: Tensor
    lags: int
    is_curved: bool  # that mean


class RemainderFunctions(NamedTuple):
    """Each takes ``State.arguments``, and the first takes the guess and the expansion too."""

    density: Bound | None
    design: Bound
    mean: Bound | None
    lags: int

    def complete(self, closed: Transport, typical: Sequence[Array]) -> Transport:
        """With the guess that these arguments give. They must not be the current state's."""
        (guess,) = self.design(*typical)
        guess = np.nan_to_num(guess, posinf=0, neginf=0) * (np.arange(len(guess)) > 0)[:, None]
        dynamics = closed.dynamics._replace(X=np.hstack([closed.dynamics.X, guess]))
        h, *others = typical
        mean = self.mean
        expansion = mean and expand(lambda at: mean(at, *others)[0], h, self.lags)
        density = self.density
        remainder = density and (lambda *at: density(*at, guess, *(expansion or ())))
        return closed._replace(dynamics=dynamics, remainder=remainder, expansion=expansion)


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
    mean = None
    guesses = [remainder.guess]
    if remainder.mean is not None:
        mean = bind([replaced(remainder.mean)], inputs)
        offset = remainder.expanded.type()
        slopes = pt.tensor(shape=((remainder.lags + 1) * K, *offset.type.shape))
        replaced.add({remainder.expanded: _expanded(paths[0], offset, slopes)})
        guesses += [offset, slopes]
    density = None
    if remainder.density is not None:
        density = with_gradients(replaced(remainder.density), inputs, *guesses)
    design = bind([replaced(remainder.design)], inputs)
    return RemainderFunctions(density, design, mean, remainder.lags)


def _expanded(h: Tensor, offset: Tensor, slopes: Tensor) -> Tensor:
    """``Expansion.at``, as a graph."""
    T, K = h.type.shape
    lags = slopes.type.shape[0] // K - 1
    history = pt.concatenate([np.zeros((lags, K)), h]) if lags else h
    window = pt.concatenate([history[j : j + T].T for j in range(lags + 1)]) if lags else h.T
    return offset + (slopes * window[:, :, None]).sum(axis=0)

"""How a path that the equations read goes on after its last period."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.timeseries import RandomWalkRV
from pytensor.tensor.elemwise import DimShuffle

from custom_steps.glue.distributions import AR1, MarkovChains, OutlierSizes
from custom_steps.glue.graph import Tensor
from custom_steps.kernels import Array
from custom_steps.kernels.coefficients.outliers import from_uniforms

Shape = tuple[int, ...]


class Noise:
    """Random arrays whose first three axes are posterior draws, paths and periods.

    If they are ``mirrored``, the second half of the paths has the negatives of the first's normal
    numbers. ``common`` also gives every draw the same numbers.
    """

    def __init__(
        self, rng: np.random.Generator, *, mirrored: bool = False, common: bool = False
    ) -> None:
        self.rng = rng
        self.mirrored = mirrored or common
        self.common = common

    def normal(self, shape: Shape) -> Array:
        if not self.mirrored:
            return self.rng.standard_normal(shape)
        draws = 1 if self.common else shape[0]
        half = self.rng.standard_normal((draws, -(-shape[1] // 2), *shape[2:]))
        return np.broadcast_to(np.concatenate([half, -half], axis=1)[:, : shape[1]], shape)

    def uniform(self, shape: Shape) -> Array:
        return np.broadcast_to(self.rng.random(shape[self.common :]), shape)

    def gamma(self, alpha: Array, shape: Shape) -> Array:
        if not self.common:
            return self.rng.standard_gamma(alpha, shape)
        seed = self.rng.integers(2**32)
        return np.array([np.random.default_rng(seed).standard_gamma(x, shape[1:]) for x in alpha])


class Law(NamedTuple):
    """``draw(last, noise, shape, *parameters)`` gives futures of this shape.

    Each parameter has an axis of draws, and then one of length 1. ``last`` may have paths there.
    ``words`` follow the path's ``symbol`` {x} in the printed equations, with its parameters {0}...
    """

    draw: Callable[..., Array]
    words: str
    parameters: tuple[Tensor, ...] = ()
    symbol: str = ""  # by default the path's name

    def given(self, *parameters: Tensor) -> "Law":
        return self._replace(parameters=parameters)


def held(last: Array, noise: Noise, shape: Shape) -> Array:
    return np.broadcast_to(last[:, :, None], shape)


def autoregression(
    last: Array, noise: Noise, shape: Shape, m: Array, rho: Array, sigma2: Array
) -> Array:
    future = np.sqrt(sigma2)[:, None] * noise.normal(shape)
    for t in range(shape[2]):
        future[:, :, t] = last = m + rho * (last - m) + future[:, :, t]
    return future


def markov_chains(last: Array, noise: Noise, shape: Shape, P: Array) -> Array:
    future = np.empty(shape, int)
    uniforms = noise.uniform((*shape, 1))
    thresholds = P.cumsum(axis=-1)[:, 0, ..., :-1]
    draws = np.arange(shape[0])[:, None, None]
    for t in range(shape[2]):
        rows = thresholds[draws, np.arange(shape[3]), last]
        future[:, :, t] = last = (uniforms[:, :, t] >= rows).sum(axis=-1)
    return future


def outlier_sizes(last: Array, noise: Noise, shape: Shape, p: Array) -> Array:
    return from_uniforms(noise.uniform(shape), p[:, None])


def random_walk(last: Array, noise: Noise, shape: Shape, drift: Array, sd: Array) -> Array:
    return last[:, :, None] + (drift[:, None] + sd[:, None] * noise.normal(shape)).cumsum(axis=2)


def correlated_walk(
    last: Array, noise: Noise, shape: Shape, drift: Array, covariance: Array
) -> Array:
    steps = noise.normal(shape) @ np.linalg.cholesky(covariance).mT
    return last[:, :, None] + (drift[:, None] + steps).cumsum(axis=2)


HELD = Law(held, "does not change")
AUTOREGRESSION = Law(autoregression, "= {0} + {1} ({x}(t−1) − {0}) + N(0, {2})")
MARKOV_CHAINS = Law(markov_chains, "follows Markov chains with the transition matrices {0}")
OUTLIER_SIZES = Law(outlier_sizes, "= 1, or with {0} any whole number from 2 to 20")
RANDOM_WALK = Law(random_walk, "= {x}(t−1) + normal steps with mean {0} and s.d. {1}")
CORRELATED_WALK = Law(correlated_walk, "= {x}(t−1) + N({0}, {1})")


def law_of(path: Tensor) -> Law | None:
    """Read from the variable's prior. None if it is not one whose future can be drawn."""
    node = path.owner
    turned = False
    if node and isinstance(node.op, DimShuffle) and node.op.new_order == (1, 0):
        node = node.inputs[0].owner
        turned = True  # PyMC's walks run along their last axis
    if node is None:
        return None
    if isinstance(node.op, RandomWalkRV):
        step = node.inputs[1].owner
        if issubclass(type(step.op), pm.Normal) and path.ndim == 1 + turned:
            return _walk(RANDOM_WALK, step.op.dist_params(step))
        if issubclass(type(step.op), pm.MvNormal) and path.ndim == 2 and not turned:
            return _walk(CORRELATED_WALK, step.op.dist_params(step))
    elif path.ndim == 2 and not turned:
        if issubclass(type(node.op), AR1):
            return AUTOREGRESSION.given(*node.op.dist_params(node)[1:4])
        if issubclass(type(node.op), MarkovChains):
            return MARKOV_CHAINS.given(node.op.dist_params(node)[1])
        if issubclass(type(node.op), OutlierSizes):
            return OUTLIER_SIZES.given(node.op.dist_params(node)[1])
    return None


def _walk(law: Law, parameters: list[Tensor]) -> Law | None:
    """PyMC's innovations have time first, wherever the walk has it."""
    if any(x.type.shape[0] != 1 for x in parameters):  # they change over time
        return None
    return law.given(*(pt.squeeze(x, 0) for x in parameters))

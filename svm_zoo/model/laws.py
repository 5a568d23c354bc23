"""How a path that the equations read goes on after its last period."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.timeseries import AutoRegressiveRV, RandomWalkRV
from pytensor.graph.basic import Apply
from pytensor.tensor.elemwise import DimShuffle

from custom_steps.glue.distributions import AR1, MarkovChains, OutlierSizes
from custom_steps.glue.gaussians import time_axis
from custom_steps.glue.graph import Tensor, is_a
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
    order: int = 0  # if it is set, ``last`` has so many rows along a last axis, the latest first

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


def counting(last: Array, noise: Noise, shape: Shape) -> Array:
    return np.broadcast_to(last[:, :, None] + np.arange(1, shape[2] + 1), shape)


def white_noise(last: Array, noise: Noise, shape: Shape, mean: Array, sd: Array) -> Array:
    return mean[:, None] + sd[:, None] * noise.normal(shape)


def random_walk(last: Array, noise: Noise, shape: Shape, drift: Array, sd: Array) -> Array:
    return last[:, :, None] + white_noise(last, noise, shape, drift, sd).cumsum(axis=2)


def correlated_walk(
    last: Array, noise: Noise, shape: Shape, drift: Array, covariance: Array
) -> Array:
    steps = (np.linalg.cholesky(covariance)[:, None] @ noise.normal(shape)[..., None])[..., 0]
    return last[:, :, None] + (drift[:, None] + steps).cumsum(axis=2)


def longer_autoregression(
    last: Array, noise: Noise, shape: Shape, constant: Array, rho: Array, sd: Array
) -> Array:
    future = white_noise(last, noise, shape, constant, sd)
    last = np.broadcast_to(last, (*future[:, :, 0].shape, last.shape[-1]))
    for t in range(shape[2]):
        future[:, :, t] += (rho * last).sum(axis=-1)
        last = np.concatenate([future[:, :, t, ..., None], last[..., :-1]], axis=-1)
    return future


HELD = Law(held, "does not change")
AUTOREGRESSION = Law(autoregression, "= {0} + {1} ({x}(t−1) − {0}) + N(0, {2})")
MARKOV_CHAINS = Law(markov_chains, "follows Markov chains with the transition matrices {0}")
OUTLIER_SIZES = Law(outlier_sizes, "= 1, or with {0} any whole number from 2 to 20")
COUNTING = Law(counting, "= {x}(t−1) + 1")
WHITE_NOISE = Law(white_noise, "is normal, with mean {0} and s.d. {1}")
LONGER_AUTOREGRESSION = Law(
    longer_autoregression, "= {0} + its lags times {1} + a normal step with s.d. {2}"
)
RANDOM_WALK = Law(random_walk, "= {x}(t−1) + normal steps with mean {0} and s.d. {1}")
CORRELATED_WALK = Law(correlated_walk, "= {x}(t−1) + N({0}, {1})")


def law_of(path: Tensor) -> Law | None:
    """Read from the prior of a path that has time first. None if its future cannot be drawn."""
    axes = list(range(path.ndim))
    while path.owner and isinstance(path.owner.op, DimShuffle):
        axes = [path.owner.op.new_order[axis] for axis in axes]
        path = path.owner.inputs[0]
    node = path.owner
    axis = time_axis(path, pm.modelcontext(None)) or 0
    if node is None or axes != [axis, *(x for x in range(path.ndim) if x != axis)]:
        return None
    if isinstance(node.op, RandomWalkRV):
        step = node.inputs[1]  # PyMC's have time first, wherever the walk has it
        if is_a(step, pm.Normal):
            return _unchanging(RANDOM_WALK, step, 0)
        return _unchanging(CORRELATED_WALK, step, 0) if is_a(step, pm.MvNormal) else None
    if isinstance(node.op, AutoRegressiveRV):
        return _of_pymcs_autoregression(node, path.ndim - 1)
    if is_a(path, pm.Normal):
        return _unchanging(WHITE_NOISE, path, axis)
    if path.ndim == 2:
        if is_a(path, AR1):
            return AUTOREGRESSION.given(*node.op.dist_params(node)[1:4])
        if is_a(path, MarkovChains):
            return MARKOV_CHAINS.given(node.op.dist_params(node)[1])
        if is_a(path, OutlierSizes):
            return OUTLIER_SIZES.given(node.op.dist_params(node)[1])
    return None


def _unchanging(law: Law, distribution: Tensor, axis: int) -> Law | None:
    """With the distribution's parameters, unless they change over time."""
    parameters = distribution.owner.op.dist_params(distribution.owner)
    if any(x.type.shape[axis] != 1 for x in parameters):
        return None
    return law.given(*(pt.squeeze(x, axis) for x in parameters))


def _of_pymcs_autoregression(node: Apply, row_axes: int) -> Law:
    rho = pt.atleast_Nd(node.inputs[0], n=row_axes + 1)
    sd = pt.atleast_Nd(node.inputs[1], n=row_axes)
    constant = rho[..., 0] if node.op.constant_term else pt.as_tensor(np.zeros((1,) * row_axes))
    law = LONGER_AUTOREGRESSION.given(constant, rho[..., int(node.op.constant_term) :], sd)
    return law._replace(order=node.op.ar_order)

"""Gaussian priors as standard normal residuals, random walks and autoregressions among them."""

import math
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.timeseries import AutoRegressiveRV, RandomWalkRV

from custom_steps.glue.distributions import AR1
from custom_steps.glue.graph import Model, Tensor, is_a
from custom_steps.glue.reference import reference


class GaussianPath(NamedTuple):
    """Both tensors have time first, and a column for each of the path's entries in a period."""

    order: int  # the lags that its law reads
    residuals: Tensor  # standard normal, and a row for every period
    innovations: Tensor  # those that have the law's variance


def time_axis(path: Tensor, model: Model) -> int | None:
    """That along which its law runs; or else its dim ``time``."""
    op = path.owner and path.owner.op
    if isinstance(op, RandomWalkRV | AutoRegressiveRV):
        return int(path.ndim - op.ndim_supp)
    if op and is_a(path, AR1):
        return int(path.ndim - 2)
    dims = list(model.named_vars_to_dims.get(path.name) or ())
    return dims.index("time") if "time" in dims and model[path.name] is path else None


def standardised(distribution: Tensor, value: Tensor) -> Tensor | None:
    """None unless the distribution is normal, perhaps between bounds, or flat."""
    node = distribution.owner
    if is_a(distribution, pm.Flat):
        return 0 * value
    if is_a(distribution, pm.MvNormal):
        mean, covariance = node.op.dist_params(node)
        shared = all(length == 1 for length in covariance.type.shape[:-2])
        if shared:
            covariance = covariance[(0,) * (covariance.ndim - 2)]
        whitener = pt.linalg.inv(pt.linalg.cholesky(covariance))
        if shared:
            return (value - mean) @ whitener.T
        return (whitener * (value - mean)[..., None, :]).sum(axis=-1)
    if any(is_a(distribution, x) for x in (pm.Normal, pm.HalfNormal, pm.TruncatedNormal)):
        mean, sd, *_ = node.op.dist_params(node)
        return (value - mean) / sd
    return None


def gaussian_path(variable: Tensor, model: Model) -> GaussianPath | None:
    """None if the free variable is not a Gaussian random walk, autoregression or white noise."""
    op = variable.owner.op
    if variable not in model.free_RVs:
        return None
    path = pt.specify_shape(variable, reference(model).shape(variable))
    if isinstance(op, RandomWalkRV):
        found = _random_walk(pt.moveaxis(path, -op.ndim_supp, 0), *variable.owner.inputs[:2])
    elif isinstance(op, AutoRegressiveRV):
        found = _autoregression(path, op, *variable.owner.inputs[:3])
    elif is_a(variable, AR1) and variable.ndim == 2:
        found = _first_order(path, *op.dist_params(variable.owner)[1:])
    elif is_a(variable, pm.Normal) and time_axis(variable, model) is not None:
        found = _white_noise(path, variable, time_axis(variable, model) or 0)
    else:
        return None
    if found is None:
        return None
    shape = list(path.type.shape)
    periods = shape.pop(time_axis(variable, model) or 0)
    width = math.prod(shape)
    residuals = found.residuals.reshape((periods, width))
    return GaussianPath(found.order, residuals, found.innovations.reshape((-1, width)))


def _is_unbounded(distribution: Tensor) -> bool:
    return any(is_a(distribution, x) for x in (pm.Normal, pm.MvNormal, pm.Flat))


def _random_walk(path: Tensor, start: Tensor, step: Tensor) -> GaussianPath | None:
    """PyMC's steps have time first, wherever the walk has it."""
    if not (_is_unbounded(start) and _is_unbounded(step)) or is_a(step, pm.Flat):
        return None
    steps = path[1:] - path[:-1]
    residuals = pt.concatenate([standardised(start, path[:1]), standardised(step, steps)])
    return GaussianPath(1, residuals, steps - step.owner.op.dist_params(step.owner)[0])


def _autoregression(
    path: Tensor, op: AutoRegressiveRV, rho: Tensor, sd: Tensor, start: Tensor
) -> GaussianPath | None:
    if not _is_unbounded(start):
        return None
    order = op.ar_order
    innovations = path[..., order:]
    if op.constant_term:
        innovations = innovations - rho[..., :1]
    for lag in range(1, order + 1):
        coefficient = rho[..., lag - 1 + int(op.constant_term), None]
        innovations = innovations - coefficient * path[..., order - lag : -lag]
    first = standardised(start, path[..., :order])
    residuals = pt.concatenate([first, innovations / sd[..., None]], axis=path.ndim - 1)
    return GaussianPath(order, pt.moveaxis(residuals, -1, 0), pt.moveaxis(innovations, -1, 0))


def _first_order(path: Tensor, *parameters: Tensor) -> GaussianPath:
    law = AR1.law(*parameters)
    first = (path[:1] - law.first_mean()) / np.sqrt(law.first_variance())
    innovations = path[1:] - law.m - law.rho * (path[:-1] - law.m)
    residuals = pt.concatenate([first, innovations / np.sqrt(law.sigma2)])
    if law.start.variance is None:  # a stationary start says as much of σ² as any other period
        innovations = residuals * np.sqrt(law.sigma2)
    return GaussianPath(1, residuals, innovations)


def _white_noise(path: Tensor, distribution: Tensor, axis: int) -> GaussianPath:
    mean, sd = distribution.owner.op.dist_params(distribution.owner)
    return GaussianPath(
        0, pt.moveaxis((path - mean) / sd, axis, 0), pt.moveaxis(path - mean, axis, 0)
    )

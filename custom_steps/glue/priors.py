"""The kernels' priors, read from the random variables of a model."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace

from custom_steps.glue.distributions import AR1
from custom_steps.glue.graph import Model, Tensor, UnsupportedModelError, is_a, prior_parameters
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference
from custom_steps.glue.supports import upper_bounds
from custom_steps.graphs.structure import is_affine
from custom_steps.kernels import Array
from custom_steps.kernels.numerics.placed_normals import PlacedNormals
from custom_steps.kernels.volatilities.ar1 import AR1Law, AR1Prior, StartPull


def full_parameters(variable: Tensor, family: type, model: Model) -> list[Tensor]:
    """The parameters of an elementwise prior, each with the variable's shape."""
    parameters = prior_parameters(variable, family, model)
    zeros = np.zeros(reference(model).shape(variable))
    return [zeros + parameter for parameter in parameters]


def normal(variable: Tensor, model: Model) -> list[Tensor]:
    """The mean and standard deviation of a normal prior."""
    return full_parameters(variable, pm.Normal, model)


def stationary_normal(variable: Tensor, model: Model) -> list[Tensor]:
    """The same, of a normal prior that is truncated to (−1, 1)."""
    *moments, lower, upper = full_parameters(variable, pm.TruncatedNormal, model)
    bounds = Reader(model, (lower, upper))
    if bounds.names or not np.all(np.transpose(bounds({})) == (-1, 1)):
        raise UnsupportedModelError(f"the prior of {variable.name} is not truncated to (-1, 1)")
    return moments


def normal_bounds(variable: Tensor, model: Model) -> Array:
    """(2, entries): of a half or truncated normal prior or of censored data, else infinite."""
    family = type(variable.owner.op)
    lower = -np.inf
    upper = upper_bounds(variable, model)
    if issubclass(family, pm.HalfNormal):
        lower = prior_parameters(variable, pm.HalfNormal, model)[0]
    elif issubclass(family, pm.TruncatedNormal):
        lower, upper = prior_parameters(variable, pm.TruncatedNormal, model)[2:]
    read = Reader(model, (lower, upper))
    if read.names:
        raise UnsupportedModelError(f"the bounds of {variable.name} are not fixed")
    shape = reference(model).shape(variable)
    return np.array([np.broadcast_to(x, shape).ravel() for x in read({})], float)


def placed_normals(variables: Sequence[Tensor], matrix: Tensor, model: Model) -> PlacedNormals:
    """The prior of a matrix that only arranges normal variables among entries that are held."""
    parameters = [normal(variable, model) for variable in variables]
    mean, sd = (pt.concatenate([np.zeros(0), *(p[i].ravel() for p in parameters)]) for i in (0, 1))
    return PlacedNormals(*placement(variables, matrix, model), mean, sd)


def tied_normals(
    variables: Sequence[Tensor], matrix: Tensor, model: Model
) -> tuple[PlacedNormals, Tensor | None]:
    """The same, where a prior may be multivariate within a row of the matrix (n, k).

    Each s.d. is then given the other entries, and (n, k, k) has the rest of the rows' precisions.
    """
    if not any(is_a(variable, pm.MvNormal) for variable in variables):
        return placed_normals(variables, matrix, model), None
    fixed, position = placement(variables, matrix, model)
    n, k = Reader(model, fixed)(reference(model).point).shape
    shapes = [reference(model).shape(variable) for variable in variables]
    ties = pt.zeros(n * k * k)
    moments = []
    for variable, at in zip(variables, split(position, shapes), strict=True):
        if not is_a(variable, pm.MvNormal):
            moments.append(normal(variable, model))
            continue
        rows, columns = np.divmod(at, k)
        if np.ptp(rows, axis=-1).any():
            raise UnsupportedModelError(f"the prior of {variable.name} ties several equations")
        mean, covariance = prior_parameters(variable, pm.MvNormal, model)
        unit = np.eye(at.shape[-1])
        whitener = pt.linalg.inv(pt.linalg.cholesky(covariance))  # rounded as the density's is
        precision = np.zeros((*at.shape, len(unit))) + whitener.mT @ whitener
        moments.append([np.zeros(at.shape) + mean, (precision * unit).sum(axis=-1) ** -0.5])
        places = at[..., None] * k + columns[..., None, :]
        ties = ties[places.ravel()].set((precision * (1 - unit)).ravel())
    mean, sd = (pt.concatenate([each[i].ravel() for each in moments]) for i in (0, 1))
    return PlacedNormals(fixed, position, mean, sd), ties.reshape((n, k, k))


def placement(variables: Sequence[Tensor], matrix: Tensor, model: Model) -> tuple[Tensor, Array]:
    """The matrix with zeros for the variables' entries, and those entries' positions.

    Its other entries may depend on other variables.
    """
    matrix = pt.as_tensor(matrix)
    shapes = [reference(model).shape(x) for x in variables]
    # In value variables, or the replacing would clone other random variables.
    read, *held = model.replace_rvs_by_values([matrix, *variables])

    def filled(entries: Array) -> Tensor:
        values = map(pt.constant, split(entries, shapes))
        return graph_replace(read, dict(zip(held, values, strict=True)), strict=False)

    if is_affine([matrix], variables, model.basic_RVs, fixed_slopes=True):
        # Give each entry a number of its own, and see where it lands.
        tags = np.log(2.0 + np.arange(sum(map(math.prod, shapes))))
        fixed = filled(0 * tags)
        base, tagged = Reader(model, (fixed, filled(tags)))(reference(model).point)
        moved = np.flatnonzero(tagged != base)
        position = moved[np.argsort(tagged.ravel()[moved])]
        if np.array_equal(tagged.ravel()[position], tags):
            return fixed, position
    names = ", ".join(variable.name for variable in variables)
    raise UnsupportedModelError(f"the matrix must hold each entry of {names} once, as it is")


def join(values: Sequence[Array]) -> Array:
    return np.concatenate([np.zeros(0), *(value.ravel() for value in values)])


def split(joined: Array, shapes: Sequence[tuple[int, ...]]) -> list[Array]:
    edges = pairwise(accumulate(map(math.prod, shapes), initial=0))
    return [joined[a:b].reshape(shape) for (a, b), shape in zip(edges, shapes, strict=True)]


def ar1_law(paths: Tensor, model: Model) -> AR1Law:
    """The parameters of an ``AR1`` variable."""
    return AR1.law(*prior_parameters(paths, AR1, model)[1:])


def ar1_variables(paths: Tensor, model: Model) -> tuple[list[Tensor], AR1Prior]:
    """m, ρ and σ² of an ``AR1`` variable, and their prior."""
    m, rho, sigma2, start = ar1_law(paths, model)
    normals = *normal(m, model), *stationary_normal(rho, model)
    shape, scale = full_parameters(sigma2, pm.InverseGamma, model)
    return [m, rho, sigma2], AR1Prior._make([*normals, shape, scale, start])


def start_pull(paths: Tensor, model: Model) -> StartPull:
    """What the start of an ``AR1`` variable says of m, if the paths are shifted along with it."""
    law = ar1_law(paths, model)
    if law.start.mean is None:
        return StartPull(*np.zeros((2, reference(model).shape(paths)[1])))
    return StartPull(law.m + law.start.mean - paths[0], 1 / law.first_variance())

"""Steps for a user's continuous paths, such as a drifting coefficient, and for their variances."""

from functools import partial

import pymc as pm
from pytensor.compile.ops import ViewOp
from pytensor.graph.traversal import toposort
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.shape import SpecifyShape

import custom_steps as cs
from custom_steps.basic.covariances import ConjugateVariances
from custom_steps.glue.gaussians import time_axis
from custom_steps.glue.graph import Tensor, is_a
from custom_steps.graphs.structure import depends
from svm_zoo.model.offers import Context, Offer, Offers
from svm_zoo.sampling.linear_steps import residuals, why_not

_MOST_CONSTANTS = 24  # entries that are drawn with the paths
_ROW_BY_ROW = Elemwise, DimShuffle, SpecifyShape, ViewOp


def offers(context: Context) -> Offers:
    paths = [
        x
        for x in context.left()
        if x.dtype == "float64" and time_axis(x, context.model) is not None
    ]
    groups: list[list[Tensor]] = []
    for path in (x for x in paths if _is_read_by_rows(context, x) and not why_not(context, [x])):
        group = next((x for x in groups if not why_not(context, [*x, path])), None)
        if group is None:
            groups.append([path])
        else:
            group.append(path)
    for group in groups:
        yield [_jointly(context, group, constants) for constants in (_with(context, group), [])]
    for path in (x for x in paths if x not in context.served):
        step = partial(cs.BandedHessian, path)
        yield [Offer("banded Hessian from the graph", step, None, (path,))]
    for path in context.gaussian_paths:
        yield from _for_the_variance(context, path)


def _is_read_by_rows(context: Context, path: Tensor) -> bool:
    """Whether it is Gaussian, and a period's density holds only the rows that ``now.at`` gives."""
    e = context.e
    statement = context.statement
    every = context.model.basic_RVs
    law = context.gaussian_paths.get(path)
    if law is None or law.residuals.type.shape[0] != e.T:
        return False
    if any(place in every for place in context.uses[path]):
        return False
    if path in context.behind(*(e(statement.variables[name]) for name in statement.read_whole)):
        return False
    nodes = toposort([e(x.values) for x in statement.series.values()], blockers=every)
    return all(isinstance(x.op, _ROW_BY_ROW) for x in nodes if depends(x.outputs, [path], every))


def _with(context: Context, paths: list[Tensor]) -> list[Tensor]:
    """A few constants that are Gaussian with the paths, for which they could stand in."""
    model = context.model
    usable = (x for x in model.free_RVs if is_a(x, pm.Normal) and x not in context.unusable)
    constants: list[Tensor] = []
    for x in sorted((x for x in usable if x not in context.gaussian_paths), key=context.size):
        is_small = context.size(*constants, x) <= _MOST_CONSTANTS
        if is_small and not why_not(context, [*paths, *constants, x]):
            constants.append(x)
    return constants


def _jointly(context: Context, paths: list[Tensor], constants: list[Tensor]) -> Offer:
    reach = max(map(context.reach, paths))
    by_period, others = residuals(context, [*paths, *constants])
    step = partial(
        cs.GaussianPaths, paths, constants, by_period=by_period, others=others, reach=reach
    )
    return Offer("Gaussian, with a banded precision", step, None, (*paths, *constants))


def _for_the_variance(context: Context, path: Tensor) -> Offers:
    innovations = context.gaussian_paths[path].innovations
    for x in (x for x in context.left() if context.uses[x] == [path]):
        if is_a(x, pm.InverseGamma):
            step = partial(ConjugateVariances, x, innovations=innovations)
            yield [Offer("conjugate", step, None, (x,))]
        elif is_a(x, cs.InverseWishart):
            rows = innovations.reshape((-1, context.shape(x)[-1]))
            yield [
                Offer("conjugate", partial(cs.ConjugateCovariance, x, innovations=rows), None, (x,))
            ]

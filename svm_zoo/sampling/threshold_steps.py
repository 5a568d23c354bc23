"""Steps for a threshold that a series is compared with, and for its delay."""

from functools import partial
from typing import Any

import numpy as np
from pytensor.graph.traversal import toposort
from pytensor.scalar.basic import LogicalComparison
from pytensor.tensor.elemwise import DimShuffle

import custom_steps as cs
from custom_steps.basic.linear_residuals import GaussianResiduals
from custom_steps.extra.collapsed_threshold import CollapsedThreshold
from custom_steps.glue.graph import Tensor
from custom_steps.glue.supports import states_of
from custom_steps.graphs.structure import depends, operation
from svm_zoo.model.offers import IMPACT, LEVERAGE, Context, Offer, Offers
from svm_zoo.model.terms import Term
from svm_zoo.sampling.parameter_steps import whitening_of

_MOST_DELAYS = 64
_PERIOD = 2
_MOST_INTEGRATED = 800  # coefficients, whose precision each proposal factors


def offers(context: Context) -> Offers:
    for threshold in [x for x in context.left() if x.ndim == 0 and context.jumps(x)]:
        breaks = _compared_with(context, threshold)
        if breaks is None:
            continue
        delays = [x for x in context.behind(breaks) if _is_delay(context, x)][:1]
        given = {"breaks": breaks, "by_period": context.log_densities_by_period()}
        step = partial(cs.ThresholdGibbs, threshold, *delays, **given)
        yield [Offer("exact, from its step function", step, None, (threshold, *delays))]


def _compared_with(context: Context, threshold: Tensor) -> Tensor | None:
    """(T,): the one series, if the threshold does nothing but meet it."""
    every = context.model.basic_RVs
    places = [x for x in context.uses[threshold] if x != LEVERAGE]
    if not all(isinstance(x, Term) or x == IMPACT for x in places):
        return None
    tensors = [x for place in places for x in context.places[place]]
    comparisons = []
    series = []
    for node in toposort(tensors, blockers=every):
        if isinstance(operation(node), LogicalComparison):
            others = [x for x in node.inputs if not _is(context, x, threshold)]
            if len(others) == 1:
                comparisons += node.outputs
                series.append(others[0].ravel())
    if not series or depends([*tensors, *series], [threshold], [*every, *comparisons]):
        return None
    values = list(map(context.generic, series))
    is_one = all(np.array_equal(x, values[0]) for x in values)
    return series[0] if is_one and len(values[0]) == context.e.T else None


def _is(context: Context, tensor: Tensor, variable: Tensor) -> bool:
    while tensor.owner and isinstance(tensor.owner.op, DimShuffle):
        tensor = tensor.owner.inputs[0]
    return context.alone(tensor) is variable


def _is_delay(context: Context, variable: Tensor) -> bool:
    states = states_of(variable) or ()
    return variable in context.left() and variable.ndim == 0 and 0 < len(states) <= _MOST_DELAYS


def extra_offers(context: Context) -> Offers:
    """Given the regimes' coefficients, a threshold can hardly move."""
    model = context.model

    def switched(kind: type, threshold: Tensor) -> list[Any]:
        """The steps of this kind whose variables are unbounded, and chosen by the threshold."""
        found = []
        for step in (x for x in context.steps if isinstance(x, kind)):
            moved = [model[name] for name in step.variable_names]
            is_switched = any(x in context.uses[threshold] for v in moved for x in context.uses[v])
            is_unbounded = all(model.rvs_to_transforms.get(x) is None for x in moved)
            if is_switched and is_unbounded and context.size(*moved) <= _MOST_INTEGRATED:
                found.append(step)
        return found

    for gibbs in [x for x in context.steps if isinstance(x, cs.ThresholdGibbs)]:
        threshold = model[gibbs.variable_names[0]]
        others = switched(GaussianResiduals, threshold)
        impact = [x for x in others if IMPACT in context.uses[model[x.variable_names[0]]]]
        for coefficients in switched(cs.GaussianCoefficients, threshold)[:1]:
            carried = None
            if context.h is not None and context.h not in context.unusable:
                carried = context.h, whitening_of(context, context.h)
            move = partial(CollapsedThreshold, gibbs, coefficients, *impact[:1], carried=carried)
            yield [Offer("the coefficients integrated out, and MH", move, None, period=_PERIOD)]

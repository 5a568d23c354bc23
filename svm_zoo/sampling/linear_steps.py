"""Exact steps for the normal variables that the parts leave, where they enter linearly."""

from functools import partial

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from custom_steps.basic.linear_residuals import GaussianResiduals
from custom_steps.glue.gaussians import standardised
from custom_steps.glue.graph import Tensor, is_a
from custom_steps.glue.supports import has_own_transform
from custom_steps.graphs.structure import depends, is_affine, is_smooth, leaves_of
from svm_zoo.model.cases import every_case
from svm_zoo.model.now import MEAN, UNCERTAINTY
from svm_zoo.model.offers import (
    FIRST_H,
    IMPACT,
    LEVERAGE,
    Context,
    Offer,
    Offers,
    named,
    recursive_order,
)

_NORMALS = pm.Normal, pm.MvNormal
_BOUNDED = pm.HalfNormal, pm.TruncatedNormal


def offers(context: Context) -> Offers:
    groups: list[list[Tensor]] = []
    for variable in (x for x in context.left() if not why_not(context, [x])):
        # Those that are linear together are drawn together: `a * b` is so only in each.
        # B0's stay apart, for the move that carries them with a threshold.
        is_impact = IMPACT in context.uses[variable]
        alike = (x for x in groups if is_impact == (IMPACT in context.uses[x[0]]))
        group = next((x for x in alike if not why_not(context, [*x, variable])), None)
        if group is None:
            group = []
            groups.append(group)
        group.append(variable)
    for group in groups:
        by_period, others = residuals(context, group)
        step = partial(GaussianResiduals, group, residuals=by_period + others)
        yield [Offer("Gaussian, from the graph", step, None, tuple(group))]


def why_not(context: Context, variables: list[Tensor]) -> str:
    """Why their conditional is not Gaussian; empty if it is."""
    e = context.e
    means = *e.terms[MEAN], *e.terms[UNCERTAINTY], LEVERAGE, FIRST_H, *context.gaussian_paths
    for variable in variables:
        is_normal = any(is_a(variable, family) for family in _NORMALS + _BOUNDED)
        if not (is_normal or variable in context.gaussian_paths or variable in context.behind(e.y)):
            return f"the prior of {variable.name} is not Normal"
        if has_own_transform(variable, context.model):
            return f"{variable.name} has a transform of its own"
        for place in context.uses[variable]:
            is_normal = place in context.model.basic_RVs and any(is_a(place, x) for x in _NORMALS)
            is_recursive = place == IMPACT and _keeps_the_determinant(context, variable)
            if not (is_normal or is_recursive or place in means):
                return f"it appears in {named(place)}, which is not the mean of a normal"
    by_period, others = residuals(context, variables)
    if not is_affine(by_period + others, variables, context.model.basic_RVs):
        places = ", ".join(dict.fromkeys(map(named, context.uses[variables[0]])))
        return f"the density is not linear in it, through {places}"
    return ""


def residuals(context: Context, variables: list[Tensor]) -> tuple[list[Tensor], list[Tensor]]:
    """All the standard normal ones that hold these variables: those (T, any), and the others."""
    e = context.e
    every = context.model.basic_RVs
    by_period = [e.e if e.log_tail is None else e.e * pt.exp(-e.log_tail / 2)]
    if context.has_law:
        by_period.append(e.standardised_innovations)
    others = []
    for x in every:
        path = context.gaussian_paths.get(x)
        if path is None:
            others.append(standardised(x, x))
        elif path.residuals.type.shape[0] == e.T:
            by_period.append(path.residuals)
        else:
            others.append(path.residuals)
    return (
        [x for x in by_period if depends([x], variables, every)],
        [x for x in others if x is not None and depends([x], variables, every)],
    )


def _keeps_the_determinant(context: Context, variable: Tensor) -> bool:
    """Whether B0 is triangular in each of its cases, with the variable off its diagonal."""
    e = context.e
    for case in every_case(context.statement.impact, context.statement.symbols):
        leaves = leaves_of(case)
        if any(x.dtype != "float64" for x in leaves) or not is_smooth([case], leaves):
            return False
        if not is_smooth([e(case)], [variable], context.model.basic_RVs):
            return False
        before, after = (
            context.generic(e(case), changed).reshape(-1, e.n, e.n) for changed in ([], [variable])
        )
        is_triangular = recursive_order((np.abs(before) + np.abs(after)).sum(axis=0)) is not None
        if not is_triangular or (before != after).diagonal(axis1=1, axis2=2).any():
            return False
    return True

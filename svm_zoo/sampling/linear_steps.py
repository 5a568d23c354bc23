"""Exact steps for what the parts leave: normal variables that enter linearly, and other paths."""

from functools import partial

import pymc as pm
import pytensor.tensor as pt

import custom_steps as cs
from custom_steps.basic.linear_residuals import GaussianResiduals
from custom_steps.glue.graph import Tensor
from custom_steps.glue.supports import has_own_transform
from custom_steps.graphs.structure import depends, is_affine
from svm_zoo.model.now import MEAN, UNCERTAINTY
from svm_zoo.model.offers import LEVERAGE, Context, Offer, Offers, is_a, named


def offers(context: Context) -> Offers:
    model = context.model
    groups: list[list[Tensor]] = []
    left = [x for x in model.free_RVs if x not in context.served | context.unusable]
    for variable in left:
        if (
            "time" in model.named_vars_to_dims.get(variable.name, ())
            and variable.dtype == "float64"
        ):
            yield [
                Offer(
                    "banded Hessian from the graph",
                    partial(cs.BandedHessian, variable),
                    None,
                    (variable,),
                )
            ]
    for variable in (x for x in left if x not in context.served and not why_not(context, [x])):
        # Those that are linear together are drawn together: `a * b` is so only in each.
        group = next((x for x in groups if not why_not(context, [*x, variable])), None)
        if group is None:
            group = []
            groups.append(group)
        group.append(variable)
    for group in groups:
        step = partial(GaussianResiduals, group, residuals=_residuals(context, group))
        yield [Offer("Gaussian, from the graph", step, None, tuple(group))]


def why_not(context: Context, variables: list[Tensor]) -> str:
    """Why their conditional is not Gaussian; empty if it is."""
    e = context.e
    for variable in variables:
        if not (_is_normal(variable) or variable in context.behind(e.y)):
            return f"the prior of {variable.name} is not Normal"
        if has_own_transform(variable, context.model):
            return f"{variable.name} has a transform of its own"
        for place in context.uses[variable]:
            is_normal = place in context.model.basic_RVs and is_a(place, pm.Normal)
            if not (is_normal or place in (*e.terms[MEAN], *e.terms[UNCERTAINTY], LEVERAGE)):
                return f"it appears in {named(place)}, which is not the mean of a normal"
    if not is_affine(_residuals(context, variables), variables, context.model.basic_RVs):
        places = ", ".join(dict.fromkeys(map(named, context.uses[variables[0]])))
        return f"the density is not linear in it, through {places}"
    return ""


def _is_normal(variable: Tensor) -> bool:
    return is_a(variable, pm.Normal) or _is_bounded(variable)


def _is_bounded(variable: Tensor) -> bool:
    return is_a(variable, pm.HalfNormal) or is_a(variable, pm.TruncatedNormal)


def _residuals(context: Context, variables: list[Tensor]) -> list[Tensor]:
    """All the standard normal ones that hold these variables."""
    e = context.e
    every = context.model.basic_RVs
    found = [e.e if e.log_tail is None else e.e * pt.exp(-e.log_tail / 2)]
    found += [e.innovations() @ e.whitener.T] if context.has_law else []
    for x in filter(_is_normal, every):
        mean, sd, *_ = x.owner.op.dist_params(x.owner)
        found.append((x - mean) / sd)
    return [x for x in found if depends([x], variables, every)]

"""The move of h's level, which the shocks' own variances and the mean's coefficients can offset.

A model gets one. It is in closed form where the mean is linear in h and η is an AR(1), integrates
the mean's coefficients out where the mean is not, and otherwise walks on the model's own density.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor

import custom_steps as cs
from custom_steps.extra.level_shift import LevelShift, OpenLevelShift
from custom_steps.extra.ridge_walk import Along, RidgeWalk
from custom_steps.glue.base import KernelStep
from custom_steps.glue.graph import Model, Tensor, is_a
from custom_steps.glue.priors import placement
from custom_steps.graphs.structure import is_affine
from custom_steps.kernels import Array
from svm_zoo.model.now import MEAN, UNCERTAINTY, H
from svm_zoo.model.offers import MOST_AT_ONCE, Context, Offer, side_by_side

_BLOCKS_A_SWEEP = 2  # the walk evaluates the whole density for each
_HELD_PERIOD = 3  # with no intercept the level can hardly move


class _Shift(NamedTuple):
    """What the shifts against η's mean share."""

    variables: tuple[Any, ...]  # h, η, and those of Φ
    given: dict[str, Any]  # the closed form, with η + h as its offset
    covers: dict[Tensor, Any]


def offers(context: Context) -> list[Offer]:
    period = math.ceil(context.e.K / _BLOCKS_A_SWEEP)
    walk = Offer("the level of h, by MH", partial(_walk, context), None, period=period)
    if not _can_shift(context):
        return [walk]
    together = any(s.ndim == 2 for s in context.states)
    shifts = closed(context, "Φ integrated out, and MH", LevelShift, {}, together=together)
    shifts += _with_any_mean(context, together)
    if _intercepts(context):
        return [*shifts, walk]
    return [offer._replace(period=_HELD_PERIOD) for offer in shifts]


def closed(
    context: Context,
    reason: str,
    step: Callable[..., KernelStep],
    covers: dict[Tensor, Any],
    **own: Any,
) -> list[Offer]:
    """A step that shifts h against m, η and any free c, with Φ integrated out."""
    if not _can_shift(context):
        return []
    intercepts = _intercepts(context)
    shift = _shift(context)
    left_out = *context.statement.lags[MEAN, H].terms, *intercepts.values()
    residual = context.e.closed_part().residual(*left_out)
    given = shift.given | {"shocks": shift.given["shocks"]._replace(residual=residual)}
    build = partial(step, next(iter(intercepts), None), *shift.variables, **given, **own)
    covers = covers | shift.covers | {c: [term] for c, term in intercepts.items()}
    return [Offer(reason, build, covers)]


def _with_any_mean(context: Context, together: bool) -> list[Offer]:
    e = context.e
    if not e.open_terms[MEAN]:
        return []
    terms = e.terms[MEAN]
    if e.n * sum(term.width for term in terms) > MOST_AT_ONCE:
        terms = [term for term in terms if term.uses(H) or not term.reads]
    regressors = context.regressors(terms)
    Theta, X = side_by_side(regressors)
    moved = context.movable(Theta, regressors)
    if not moved:
        return []
    shift = _shift(context)
    covers = shift.covers | {context.h: [*shift.covers[context.h], *terms]}
    covers |= dict.fromkeys(moved, terms)
    regression = {"Theta": Theta, "y": e.residual(*terms), "X": X, "together": together}
    given: dict[str, Any] = shift.given | regression
    step = partial(OpenLevelShift, moved, *shift.variables, **given)
    return [Offer("Φ and the mean's coefficients integrated out, and MH", step, covers)]


def _can_shift(context: Context) -> bool:
    has_paths = context.h is not None and context.eta is not None and context.has_one_mixing
    return has_paths and not (context.statement.lags[MEAN, H].exponential or context.stationary)


def _intercepts(context: Context) -> dict[Tensor, Any]:
    """The first normal variable that is a term of the mean by itself, with that term."""
    e = context.e
    constants = [x for x in e.terms[MEAN] if not x.reads and context.alone(e(x.value)) is not None]
    for constant in context.regressors(constants):
        for c in context.movable(constant.matrix, [constant]):
            return {c: constant.place}
    return {}


def _shift(context: Context) -> _Shift:
    e = context.e
    linear = e.closed_part()
    persistence = context.statement.lags[UNCERTAINTY, H].terms
    Phi = context.movable(e.coefficients(UNCERTAINTY, H), context.regressors(persistence))
    offset = e.total([context.eta_term, *e.common_terms], e.n)
    shocks = linear.path_shocks(context.eta_term)._replace(offset=offset)
    given = {"shocks": shocks, "prior": linear.path_prior()}
    covers = context.closed_h | context.eta_covers() | dict.fromkeys(Phi, persistence)
    return _Shift((context.h, context.eta, Phi), given, covers)


def _walk(context: Context, model: Model) -> RidgeWalk:
    return RidgeWalk([_ridge(context, k) for k in range(context.e.K)], label="level", model=model)


def _ridge(context: Context, k: int) -> dict[Tensor, Along]:
    """h_k rises; its block's variances fall, and so does c, or A if it multiplies exp(h)."""
    e = context.e
    own = np.eye(e.K)[k]
    members = 1.0 * (context.block == k)
    ridge = {context.h: Along(shift=own)}
    offset = e.total(context.offset_terms, e.n)
    for variable in context.behind(offset):
        moves = context.generic(offset)[0] != context.generic(offset, [variable])[0]
        if is_a(variable, cs.InverseWishart) and members[moves].all():
            ridge[variable] = Along(power=-1.0)
        elif is_a(variable, pm.InverseGamma) and context.shape(variable) == (e.n,):
            ridge[variable] = Along(power=-members)
    levels = [context.alone(e(term.value)) for term in context.offset_terms]
    if context.eta is not None:
        levels.append(context.alone(context.eta.owner.op.dist_params(context.eta.owner)[1]))
    for level in levels:
        if level is not None and context.shape(level)[-1:] == (e.n,):
            ridge[level] = Along(shift=-members)
    if context.statement.lags[MEAN, H].exponential:
        ridge |= _scaled(context, e.coefficients(MEAN, H), -own)
    elif context.statement.lags[MEAN, H].terms:
        ridge = _with_the_intercept(context, e.coefficients(MEAN, H)[:, :, k].sum(axis=0), ridge)
    return ridge


def _with_the_intercept(
    context: Context, rise: Tensor, ridge: dict[Tensor, Along]
) -> dict[Tensor, Along]:
    """c falls by the ``rise`` in the mean. Its entries may lie among a variable's others."""
    e = context.e
    for c in (e(term.value) for term in e.terms[MEAN] if not term.reads):
        variables = context.behind(c)
        is_apart = {*variables, *ridge}.isdisjoint(context.behind(rise)) and not set(
            variables
        ) & set(ridge)
        is_plain = is_affine([c], variables, context.model.basic_RVs, fixed_slopes=True)
        if variables and is_apart and is_plain and c.type.shape == (e.n,):
            shifts = pytensor.grad(None, variables, known_grads={c: -rise})
            return ridge | {x: Along(shift=each) for x, each in zip(variables, shifts, strict=True)}
    return ridge


def _scaled(context: Context, matrix: Tensor, power: Array) -> dict[Tensor, Along]:
    """Scale the variables whose entries the matrix arranges."""
    powers = np.broadcast_to(power, context.generic(matrix).shape).ravel()
    ridge = {}
    for variable in context.behind(matrix):
        with suppress(cs.UnsupportedModelError):
            own = powers[placement([variable], matrix, context.model)[1]]
            if own.any():
                ridge[variable] = Along(power=own.reshape(context.shape(variable)))
    return ridge

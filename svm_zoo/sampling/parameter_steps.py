"""Steps for the parameters of paths' laws, of the log variances and of a B0 that changes."""

import math
from collections.abc import Hashable
from functools import partial

import custom_steps as cs
from custom_steps.extra.carried_path import CarriedPath, Whitening
from custom_steps.extra.collapsed_dynamics import CollapsedDynamics
from custom_steps.extra.transported_paths import TransportedPaths
from custom_steps.glue.gaussians import time_axis
from custom_steps.glue.graph import Tensor
from custom_steps.glue.supports import has_own_transform
from svm_zoo.model.now import LOG_VARIANCE, MEAN, UNCERTAINTY, H
from svm_zoo.model.offers import COVARIANCE, FIRST_H, IMPACT, Context, Offer, Offers
from svm_zoo.sampling.linear_steps import residuals

_MOST_TOGETHER = 24  # entries with one Hessian, which takes a gradient for each
_MOST_ALONE = 100
_LONGEST_PERIOD = 3
_ENTRIES_A_SWEEP = 3  # so that a Hessian does not take most of the time
_MOST_CARRIED = 200
_CARRIED_PERIOD = 6  # it takes as long as several sweeps
_PERIOD_AMONG_DEAR_STEPS = 2


def offers(context: Context) -> Offers:
    e = context.e
    places: list[Hashable] = [*e.terms[LOG_VARIANCE], COVARIANCE, FIRST_H, *context.gaussian_paths]
    if context.statement.impact_varies:
        places.append(IMPACT)
    groups: list[list[Tensor]] = []
    for x in _held_by(context, places):
        if x in context.served or context.size(x) > _MOST_ALONE:
            continue
        if groups and context.size(*groups[-1], x) <= _MOST_TOGETHER:
            groups[-1].append(x)
        else:
            groups.append([x])
    for group in groups:
        period = min(math.ceil(context.size(*group) / _ENTRIES_A_SWEEP), _LONGEST_PERIOD)
        reason = "the Gaussian at the mode, and Hamiltonian MH"
        yield [Offer(reason, partial(cs.DenseHessian, group), None, tuple(group), period)]

    yield from _with_their_paths(context)


def _with_their_paths(context: Context) -> Offers:
    """A path holds its own parameters nearly still, unless some move takes them together."""
    drawn_alone = (x for x in context.steps if isinstance(x, cs.GaussianPaths | cs.BandedHessian))
    for path in [context.model[name] for step in drawn_alone for name in step.variable_names]:
        parameters = _of_h(context) if path is context.h else _of_path(context, path)
        if not parameters:
            continue
        whitening = whitening_of(context, path)
        if whitening.residuals:
            move = partial(CarriedPath, parameters, path, whitening)
            reason = "the path whitened, and Hamiltonian MH"
            period = _CARRIED_PERIOD if context.has_one_mixing else _PERIOD_AMONG_DEAR_STEPS
            yield [Offer(reason, move, None, period=period)]


def whitening_of(context: Context, path: Tensor) -> Whitening:
    omega = context.e.conditional_log_variance()
    log_sd = [omega / 2] if path in context.behind(omega) else []
    return Whitening(residuals(context, [path])[0], log_sd, context.reach(path))


def _held_by(context: Context, places: list[Hashable]) -> list[Tensor]:
    """The smooth, constant variables that appear in any of these places."""
    model = context.model
    return [
        x
        for x in model.free_RVs
        if x.dtype == "float64" and x not in context.unusable and time_axis(x, model) is None
        if x not in context.behind(context.e.y) and not context.jumps(x)
        if any(place in places for place in context.uses[x])
    ]


def _of_path(context: Context, path: Tensor) -> list[Tensor]:
    law = context.gaussian_paths.get(path)
    if law is None or law.residuals.type.shape[0] != context.e.T:
        return []
    return _as_many_as_fit(context, _held_by(context, [path]))


def _of_h(context: Context) -> list[Tensor]:
    """For a user's law, where no closed form has such a move. The law is first, then effects."""
    terms = context.e.terms
    has_a_move = any(isinstance(x, CollapsedDynamics | TransportedPaths) for x in context.steps)
    is_users = any(term.author for term in terms[UNCERTAINTY])
    if has_a_move or not is_users:
        return []
    of_law = _held_by(context, [COVARIANCE, FIRST_H, *terms[UNCERTAINTY], *terms[LOG_VARIANCE]])
    effects = _held_by(context, [term for term in terms[MEAN] if term.uses(H)])
    others = sorted(_held_by(context, [*terms[MEAN], IMPACT]), key=context.size)
    return _as_many_as_fit(context, [*of_law, *effects, *others])


def _as_many_as_fit(context: Context, variables: list[Tensor]) -> list[Tensor]:
    chosen: list[Tensor] = []
    for x in dict.fromkeys(variables):
        if context.size(*chosen, x) <= _MOST_CARRIED and not has_own_transform(x, context.model):
            chosen.append(x)
    return chosen

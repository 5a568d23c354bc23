"""Moves of the level of h, which η's means and the mean's coefficients can offset."""

from collections.abc import Callable
from functools import partial
from typing import Any

from custom_steps.glue.base import KernelStep
from custom_steps.glue.graph import Tensor
from custom_steps.paths.levels import LevelShift, OpenLevelShift
from svm_zoo.model.now import MEAN, UNCERTAINTY, H
from svm_zoo.scheduling.moves import ridges
from svm_zoo.scheduling.moves.context import Context, Offer, side_by_side

MOST_AT_ONCE = 150  # coefficients to integrate out with the lags' among them
_HELD_PERIOD = 3  # with no intercept the level can hardly move


def offers(context: Context) -> list[Offer]:
    together = any(s.ndim == 2 for s in context.states)
    shifts = closed(context, "Φ integrated out, and MH", LevelShift, {}, together=together)
    shifts += _open(context, together)
    if _can_shift(context) and not _intercepts(context):
        return [offer._replace(period=_HELD_PERIOD) for offer in shifts]
    return [*shifts, ridges.level(context)]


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
    intercepts, (variables, given, shared) = _intercepts(context), _shared(context)
    left_out = *context.statement.lags[MEAN, H].terms, *intercepts.values()
    given["shocks"] = given["shocks"]._replace(residual=context.e.closed_part().residual(*left_out))
    build = partial(step, next(iter(intercepts), None), *variables, **given, **own)
    return [Offer(reason, build, covers | shared | {c: [term] for c, term in intercepts.items()})]


def _open(context: Context, together: bool) -> list[Offer]:
    e, terms = context.e, context.e.terms[MEAN]
    if not (_can_shift(context) and e.open_terms[MEAN]):
        return []
    if e.n * sum(term.width for term in terms) > MOST_AT_ONCE:
        terms = [term for term in terms if term.uses(H) or not term.reads]
    Theta, X = side_by_side(regressors := context.regressors(terms))
    coefficients, (variables, given, covers) = context.movable(Theta, regressors), _shared(context)
    covers |= {context.h: [*covers[context.h], *terms]} | dict.fromkeys(coefficients, terms)
    step = partial(
        OpenLevelShift,
        coefficients,
        *variables,
        Theta=Theta,
        y=e.residual(*terms),
        X=X,
        **given,
        together=together,
    )
    return [Offer("Φ and the mean's coefficients integrated out, and MH", step, covers)] * bool(
        coefficients
    )


def _can_shift(context: Context) -> bool:
    paths = context.h is not None and context.eta is not None
    return paths and not (context.statement.lags[MEAN, H].exponential or context.stationary)


def _intercepts(context: Context) -> dict[Tensor, Any]:
    """The first normal variable that is a term of the mean by itself, with that term."""
    e = context.e
    constants = context.regressors(
        [x for x in e.terms[MEAN] if not x.reads and context.alone(e(x.value)) is not None]
    )
    return dict([(c, x.place) for x in constants for c in context.movable(x.matrix, [x])][:1])


def _shared(context: Context) -> tuple[tuple[Any, ...], dict[str, Any], dict[Tensor, Any]]:
    """h, η and Φ's variables; the closed form, with η + h as its offset; and what it covers."""
    e, linear, persistence = (
        context.e,
        context.e.closed_part(),
        context.statement.lags[UNCERTAINTY, H].terms,
    )
    Phi = context.movable(e.coefficients(UNCERTAINTY, H), context.regressors(persistence))
    offset = e.total([context.eta_term, *e.common_terms], e.n)
    given = {
        "shocks": linear.path_shocks(context.eta_term)._replace(offset=offset),
        "prior": linear.path_prior(),
    }
    return (
        (context.h, context.eta, Phi),
        given,
        context.closed_h | context.eta_covers() | dict.fromkeys(Phi, persistence),
    )

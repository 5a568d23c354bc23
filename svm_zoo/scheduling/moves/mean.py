"""Steps for the coefficients of y's mean, and for a structural form's B0."""

from functools import partial
from typing import Any

import numpy as np
import pytensor.tensor as pt

from custom_steps.coefficients.regression import FocusedCoefficients
from custom_steps.glue.graph import Tensor
from svm_zoo.model.now import MEAN, H, Y
from svm_zoo.model.parts.impact import recursive_order
from svm_zoo.scheduling.moves.context import (
    IMPACT,
    Context,
    Offer,
    Offers,
    Regressors,
    side_by_side,
)

_REGRESSORS_A_TURN = 32  # B's draw is spread over a sweep for each so many regressors
_MOST_TURNS = 8
_FOCUS = 0.75  # the power of a shock's information on h to which its chance is proportional


def offers(context: Context) -> Offers:
    e, terms = context.e, context.e.terms[MEAN]

    def less(places: list[Any]) -> Tensor:
        return e.residual(*places, lhs=pt.zeros((e.T, e.n)) if IMPACT in places else None)

    regression = partial(
        context.regression, B0=e.mixing, omega=e.conditional_log_variance(), signal=context.signal()
    )
    every = context.regressors(terms)
    if context.statement.structural and recursive_order(context.generic(e.B0)) is not None:
        every.append(Regressors(IMPACT, e.B0, -e.y))  # with no determinant, it is one more term
    lags = context.statement.lags[MEAN, Y].coefficients.type.shape[0]
    turns = int(np.clip(e.n * lags // _REGRESSORS_A_TURN, 1, _MOST_TURNS))
    how = {"method": "equations"} if context.baseline else {"method": "alternating", "turns": turns}
    yield regression(
        "Gaussian, an equation at a time", every, less, *context.signalled, label="B", **how
    )
    if turns > 1 and context.h is not None and context.statement.lags[MEAN, H].terms:
        yield _focus(context, max(1, e.n // turns))
    of_h = context.regressors([term for term in terms if term.uses(H) or not term.reads])
    at_once = regression("Gaussian, all at once", of_h, less, *context.signalled, label="A")
    yield [offer._replace(serves=()) for offer in at_once]


def _focus(context: Context, count: int) -> list[Offer]:
    """A shock with a very calm stretch pins h there, and the lags can offset h as they please.

    So h's slow movements wait for the coefficients of a few shocks, which are drawn more often.
    """
    e, omega, terms = (
        context.e,
        context.e.conditional_log_variance(),
        context.statement.lags[MEAN, Y].terms,
    )
    effects = e.mixing @ e.coefficients(MEAN, H).sum(axis=0)
    weights = (pt.exp(-omega).sum(axis=0) * (effects**2).sum(axis=1) + 1) ** _FOCUS
    Theta, X = side_by_side(lagged := context.regressors(terms))
    variables = context.movable(Theta, lagged)
    given = {"Theta": Theta, "y": e.residual(*terms), "X": X, "B0": e.mixing, "omega": omega}
    step = partial(FocusedCoefficients, variables, **given, weights=weights, count=count)
    return [
        Offer("Gaussian, for the shocks that pin h", step, dict.fromkeys(variables, terms))
    ] * bool(variables)

"""Steps for the coefficients of y's mean, and for a structural form's B0."""

from functools import partial
from typing import Any

import numpy as np
import pytensor.tensor as pt

from custom_steps.glue.graph import Tensor
from svm_zoo.model.now import MEAN, H, Y
from svm_zoo.model.parts.impact import recursive_order
from svm_zoo.scheduling.moves.context import (
    IMPACT,
    Context,
    Offers,
    Regressors,
)

_REGRESSORS_A_TURN = 32  # B's draw is spread over a sweep for each so many regressors
_MOST_TURNS = 8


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
    of_h = context.regressors([term for term in terms if term.uses(H) or not term.reads])
    at_once = regression("Gaussian, all at once", of_h, less, *context.signalled, label="A")
    yield [offer._replace(serves=()) for offer in at_once]

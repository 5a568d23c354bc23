"""Steps for c, B, A and C, and for a structural form's B0."""

from functools import partial

import numpy as np
import pytensor.tensor as pt

from custom_steps.regression import FocusedCoefficients
from svm_zoo.sampling.moves.context import Context, Offer, Offers

_REGRESSORS_A_TURN = 32  # B's draw is spread over a sweep for each so many regressors
_MOST_TURNS = 8
_FOCUS = 0.75  # the power of a shock's information on h to which its chance is proportional


def offers(context: Context) -> Offers:
    e = context.e
    signal = e.signal(pt.exp(-e.log_variance() / 2))
    given = {"B0": e.mixing, "omega": e.conditional_log_variance(), "signal": signal}
    if terms := context.movable(e.mean_terms()):
        regressors = e.n * context.p.B.type.shape[0]
        turns = int(np.clip(regressors // _REGRESSORS_A_TURN, 1, _MOST_TURNS))
        how = {"method": "alternating", "turns": turns}
        how = {"method": "equations"} if context.baseline else how
        given |= {"y": e.residual(*terms), "label": "B"}
        yield [context.regression("Gaussian, an equation at a time", terms, **given, **how)]
        if turns > 1 and context.h is not None and context.behind(context.p.A):
            yield [_focus(context, max(1, e.n // turns))]
    if terms := context.movable([e.intercept, e.in_mean]):
        given |= {"y": e.residual(*terms), "label": "A"}
        yield [context.regression("Gaussian, all at once", terms, **given)._replace(serves=())]


def _focus(context: Context, count: int) -> Offer:
    """A shock with a very calm stretch pins h there, and the lags can offset h as they please.

    So h's slow movements wait for the coefficients of a few shocks, which are drawn more often.
    """
    e, p, omega = context.e, context.p, context.e.conditional_log_variance()
    information = pt.exp(-omega).sum(axis=0) * ((e.mixing @ p.A.sum(axis=0)) ** 2).sum(axis=1)
    step = partial(
        FocusedCoefficients,
        context.behind(p.B),
        Theta=e.lagged.matrix,
        y=e.residual(e.lagged),
        X=e.lagged.design,
        B0=e.mixing,
        omega=omega,
        weights=(information + 1) ** _FOCUS,
        count=count,
    )
    return Offer("Gaussian, for the shocks that pin h", step)

"""Steps for c, B, A and C, and for a structural form's B0."""

import numpy as np
import pytensor.tensor as pt

from svm_zoo.sampling.moves.context import Context, Offers

_REGRESSORS_A_TURN = 40  # B's draw is spread over a sweep for each so many regressors
_MOST_TURNS = 8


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
    if terms := context.movable([e.intercept, e.in_mean]):
        given |= {"y": e.residual(*terms), "label": "A"}
        yield [context.regression("Gaussian, all at once", terms, **given)._replace(serves=())]

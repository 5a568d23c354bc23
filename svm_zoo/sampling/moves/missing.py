"""The step for missing values of y."""

from functools import partial

import numpy as np
import pytensor.tensor as pt

from custom_steps.kernels.missing import Gaps
from custom_steps.missing import MissingValues
from svm_zoo.model.equations import Equations
from svm_zoo.sampling.moves.context import Context, Offer, Offers


def offers(context: Context) -> Offers:
    for values in context.behind(context.p.unknown):
        step = partial(MissingValues, values, gaps=_gaps(context.e))
        yield [Offer("Gaussian, with a banded precision", step, (values,))]


def _gaps(e: Equations) -> Gaps:
    """The residuals are y's shocks, and then h's whitened innovations before ψ e is taken off."""
    p, whiten = e.parameters, pt.linalg.inv(pt.linalg.cholesky(e.parameters.Sigma_h))
    lags, feedback_lags = p.B.type.shape[0], p.Psi.type.shape[0]
    D = pt.zeros((1 + max(lags, feedback_lags), e.n + e.K, e.n))[0, : e.n].set(p.B0)
    for lag in range(lags):
        D = D[1 + lag, : e.n].set(-e.mixing @ p.B[lag])
    for lag in range(feedback_lags):
        D = D[1 + lag, e.n :].set(-whiten @ p.Psi[lag])
    innovations = pt.zeros((e.T, e.K))[e.moved_periods].set(e.innovations(e.endogeneity))
    moved = np.zeros((e.T, e.K))
    moved[e.moved_periods] = 1
    return Gaps(
        residuals=pt.concatenate([e.shocks(), innovations @ whiten.T], axis=1),
        D=D,
        weights=pt.concatenate([pt.exp(-e.conditional_log_variance() / 2), moved], axis=1),
        cross=-(whiten @ p.psi) * pt.exp(-e.log_variance() / 2)[:, None],
        at=p.unknown_at,
        current=p.unknown,
    )

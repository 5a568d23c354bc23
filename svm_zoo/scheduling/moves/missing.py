"""The step for missing values of y, where the equations are linear in them."""

from functools import partial

import numpy as np
import pytensor.tensor as pt

from custom_steps.glue.graph import Tensor
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference
from custom_steps.kernels.paths.missing import Gaps, Moves
from custom_steps.paths.missing import MissingValues
from svm_zoo.model.equations import Equations
from svm_zoo.model.now import MEAN, UNCERTAINTY, E, Y
from svm_zoo.scheduling.moves.context import LEVERAGE, Context, Offer, Offers


def offers(context: Context) -> Offers:
    e, lags = context.e, context.statement.lags
    places = [
        *lags[MEAN, Y].terms,
        *lags[UNCERTAINTY, Y].terms,
        *[LEVERAGE] * (e.leverage_lag == 0),
    ]
    for values in context.behind(e.y):
        gaps = _gaps(e, values, context.has_law)._replace(moves=_moves(context, values))
        step = partial(MissingValues, values, gaps=gaps)
        yield [Offer("Gaussian, with a banded precision", step, {values: places}, (values,))]


def _moves(context: Context, values: Tensor) -> Moves | None:
    """How the unknowns follow from these values, if they are not the same: read from the graph."""
    e, name = context.e, context.model.rvs_to_values[values].name
    if (count := context.shape(values)[0]) == len(e.missing):
        return None
    read, point = Reader(context.model, e.y.ravel()[e.missing]), reference(context.model).point
    base, found = read(point), []
    for j in range(count):
        change = read(point | {name: point[name] + (np.arange(count) == j)}) - base
        found.append((reach := np.flatnonzero(change), change[reach]))
    most = max(len(reach) for reach, _ in found)
    return Moves(
        np.array([np.pad(reach, (0, most - len(reach)), "edge") for reach, _ in found]),
        np.array([np.pad(slopes, (0, most - len(slopes))) for _, slopes in found]),
    )


def _gaps(e: Equations, values: Tensor, has_law: bool) -> Gaps:
    """The residuals are y's shocks, and then h's whitened innovations before ψ e is taken off."""
    B, Psi = e.coefficients(MEAN, Y), e.coefficients(UNCERTAINTY, Y)
    whiten = e.whitener if has_law else np.zeros((e.K, e.K))
    lags, feedback_lags = B.type.shape[0], Psi.type.shape[0]
    D = pt.zeros((1 + max(lags, feedback_lags), e.n + e.K, e.n))[0, : e.n].set(e.B0)
    for lag in range(lags):
        D = D[1 + lag, : e.n].set(-e.mixing @ B[lag])
    for lag in range(feedback_lags):
        D = D[1 + lag, e.n :].set(-whiten @ Psi[lag])
    innovations = e.innovations(*e.statement.lags[UNCERTAINTY, E].terms)
    moved = np.zeros((e.T, e.K))
    moved[e.moved_periods] = 1
    psi = e.coefficients(UNCERTAINTY, E).sum(axis=0)
    return Gaps(
        residuals=pt.concatenate(
            [e.shocks(), pt.zeros((e.T, e.K))[e.moved_periods].set(innovations @ whiten.T)], axis=1
        ),
        D=D,
        weights=pt.concatenate([pt.exp(-e.conditional_log_variance() / 2), moved], axis=1),
        cross=-(whiten @ psi) * pt.exp(-e.log_variance() / 2)[:, None],
        at=e.missing,
        current=values,
    )

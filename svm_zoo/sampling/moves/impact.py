"""Steps for B0 and its prior's scales, and for the blocks' covariances."""

from functools import partial

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.traversal import get_var_by_name

import custom_steps as cs
from custom_steps.graph import Tensor
from custom_steps.impact_extras import ImpactWithLevels, RowSwaps
from svm_zoo.model.equations import Term
from svm_zoo.model.parts.impact import SLAB, covariance_name
from svm_zoo.sampling.moves.context import Context, Offer, Offers


def offers(context: Context) -> Offers:
    yield from _covariances(context)
    if (b := context.free("B0_free")) is None:
        return
    horseshoe = {}
    if slabs := get_var_by_name([b], SLAB):
        horseshoe = {"tau": context.model["B0_tau"], "slab": slabs[0]}
    if not context.e.flags.structural:  # there, B0 is drawn with the mean
        yield _rows(context, b, horseshoe)
    if horseshoe:
        lam = context.model["B0_lambda"]
        step = partial(cs.HorseshoeScales, lam=lam, b=b, **horseshoe)
        yield [Offer("MH on the logs", step, (horseshoe["tau"], lam))]
        yield from _swaps(context, b, lam, horseshoe)


def _covariances(context: Context) -> Offers:
    e = context.e
    for k, block in enumerate(context.model.coords["block"]):
        if (Sigma := context.free(covariance_name(block))) is not None:
            scaled = e.residual() * pt.exp(-(e.common_log_variance() + context.p.log_tail) / 2)
            innovations = scaled[:, np.flatnonzero(context.block == k)]
            step = partial(cs.ConjugateCovariance, Sigma, innovations=innovations)
            yield [Offer("conjugate", step, (Sigma,))]


def _rows(context: Context, b: Tensor, horseshoe: dict[str, Tensor]) -> list[Offer]:
    e, p, omega = context.e, context.p, context.e.conditional_log_variance()
    if e.flags.observed:  # B0 is triangular, so it is a regression's coefficient
        terms, signal = [Term(p.B0, -e.residual())], e.signal(pt.exp(-e.log_variance() / 2))
        given = {"y": np.zeros((e.T, e.n)), "B0": np.eye(e.n), "omega": omega, "signal": signal}
        return [context.regression("Gaussian, a row at a time", terms, method="equations", **given)]
    given = {"B0": p.B0, "residual": e.residual(), "omega": omega}
    rows = Offer("exact, a row at a time", partial(cs.ImpactRows, b, **given), (b,))
    if not horseshoe:
        return [rows]
    step = partial(ImpactWithLevels, b, context.model["B0_lambda"], p.eta, **horseshoe, **given)
    return [Offer("exact rows, and MH for their levels", step), rows]


def _swaps(context: Context, b: Tensor, lam: Tensor, horseshoe: dict[str, Tensor]) -> Offers:
    e, p, states = context.e, context.p, context.states
    if b.type.shape[0] < e.n * (e.n - 1) or context.behind(p.beta):
        return
    carried = [(s, -1) for s in states]
    carried += [(P, 0) for s in states for P in context.behind(*s.owner.inputs)]
    followers = [context.model["tail"], context.model["nu"]] if e.flags.student else []
    given = {"block": context.block, "carried": carried, "followers": followers, **horseshoe}
    yield [Offer("rows trade places, by MH", partial(RowSwaps, b, lam, p.eta, **given), period=4)]

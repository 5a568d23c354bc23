"""Steps for B0 and its prior's scales, and for the blocks' covariances."""

from functools import partial

import numpy as np
import pymc as pm
from pytensor.graph.traversal import get_var_by_name

import custom_steps as cs
from custom_steps.glue.graph import Tensor
from custom_steps.impact.extras import ImpactWithLevels
from custom_steps.impact.row_swaps import RowSwaps
from svm_zoo.model.now import LOG_VARIANCE
from svm_zoo.model.parts.impact import SLAB
from svm_zoo.scheduling.moves.context import IMPACT, TAILS, Context, Offer, Offers, Regressors, is_a


def offers(context: Context) -> Offers:
    for b in context.behind(context.e.B0):
        if is_a(b, cs.InverseWishart):
            yield _covariance(context, b)
            continue
        horseshoe = _horseshoe(context, b)
        if not context.statement.structural:  # there, B0 is drawn with the mean
            yield _rows(context, b, horseshoe)
        if horseshoe:
            scales = horseshoe["tau"], horseshoe["lam"]
            step = partial(cs.HorseshoeScales, b=b, **horseshoe)
            yield [Offer("MH on the logs", step, dict.fromkeys(scales, (b,)), scales)]
            yield from _swaps(context, b, horseshoe)


def _horseshoe(context: Context, b: Tensor) -> dict[str, Tensor]:
    """The global and local scales behind the prior of b, if it has both."""
    for slab in get_var_by_name(b.owner.inputs, SLAB):
        scales = [x for x in context.behind(*b.owner.inputs) if x not in context.behind(slab)]
        scales.sort(key=lambda x: x.ndim)
        if [x.ndim for x in scales if is_a(x, pm.HalfCauchy)] == [x.ndim for x in scales] == [0, 1]:
            return {"tau": scales[0], "lam": scales[1], "slab": slab}
    return {}


def _covariance(context: Context, Sigma: Tensor) -> list[Offer]:
    """It makes the rows of B0 and the constant variances of some shocks."""
    e, terms = context.e, context.offset_terms
    terms = [term for term in terms if term in context.uses[Sigma]]
    own, rest = e.total(terms, e.n), e.conditional_log_variance(*terms)
    members = np.flatnonzero(context.generic(own)[0] != context.generic(own, [Sigma])[0])
    step = partial(
        cs.ConjugateCovariance, Sigma, innovations=(e.residual() * np.exp(-rest / 2))[:, members]
    )
    return [Offer("conjugate", step, {Sigma: [IMPACT, *terms]}, (Sigma,))]


def _rows(context: Context, b: Tensor, horseshoe: dict[str, Tensor]) -> list[Offer]:
    e, omega, signal = context.e, context.e.conditional_log_variance(), context.signal()
    if (
        context.statement.kind == "observed"
    ):  # B0 is triangular, so it is a regression's coefficient
        rows, given = (
            [Regressors(IMPACT, e.B0, -e.residual())],
            {"B0": np.eye(e.n), "omega": omega, "signal": signal},
        )
        reason, zeros = "Gaussian, a row at a time", np.zeros((e.T, e.n))
        return context.regression(
            reason, rows, lambda _: zeros, *context.signalled, method="equations", **given
        )
    given = {"B0": e.B0, "residual": e.residual(), "omega": omega}
    step = partial(cs.ImpactRows, b, **given, signal=signal)
    exact = Offer("exact, a row at a time", step, {b: [IMPACT, *context.signalled]}, (b,))
    if not horseshoe or context.eta is None:
        return [exact]
    step = partial(ImpactWithLevels, b, eta=context.eta, **horseshoe, **given)
    covers = {b: [IMPACT], horseshoe["lam"]: [b]} | context.eta_covers()
    return [Offer("exact rows, and MH for their levels", step, covers), exact]


def _swaps(context: Context, b: Tensor, horseshoe: dict[str, Tensor]) -> Offers:
    """Each row takes its whole log variance along, so that may hold only η and a block's h."""
    e, common = (
        context.e,
        [context.common.term] if context.common and context.common.beta is None else [],
    )
    if context.shape(b) != (e.n * (e.n - 1),) or set(e.terms[LOG_VARIANCE]) != {
        context.eta_term,
        *common,
    }:
        return
    covers = {b: [IMPACT], horseshoe["lam"]: [b]} | context.eta_covers()
    carried, followers = [], []
    for s in context.states:
        transitions = context.behind(*s.owner.inputs) if s.ndim == 2 else ()
        # The swap's ratio leaves these priors out, so each variable must have the same.
        for prior in (context.generic(x.owner.inputs[-1]) for x in transitions or [s]):
            if prior.ndim == s.ndim + 1 and (prior != prior[0]).any():
                return
        carried += [(s, -1), *((P, 0) for P in transitions)]
        covers |= {s: [*common]} | {P: [s] for P in transitions}
    for tail in context.behind(e.log_tail):
        followers += [tail, *context.behind(*tail.owner.inputs)]
        covers |= {nu: [tail] for nu in followers} | {tail: [TAILS]}
    given = {"block": context.block, "carried": carried, "followers": followers, **horseshoe}
    yield [
        Offer(
            "rows trade places, by MH",
            partial(RowSwaps, b, eta=context.eta, **given),
            covers,
            period=4,
        )
    ]

"""Steps for Student-t scales and for outliers."""

from functools import partial

import numpy as np
import pymc as pm

import custom_steps as cs
from custom_steps.coefficients.outliers import OutlierDraws, OutlierFrequencies
from custom_steps.coefficients.tails import StudentTails
from custom_steps.glue.graph import Tensor
from svm_zoo.model.now import LOG_VARIANCE
from svm_zoo.scheduling.moves.context import TAILS, Context, Offer, Offers, is_a


def offers(context: Context) -> Offers:
    e = context.e
    if tails := context.statement.frame.tails:
        groups = np.eye(tails.groups.max() + 1)[tails.groups]
        squares, members = e.e**2 @ groups, groups.sum(axis=0)
        for scales in context.behind(e.log_tail):
            if is_a(scales, cs.OutlierSizes):
                yield from _outliers(context, scales, TAILS, squares, members)
                continue
            for nu in context.behind(*scales.owner.inputs):
                step = partial(StudentTails, nu, scales, squares=squares, size=members)
                reason = "MH for ν with the scales integrated out"
                yield [Offer(reason, step, {nu: [scales], scales: [TAILS]}, (nu, scales))]
    for term in e.terms[LOG_VARIANCE]:
        for sizes in (x for x in context.behind(e(term.value)) if is_a(x, cs.OutlierSizes)):
            yield from _outliers(context, sizes, term, e.scaled_shocks(term) ** 2, np.ones(e.n))


def _outliers(
    context: Context, sizes: Tensor, place: object, squares: Tensor, members: np.ndarray
) -> Offers:
    step = partial(OutlierDraws, sizes, squares=squares, members=members)
    yield [Offer("exact, over the twenty sizes", step, {sizes: [place]}, (sizes,))]
    for p in (x for x in context.behind(*sizes.owner.inputs) if is_a(x, pm.Beta)):
        yield [Offer("conjugate", partial(OutlierFrequencies, p, sizes), {p: [sizes]}, (p,))]

"""Steps for Student-t scales and for outliers."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pymc as pm

import custom_steps as cs
from custom_steps.coefficients.outliers import OutlierDraws, OutlierFrequencies
from custom_steps.coefficients.tails import StudentTails
from custom_steps.glue.graph import Tensor
from custom_steps.kernels import Array
from svm_zoo.model.now import LOG_VARIANCE
from svm_zoo.scheduling.moves.context import TAILS, Context, Offer, Offers, is_a


class Scaled(NamedTuple):
    """A variable (T, G) that scales groups of shocks, whose standardised ``squares`` are summed."""

    scales: Tensor
    place: object  # in the model's density
    squares: Tensor
    members: Array


def scaled(context: Context) -> Iterator[Scaled]:
    """The library's tails, and any outliers in a user's terms."""
    e = context.e
    if tails := context.statement.frame.tails:
        groups = np.eye(tails.groups.max() + 1)[tails.groups]
        for scales in context.behind(e.log_tail):
            yield Scaled(scales, TAILS, e.e**2 @ groups, groups.sum(axis=0))
    for term in e.terms[LOG_VARIANCE]:
        for sizes in (x for x in context.behind(e(term.value)) if is_a(x, cs.OutlierSizes)):
            yield Scaled(sizes, term, e.scaled_shocks(term) ** 2, np.ones(e.n))


def offers(context: Context) -> Offers:
    for each in scaled(context):
        yield from (_outliers if is_a(each.scales, cs.OutlierSizes) else _student)(context, *each)


def _student(
    context: Context, scales: Tensor, place: object, squares: Tensor, members: Array
) -> Offers:
    for nu in context.behind(*scales.owner.inputs):
        step = partial(StudentTails, nu, scales, squares=squares, size=members)
        reason = "MH for ν with the scales integrated out"
        yield [Offer(reason, step, {nu: [scales], scales: [place]}, (nu, scales))]


def _outliers(
    context: Context, sizes: Tensor, place: object, squares: Tensor, members: Array
) -> Offers:
    step = partial(OutlierDraws, sizes, squares=squares, members=members)
    yield [Offer("exact, over the twenty sizes", step, {sizes: [place]}, (sizes,))]
    for p in (x for x in context.behind(*sizes.owner.inputs) if is_a(x, pm.Beta)):
        yield [Offer("conjugate", partial(OutlierFrequencies, p, sizes), {p: [sizes]}, (p,))]

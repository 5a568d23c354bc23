"""Steps for s and P."""

from functools import partial

import numpy as np
import pytensor.tensor as pt

import custom_steps as cs
from custom_steps.constant_blocks import CollapsedBlocks
from custom_steps.switching_volatility import CollapsedClassification
from svm_zoo.sampling.moves.context import Context, Offer, Offers


def offers(context: Context) -> Offers:
    e, p, columns = context.e, context.p, np.flatnonzero(context.block < 0)
    for s in context.states:
        common = p.beta[columns, None] * e.h[:, None, :]
        omega = p.eta[:, columns, None] + common
        fit = -0.5 * (omega + e.normal_shocks()[:, columns, None] ** 2 * pt.exp(-omega))
        if context.switching and context.shifts_freely and not e.flags.loaded:
            step = context.level_move(CollapsedClassification, s=s, block=context.block)
            yield [Offer("η and s summed out on a lattice, and MH", step)]
        if not context.switching:
            given = {"shocks": e.normal_shocks(), "offset": e.common_log_variance()}
            step = partial(CollapsedBlocks, s, p.eta, columns=columns, common=common, **given)
            yield [Offer("η summed out on a lattice, and MH", step)]
        step = partial(cs.FFBS, s, log_likelihood=fit)
        yield [Offer("forward filtering, backward sampling", step, (s,))]
        for P in context.behind(*s.owner.inputs) if context.switching else ():
            yield [Offer("conjugate", partial(cs.DirichletTransitions, P, states=s), (P,))]

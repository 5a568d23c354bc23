"""Steps for s and P."""

from functools import partial

import numpy as np
import pytensor.tensor as pt

import custom_steps as cs
from custom_steps.glue.graph import Tensor
from custom_steps.states.constant_blocks import CollapsedBlocks
from custom_steps.states.markov import CoupledFFBS
from custom_steps.states.switching_volatility import CollapsedClassification
from svm_zoo.scheduling.moves import levels
from svm_zoo.scheduling.moves.context import Context, Offer, Offers


def offers(context: Context) -> Offers:
    if context.common is None:
        return
    e, term = context.e, context.common.term
    for s in context.states:
        columns, switching = np.flatnonzero(context.block < 0), s.ndim == 2
        if context.shape(s)[-1:] != columns.shape:
            continue
        common, fit = _by_state(context), state_fits(context)
        transitions = {P: [s] for P in context.behind(*s.owner.inputs) if switching}
        if switching and context.common.beta is None:
            reason, covers = "η and s summed out on a lattice, and MH", {s: [term]} | transitions
            yield levels.closed(
                context, reason, CollapsedClassification, covers, s=s, block=context.block
            )
        if not switching and context.eta is not None:
            given = {"shocks": e.scaled_shocks(context.eta_term, term), "offset": e(term.value)}
            step = partial(CollapsedBlocks, s, context.eta, columns=columns, common=common, **given)
            yield [
                Offer("η summed out on a lattice, and MH", step, {s: [term]} | context.eta_covers())
            ]

        step = partial(cs.FFBS, s, log_likelihood=fit)
        if (signal := context.signal(term)) is not None:
            fixed = (context.block >= 0) * pt.exp(-e(term.value) / 2)
            target = signal.target - (signal.weights * fixed[:, None]).sum(axis=2)
            signal = signal._replace(target=target, weights=signal.weights[..., columns])
            step = partial(CoupledFFBS, s, log_likelihood=fit, signal=signal, x=pt.exp(-common / 2))
        yield [
            Offer(
                "forward filtering, backward sampling", step, {s: [term, *context.signalled]}, (s,)
            )
        ]
        for P in transitions:
            yield [
                Offer("conjugate", partial(cs.DirichletTransitions, P, states=s), {P: [s]}, (P,))
            ]


def state_fits(context: Context) -> Tensor:
    """(T, N, K): each unclassified shock's log density in each block, up to a constant."""
    return -0.5 * (_by_state(context) + state_squares(context))


def state_squares(context: Context) -> Tensor:
    """(T, N, K): the square of each unclassified shock, standardised as in each block."""
    assert context.common is not None
    shocks = context.e.scaled_shocks(context.common.term)[:, np.flatnonzero(context.block < 0)]
    return shocks[..., None] ** 2 * pt.exp(-_by_state(context))


def _by_state(context: Context) -> Tensor:
    """(T, N, K): what each block would add to each unclassified shock's log variance."""
    assert context.common is not None
    e, beta = context.e, context.common.beta
    loadings = np.ones(e.n) if beta is None else e(beta)
    return loadings[np.flatnonzero(context.block < 0), None] * e.h[:, None, :]

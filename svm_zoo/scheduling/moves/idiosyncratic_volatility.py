"""Steps for η and its parameters, and for constant variances."""

from functools import partial

import pymc as pm

import custom_steps as cs
from custom_steps.coefficients.covariance import ConjugateVariances
from custom_steps.glue.graph import Tensor
from svm_zoo.scheduling.moves.context import Context, Offer, Offers, is_a


def offers(context: Context) -> Offers:
    e = context.e
    if context.eta is not None:
        yield from _paths(context, context.eta)
    for term in context.offset_terms:
        for variance in context.behind(e(term.value)):
            if is_a(variance, pm.InverseGamma):
                step = partial(ConjugateVariances, variance, innovations=e.scaled_shocks(term))
                yield [Offer("conjugate", step, {variance: [term]}, (variance,))]


def _paths(context: Context, eta: Tensor) -> Offers:
    e, signal, covers = (
        context.e,
        context.signal(context.eta_term),
        context.eta_covers(*context.signalled),
    )
    step = partial(
        cs.MixtureVolatility, eta, shocks=e.scaled_shocks(context.eta_term), signal=signal
    )
    alone = {eta: covers[eta]}
    yield [
        Offer(
            "normal mixture with η integrated out, and MH", partial(step, parameters=True), covers
        ),
        Offer("normal mixture, and MH", step, alone, (eta,)),
    ]
    if signal is not None:
        yield [Offer("a part of the way, and MH", partial(step, label="eta_part"), alone)]
    law = {variable: places for variable, places in covers.items() if variable is not eta}
    yield [Offer("conjugate, with MH for ρ", partial(cs.AR1Parameters, eta), law, tuple(law))]

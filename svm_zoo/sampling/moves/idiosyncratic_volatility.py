"""Steps for η and its parameters, and for Student-t scales."""

from functools import partial

import numpy as np
import pytensor.tensor as pt

import custom_steps as cs
from custom_steps.covariance import ConjugateVariances
from custom_steps.graph import Tensor
from custom_steps.tails import StudentTails
from svm_zoo.sampling.moves.context import Context, Offer, Offers


def offers(context: Context) -> Offers:
    e = context.e
    if context.eta is not None:
        yield from _paths(context, context.eta)
    if (variance := context.free("variance")) in context.behind(context.p.eta):
        shocks = e.normal_shocks() * pt.exp(-e.common_log_variance() / 2)
        step = partial(ConjugateVariances, variance, innovations=shocks)
        yield [Offer("conjugate", step, (variance,))]
    for tail in context.behind(context.p.log_tail):
        shared = context.model.named_vars_to_dims[tail.name][-1] == "block"
        member = np.eye(e.K)[context.block] if shared else np.eye(e.n)
        nu, squares = context.model["nu"], e.standardised_shocks() ** 2 @ member
        step = partial(StudentTails, nu, tail, squares=squares, size=member.sum(axis=0))
        yield [Offer("MH for ν with the scales integrated out", step, (nu, tail))]


def _paths(context: Context, eta: Tensor) -> Offers:
    e, common = context.e, context.e.common_log_variance()
    signal = e.signal(e.shocks() * pt.exp(-common / 2))
    step = partial(
        cs.MixtureVolatility, eta, shocks=e.normal_shocks(), offset=common, signal=signal
    )
    yield [
        Offer("normal mixture with η integrated out, and MH", partial(step, parameters=True)),
        Offer("normal mixture, and MH", step, (eta,)),
    ]
    if signal is not None:
        yield [Offer("a part of the way, and MH", partial(step, label="eta_part"))]
    parameters = context.behind(*eta.owner.inputs)
    yield [Offer("conjugate, with MH for ρ", partial(cs.AR1Parameters, eta), parameters)]

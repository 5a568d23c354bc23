"""Walks along the ridges that no Gaussian step follows."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
import pymc as pm
import pytensor.tensor as pt

import custom_steps as cs
from custom_steps.coefficients.ridges import Along, RidgeWalk
from custom_steps.coefficients.shear import ShearWalk
from custom_steps.glue.graph import Model, Tensor
from custom_steps.glue.priors import ar1_law, placement
from custom_steps.kernels import Array
from custom_steps.kernels.coefficients.shear import IndexSystem, Surprise
from svm_zoo.model.now import MEAN, UNCERTAINTY, E, H, Y
from svm_zoo.model.parts.mean import TIGHTNESS
from svm_zoo.scheduling.moves.context import Context, Offer, Offers, is_a

Ridge = dict[Tensor, Along]


def offers(context: Context) -> Offers:
    if context.statement.kind == "observed" and context.e.leverage_lag == 0:
        yield [Offer("φ against ψ, by MH", partial(_shear, context), None)]
    if "shrunk" in context.model.coords and (tightness := context.model[TIGHTNESS]) in context.uses:
        count = tightness.type.shape[0]
        yield [
            _walk(context, "MH on the logs", _tightness, count, TIGHTNESS)._replace(
                serves=(tightness,)
            )
        ]


def level(context: Context) -> Offer:
    return _walk(context, "the level of h, by MH", _level, context.e.K, "level")


def _walk(
    context: Context, reason: str, ridge: Callable[[Context, int], Ridge], count: int, label: str
) -> Offer:
    def build(model: Model) -> RidgeWalk:
        return RidgeWalk([ridge(context, k) for k in range(count)], label=label, model=model)

    return Offer(reason, build, None)


def _level(context: Context, k: int) -> Ridge:
    """h_k rises; its block's variances fall, and so does A if it multiplies exp(h)."""
    e, own, members = context.e, np.eye(context.e.K)[k], 1.0 * (context.block == k)
    ridge, offset = {context.h: Along(shift=own)}, e.total(context.offset_terms, e.n)
    for variable in context.behind(offset):
        moves = context.generic(offset)[0] != context.generic(offset, [variable])[0]
        if is_a(variable, cs.InverseWishart) and members[moves].all():
            ridge[variable] = Along(power=-1.0)
        elif is_a(variable, pm.InverseGamma) and context.shape(variable) == (e.n,):
            ridge[variable] = Along(power=-members)
    levels = [context.alone(e(term.value)) for term in context.offset_terms]
    if context.eta is not None:
        levels.append(context.alone(context.eta.owner.op.dist_params(context.eta.owner)[1]))
    ridge |= {
        x: Along(shift=-members)
        for x in levels
        if x is not None and context.shape(x)[-1:] == (e.n,)
    }
    exponential = context.statement.lags[MEAN, H].exponential
    return ridge | (_scaled(context, e.coefficients(MEAN, H), -own) if exponential else {})


def _shear(context: Context, model: Model) -> ShearWalk:
    e = context.e
    A, B = (e.coefficients(MEAN, x) for x in (H, Y))
    if context.eta is None or context.statement.structural or e.K > 1:
        raise cs.UnsupportedModelError("it needs one index, η and the reduced form")
    if not context.generic(A)[:1].any():
        raise cs.UnsupportedModelError("φ is zero")
    m = ar1_law(context.eta, model).m
    psi = e.coefficients(UNCERTAINTY, E)[0, 0]
    system = IndexSystem(A, B, e.B0, psi, e.Sigma_h, context.eta, m)
    Phi, Psi = (e.coefficients(UNCERTAINTY, x) for x in (H, Y))
    own = pt.concatenate([np.ones((1, 1, 1)), -Phi])
    weights = (_as_long_as(context.generic(x), w) for x, w in ((A, own), (B, -Psi)))
    surprise = Surprise._make([*weights, e.log_variance(context.eta_term).mean(axis=0)])
    pairs = [(x, name) for name, part in system._asdict().items() for x in context.behind(part)]
    if len(fields := dict(pairs)) < len(pairs) or set(fields) & set(context.behind(*surprise)):
        raise cs.UnsupportedModelError("one variable has two of its parts")
    return ShearWalk(fields, system, surprise, model=model)


def _as_long_as(matrices: Array, weights: Tensor) -> Tensor:
    """Cut to their lags, or filled with zeros."""
    return pt.concatenate([weights, np.zeros_like(matrices[:, :1])])[: len(matrices)]


def _tightness(context: Context, group: int) -> Ridge:
    tightness = context.model[TIGHTNESS]
    return {tightness: Along(power=np.eye(tightness.type.shape[0])[group])}


def _scaled(context: Context, matrix: Tensor, power: Array) -> Ridge:
    """Scale the variables whose entries the matrix arranges."""
    ridge, powers = {}, np.broadcast_to(power, context.generic(matrix).shape).ravel()
    for variable in context.behind(matrix):
        with suppress(cs.UnsupportedModelError):
            if (own := powers[placement([variable], matrix, context.model)[1]]).any():
                ridge[variable] = Along(power=own.reshape(context.shape(variable)))
    return ridge

"""Walks along the ridges that no Gaussian step follows."""

from collections.abc import Callable
from functools import partial

import numpy as np

from custom_steps.graph import Model, Tensor
from custom_steps.kernels import Array
from custom_steps.priors import placement
from custom_steps.ridges import Along, RidgeWalk
from svm_zoo.model.parts.impact import covariance_name
from svm_zoo.model.parts.mean import TIGHTNESS
from svm_zoo.sampling.moves.context import Context, Offer, Offers

Ridge = dict[Tensor, Along]


def offers(context: Context) -> Offers:
    def walk(ridge: Callable[[Context, int], Ridge], count: int, label: str) -> partial[RidgeWalk]:
        return partial(_build, partial(ridge, context), count, label)

    if context.h is not None and not context.shifts_freely:
        yield [Offer("the level of h, by MH", walk(_level, context.e.K, "level"))]
    if context.h is not None and context.behind(context.p.beta):
        yield [Offer("the scale of h, by MH", walk(_scale, context.e.K, "scale"))]
    if (tightness := context.free(TIGHTNESS)) is not None:
        count = tightness.type.shape[0]
        yield [Offer("MH on the logs", walk(_tightness, count, TIGHTNESS), (tightness,))]
        yield [Offer("the coefficients follow, by MH", walk(_shrinkage, count, "shrinkage"))]


def _build(ridge: Callable[[int], Ridge], count: int, label: str, *, model: Model) -> RidgeWalk:
    return RidgeWalk([ridge(k) for k in range(count)], label=label, model=model)


def _level(context: Context, k: int) -> Ridge:
    """h_k rises; its block's variances fall, and so does A if it multiplies exp(h)."""
    own, members = np.eye(context.e.K)[k], 1.0 * (context.block == k)
    ridge = {
        context.h: Along(shift=own),
        context.free(covariance_name(context.model.coords["block"][k])): Along(power=-1.0),
        context.free("variance"): Along(power=-members),
        context.free("m"): Along(shift=-members),
        context.eta: Along(shift=-members),
    }
    ridge.pop(None, None)
    return ridge | (_scaled(context, context.p.A, -own) if context.e.flags.exponential else {})


def _scale(context: Context, k: int) -> Ridge:
    """h_k is stretched, and only the shock whose loading is fixed can tell."""
    p, own = context.p, np.eye(context.e.K)[k]
    ridge = {context.h: Along(power=own)}
    for Sigma in context.behind(p.Sigma_h):
        ridge[Sigma] = Along(power=2 * own if Sigma.ndim == 1 else own[:, None] + own)
    if context.free("rho_h") is None:
        ridge |= _scaled(context, p.Phi, own[:, None] - own)
    ridge |= _scaled(context, p.Psi, own[:, None]) | _scaled(context, p.A, -own)
    return ridge | _scaled(context, p.beta, -1.0 * (context.block == k))


def _tightness(context: Context, group: int) -> Ridge:
    tightness = context.model[TIGHTNESS]
    return {tightness: Along(power=np.eye(tightness.type.shape[0])[group])}


def _shrinkage(context: Context, group: int) -> Ridge:
    """Where the data say little about coefficients, they follow their prior's scale."""
    p, own = context.p, np.eye(context.e.n)
    entries = {"own lags": (p.B, own), "other lags": (p.B, 1 - own), "in mean": (p.A, np.ones(1))}
    matrix, mask = entries[context.model.coords["shrunk"][group]]
    return _tightness(context, group) | _scaled(context, matrix, mask / 2)


def _scaled(context: Context, matrix: Tensor, power: Array) -> Ridge:
    """Scale the variable whose entries the matrix arranges."""
    ridge = {}
    for variable in context.behind(matrix):
        fixed, position = placement([variable], matrix, context.model)
        powers = np.broadcast_to(power, fixed.shape).ravel()[position]
        ridge[variable] = Along(power=powers.reshape(variable.type.shape))
    return ridge

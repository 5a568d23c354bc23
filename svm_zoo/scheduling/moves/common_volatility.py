"""Steps for h, its law of motion and its loadings."""

import math
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

import custom_steps as cs
from custom_steps.coefficients.covariance import ConjugateVariances
from custom_steps.coefficients.loadings import VolatilityLoadings
from custom_steps.glue.base import KernelStep
from custom_steps.glue.graph import Model, Tensor
from custom_steps.graphs.derivatives import path_density, reached_density
from custom_steps.paths.ar1 import AR1Persistence
from custom_steps.paths.path_dynamics import CollapsedDynamics
from custom_steps.paths.remainders import Remainder
from custom_steps.paths.transport import TransportedPaths
from svm_zoo.model.joint import is_stated
from svm_zoo.model.now import MEAN, UNCERTAINTY, H
from svm_zoo.scheduling.moves import levels
from svm_zoo.scheduling.moves.context import (
    COVARIANCE,
    FIRST_H,
    LEVERAGE,
    Context,
    Offer,
    Offers,
    Regressors,
    is_a,
    side_by_side,
)

# With more series, B and B0 hold h more tightly than its own parameters do, and deserve the time.
_SERIES_A_SWEEP = 16
_IDLE_PERIOD, _DEAR_PERIOD = 6, 8
_GIVEN_THE_PATHS = (
    *(cs.BandedHessian, VolatilityDecomposition, cs.AR1Parameters),
    *(cs.GaussianCoefficients, cs.ConjugateCovariance, ConjugateVariances),
)


def offers(context: Context) -> Offers:
    closed, h = context.e.closed_part(), context.h
    if h is not None:
        method: Any = "armh" if context.baseline else "hamiltonian"
        step = partial(cs.BandedHessian, h, method=method)
        given = {"shocks": closed.path_shocks(*context.offset_terms), "prior": closed.path_prior()}
        yield [
            Offer(f"banded Hessian, {method}", partial(step, **given), context.closed_h, (h,)),
            Offer(f"banded Hessian from the graph, {method}", step, None, (h,)),
        ]
    if context.has_law:
        yield from _law(context)
    yield from _loadings(context)
    if h is not None:
        yield from _with_the_path(context, h)


def rest_idle_steps(steps: list[KernelStep], has_leverage: bool) -> None:
    """A step acts seldom where a move with the paths integrated out draws its variables far better.

    It still acts, since that move can be rejected for long in a corner of the posterior. η's move
    knows nothing of leverage, under which it is rejected too often to be relied on.
    """
    for move in steps:
        is_for_eta = isinstance(move, cs.MixtureVolatility) and not has_leverage
        if is_for_eta or isinstance(move, TransportedPaths):
            for step in steps:
                is_dear = step.is_generic or isinstance(step, cs.BandedHessian)
                is_idle = isinstance(step, _GIVEN_THE_PATHS) and set(step.vars) < set(move.vars)
                if is_idle and (move.period == 1 or step.is_generic):
                    step.period = _DEAR_PERIOD if is_dear else _IDLE_PERIOD


def _law(context: Context) -> Offers:
    e, stationary = context.e, [FIRST_H] * bool(context.stationary)
    innovations, terms = e.innovations(), context.regressors(e.terms[UNCERTAINTY])
    later = [x._replace(design=x.design[e.moved_periods]) for x in terms]
    given = {"B0": e.whitener, "omega": np.zeros((e.T, e.K))[e.moved_periods], "label": "Phi"}
    yield context.regression("Gaussian, all at once", later, lambda x: e.innovations(*x), **given)
    for rho in context.stationary:
        step = partial(AR1Persistence, rho, paths=e.h, sigma2=pt.diagonal(e.Sigma_h))
        covers = {rho: [FIRST_H, *context.statement.lags[UNCERTAINTY, H].terms]}
        yield [Offer("MH for the stationary start", step, covers, (rho,))]
    if stationary:
        first = e.h[:1] * pt.sqrt(1 - pt.diagonal(e.coefficients(UNCERTAINTY, H)[0]) ** 2)
        innovations = pt.concatenate([first, innovations])
    for Sigma in context.behind(e.Sigma_h):
        # Such as ψ, whose prior variance is a multiple of a scalar Σ_h.
        scaled = [
            x
            for x in context.model.free_RVs
            if x in context.uses[Sigma] and is_a(x, pm.Normal) and e.K == 1
        ]
        rows = [
            (x * pt.sqrt(e.Sigma_h[0, 0]) / x.owner.inputs[-1]).reshape((-1, 1)) for x in scaled
        ]
        conjugate = ConjugateVariances if Sigma.ndim < 2 else cs.ConjugateCovariance
        step = partial(conjugate, Sigma, innovations=pt.concatenate([innovations, *rows]))
        yield [Offer("conjugate", step, {Sigma: [COVARIANCE, *stationary, *scaled]}, (Sigma,))]


def _loadings(context: Context) -> Offers:
    e, common = context.e, context.common
    if common is None or common.beta is None:
        return
    held = *context.offset_terms, common.term
    given = {
        "beta": e(common.beta),
        "h": e.in_every_period(common.term.regressors),
        "shocks": e.scaled_shocks(*held),
        "signal": context.signal(*held),
    }
    for beta in context.behind(given["beta"]):
        step, covers = (
            partial(VolatilityLoadings, beta, **given),
            {beta: [common.term, *context.signalled]},
        )
        yield [Offer("MH", partial(step, eta=e.total(context.offset_terms, e.n)), covers, (beta,))]


def _with_the_path(context: Context, h: Tensor) -> Offers:
    e, closed = context.e, context.e.closed_part()
    for Sigma in context.behind(e.Sigma_h):
        if context.shape(Sigma) in ((e.K,), (e.K, e.K)) and not context.stationary:
            yield _with_its_law(context, h, Sigma)
    yield levels.offers(context)


def _with_its_law(context: Context, h: Tensor, Sigma: Tensor) -> list[Offer]:
    """Whatever the closed form leaves out comes from the graph, so h is covered everywhere."""
    e, closed, lags = context.e, context.e.closed_part(), context.statement.lags
    shocks, Phi = closed.path_shocks(*context.offset_terms), e.coefficients(UNCERTAINTY, H)
    is_closed = not (context.uncovered(context.closed_h) or any(e.open_terms.values()))
    drift, guessed = (
        context.regressors(x) for x in (closed.drift_terms(), e.open_terms[UNCERTAINTY])
    )
    nothing = Regressors(None, pt.zeros((e.K, 0)), pt.zeros((e.T, 0)))
    (known, X), (others, design) = (
        side_by_side([nothing, *drift]),
        side_by_side([nothing, *guessed]),
    )
    Psi, first = pt.concatenate([known, others], axis=1), [FIRST_H] * bool(context.stationary)
    persistence = context.stationary or context.movable(
        Phi, context.regressors(lags[UNCERTAINTY, H].terms)
    )
    feedback = context.movable(Psi, drift + guessed)
    covers = {h: None, Sigma: [COVARIANCE, *first]}
    covers |= {x: [*lags[UNCERTAINTY, H].terms, *first] for x in persistence}
    covers |= {x: [each.place for each in drift + guessed] for x in feedback}
    law = {
        "Phi": (persistence, Phi),
        "Psi": (feedback, Psi),
        "X": X * (np.arange(e.T) > 0)[:, None],
    }
    law["initial_covariance"] = None if first else e.initial_covariance
    effects = context.movable(shocks.A, context.regressors(lags[MEAN, H].terms), LEVERAGE)

    def transport(model: Model) -> KernelStep:
        remainder, guess = None, pt.tensor(shape=design.type.shape)
        if not is_closed:
            outside = reached_density([h], model, list(filter(is_stated, model.basic_RVs)))
            remainder = Remainder(e.remainder(guess @ others.T) + outside, design, guess)
        given = {"A": (effects, shocks.A), "shocks": shocks, "remainder": remainder, "model": model}
        return TransportedPaths(h, context.eta, Sigma, **law, **given)

    def dynamics(model: Model) -> KernelStep:
        likelihood = shocks if is_closed else path_density(h, model, [h])
        return CollapsedDynamics(h, Sigma, **law, shocks=likelihood, model=model)

    paths = {context.eta: [context.eta_term, LEVERAGE]} | {
        x: [*lags[MEAN, H].terms, LEVERAGE] for x in effects
    }
    whole = Offer(
        "h and η whitened, and Hamiltonian MH",
        transport,
        covers | paths,
        period=math.ceil(e.n / _SERIES_A_SWEEP),
    )
    alone = Offer("h integrated out, and MH", dynamics, covers, period=2)
    return [whole] * (context.eta is not None) + [alone] * (not guessed)

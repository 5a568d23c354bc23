"""The steps that the common volatility offers: for h, for its law of motion, and for both."""

import math
from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

import custom_steps as cs
from custom_steps.basic.ar1_parameters import AR1Persistence
from custom_steps.basic.covariances import ConjugateVariances
from custom_steps.extra.collapsed_dynamics import CollapsedDynamics
from custom_steps.extra.remainders import Remainder
from custom_steps.extra.transported_paths import TransportedPaths
from custom_steps.glue.base import KernelStep
from custom_steps.glue.graph import Model, Tensor, is_a
from custom_steps.glue.reference import reference
from custom_steps.graphs.derivatives import path_density, reached_density
from custom_steps.graphs.structure import is_affine
from svm_zoo.model.joint import is_stated
from svm_zoo.model.now import LOG_VARIANCE, MEAN, UNCERTAINTY, H
from svm_zoo.model.offers import (
    COVARIANCE,
    FIRST_H,
    LEVERAGE,
    Context,
    Offer,
    Offers,
    Regressors,
    side_by_side,
)
from svm_zoo.parts import level_steps

# With more series, B and B0 hold h more tightly than its own parameters do, and deserve the time.
_SERIES_A_SWEEP = 16


def offers(context: Context) -> Offers:
    e = context.e
    h = context.h
    if h is not None:
        yield _for_the_path(context, h)
    if context.has_law:
        yield from _for_the_law(context)
    if h is None:
        return
    for Sigma in context.behind(e.Sigma_h):
        starts_plainly = e.initial_mean is None and not context.stationary
        if context.shape(Sigma) in ((e.K,), (e.K, e.K)) and starts_plainly:
            yield _for_both(context, h, Sigma)
    yield level_steps.offers(context)


def _for_the_path(context: Context, h: Tensor) -> list[Offer]:
    closed = context.e.closed_part()
    method: Any = "armh" if context.baseline else "hamiltonian"
    from_graph = partial(cs.BandedHessian, h, method=method, nearby=context.can_fit_exactly)
    shocks = closed.path_shocks(*context.offset_terms)
    in_closed_form = partial(from_graph, shocks=shocks, prior=closed.path_prior())
    with_residuals = partial(from_graph, residuals=_residuals(context, h))
    general = Offer(f"banded Hessian from the graph, {method}", with_residuals, None, (h,))
    if not context.has_one_mixing:
        return [general]
    return [Offer(f"banded Hessian, {method}", in_closed_form, context.closed_h, (h,)), general]


def _residuals(context: Context, h: Tensor) -> Tensor | None:
    """Where the Hessian is dear or indefinite, and the equations are all that hold h."""
    e = context.e
    is_elsewhere = any(x in reference(context.model).factors for x in context.uses[h])
    if is_elsewhere or (context.has_one_mixing and not context.can_fit_exactly):
        return None
    # The shocks' own slopes hold half of what the variances say of h, on average.
    omega = e.conditional_log_variance()
    shocks = e.shocks() * pt.exp(-omega / 2)
    return pt.concatenate([shocks, e.standardised_innovations, omega / 2], axis=1)


def _for_the_law(context: Context) -> Offers:
    e = context.e
    regressors = context.regressors(e.terms[UNCERTAINTY])
    yield context.regression(
        "Gaussian, all at once",
        [x._replace(design=x.design[e.moved_periods]) for x in regressors],
        lambda left_out: e.innovations(*left_out),
        B0=e.whitener,
        omega=np.zeros((e.T, e.K))[e.moved_periods],
        label="Phi",
    )
    for rho in context.stationary:
        persistence = partial(AR1Persistence, rho, paths=e.h, sigma2=pt.diagonal(e.Sigma_h))
        covers = {rho: [FIRST_H, *context.statement.lags[UNCERTAINTY, H].terms]}
        yield [Offer("MH for the stationary start", persistence, covers, (rho,))]
    for Sigma in context.behind(e.Sigma_h):
        yield [_for_the_covariance(context, Sigma)]


def _for_the_covariance(context: Context, Sigma: Tensor) -> Offer:
    e = context.e
    innovations = [e.innovations()]
    places: list[Hashable] = [COVARIANCE]
    if context.stationary:
        rho = pt.diagonal(e.coefficients(UNCERTAINTY, H)[0])
        innovations.insert(0, e.first_deviation * pt.sqrt(1 - rho**2))
        places.append(FIRST_H)
    for x in context.model.free_RVs:
        # Such as ψ, whose prior variance is a multiple of a scalar Σ_h.
        if x in context.uses[Sigma] and is_a(x, pm.Normal) and e.K == 1:
            prior_sd = x.owner.inputs[-1]
            innovations.append((x * pt.sqrt(e.Sigma_h[0, 0]) / prior_sd).reshape((-1, 1)))
            places.append(x)
    conjugate = ConjugateVariances if Sigma.ndim < 2 else cs.ConjugateCovariance
    step = partial(conjugate, Sigma, innovations=pt.concatenate(innovations))
    return Offer("conjugate", step, {Sigma: places}, (Sigma,))


def _for_both(context: Context, h: Tensor, Sigma: Tensor) -> list[Offer]:
    """Whatever the closed form leaves out comes from the graph, so h is covered everywhere."""
    e = context.e
    closed = e.closed_part()
    shocks = closed.path_shocks(*context.offset_terms)
    is_open = context.uncovered(context.closed_h) or any(e.open_terms.values())
    is_closed = context.has_one_mixing and not is_open
    of_persistence = context.statement.lags[UNCERTAINTY, H].terms
    of_effects = context.statement.lags[MEAN, H].terms

    # Some regressors of h's equation depend on what moves, and the closed form only guesses them.
    known = context.regressors(closed.drift_terms())
    guessed = context.regressors(e.open_terms[UNCERTAINTY])
    nothing = Regressors(None, pt.zeros((e.K, 0)), pt.zeros((e.T, 0)))
    on_known, known_design = side_by_side([nothing, *known])
    on_guessed, guessed_design = side_by_side([nothing, *guessed])

    Phi = e.coefficients(UNCERTAINTY, H)
    Psi = pt.concatenate([on_known, on_guessed], axis=1)
    persistence = context.movable(Phi, context.regressors(of_persistence))
    feedback = context.movable(Psi, known + guessed)
    effects = context.movable(shocks.A, context.regressors(of_effects), LEVERAGE)
    law = {
        "Phi": (persistence, Phi),
        "Psi": (feedback, Psi),
        "X": known_design * (np.arange(e.T) > 0)[:, None],
        "initial_covariance": e.initial_covariance,
    }
    covers: dict[Tensor, Any] = {h: None, Sigma: [COVARIANCE]}
    covers |= dict.fromkeys(persistence, of_persistence)
    covers |= {x: [each.place for each in known + guessed] for x in feedback}

    def transport(model: Model) -> KernelStep:
        remainder = None if is_closed else _remainder(context, h, on_guessed, guessed_design)
        given = {"A": (effects, shocks.A), "shocks": shocks, "remainder": remainder, "model": model}
        return TransportedPaths(h, context.eta, Sigma, **law, **given)

    def dynamics(model: Model) -> KernelStep:
        likelihood = shocks if is_closed else path_density(h, model, [h])
        return CollapsedDynamics(h, Sigma, **law, shocks=likelihood, model=model)

    choices = []
    if context.eta is not None and context.has_one_mixing:
        more = {context.eta: [context.eta_term, LEVERAGE]}
        more |= {x: [*of_effects, LEVERAGE] for x in effects}
        period = math.ceil(e.n / _SERIES_A_SWEEP)
        reason = "h and η whitened, and Hamiltonian MH"
        choices.append(Offer(reason, transport, covers | more, period=period))
    # This move has no way to correct a guess, and it seeks h's mode.
    if not (guessed or context.can_fit_exactly):
        choices.append(Offer("h integrated out, and MH", dynamics, covers, period=2))
    return choices


def _remainder(context: Context, h: Tensor, on_guessed: Tensor, design: Tensor) -> Remainder:
    e = context.e
    model = context.model
    terms = e.open_terms[MEAN]
    mean = e.total(terms, e.n) if terms else None
    lags = max((x.lag for term in terms for x in term.reads if x.series == H), default=0)
    guess = pt.tensor(shape=design.type.shape)
    expanded = pt.tensor(shape=(e.T, e.n))
    is_elsewhere = context.uncovered({h: [*context.closed_h[h], *terms]})
    is_only_a_mean = not (is_elsewhere or e.open_terms[LOG_VARIANCE] or e.open_terms[UNCERTAINTY])
    is_curved = mean is not None and not is_affine([mean], [h], model.basic_RVs)
    density = None
    if is_curved or not is_only_a_mean:
        density = e.remainder(guess @ on_guessed.T, expanded if terms else None)
        density += reached_density([h], model, list(filter(is_stated, model.basic_RVs)))
    return Remainder(density, design, guess, mean, expanded, lags, is_curved)

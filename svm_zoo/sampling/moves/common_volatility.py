"""Steps for h, its law of motion and its loadings."""

import math
from functools import partial

import numpy as np
import pytensor.tensor as pt

import custom_steps as cs
from custom_steps.ar1 import AR1Persistence
from custom_steps.covariance import ConjugateVariances
from custom_steps.decomposition import VolatilityDecomposition
from custom_steps.graph import Tensor
from custom_steps.levels import LevelShift
from custom_steps.loadings import VolatilityLoadings
from custom_steps.path_dynamics import CollapsedDynamics
from custom_steps.transport import TransportedPaths
from svm_zoo.model.equations import Term
from svm_zoo.sampling.moves.context import Context, Offer, Offers

# With more series, B and B0 hold h more tightly than its own parameters do, and deserve the time.
_SERIES_A_SWEEP = 16


def offers(context: Context) -> Offers:
    e = context.e
    if context.h is not None:
        method = "armh" if context.baseline else "hamiltonian"
        step = partial(cs.BandedHessian, context.h, shocks=e.path_shocks(), prior=e.path_prior())
        yield [Offer(f"banded Hessian, {method}", partial(step, method=method), (context.h,))]
    yield from _law(context)
    yield from _loadings(context)
    if context.h is not None:
        yield from _with_the_path(context, context.h)


def _law(context: Context) -> Offers:
    e, p = context.e, context.p
    innovations = e.innovations()
    if terms := context.movable(e.uncertainty_terms()):
        later = [Term(term.matrix, term.design[e.moved_periods]) for term in terms]
        given = {
            "y": e.innovations(*terms),
            "B0": pt.linalg.inv(pt.linalg.cholesky(p.Sigma_h)),
            "omega": np.zeros((e.T, e.K))[e.moved_periods],
            "label": "Phi",
        }
        yield [context.regression("Gaussian, all at once", later, **given)]
    if _is_stationary(context):
        for rho in context.behind(p.Phi):
            step = partial(AR1Persistence, rho, paths=e.h, sigma2=pt.diagonal(p.Sigma_h))
            yield [Offer("MH for the stationary start", step, (rho,))]
        first = e.h[:1] * pt.sqrt(1 - pt.diagonal(p.Phi[0]) ** 2)
        innovations = pt.concatenate([first, innovations])
    for psi in context.behind(p.psi):  # its prior variance is a multiple of Σ_h
        sd = psi.owner.op.dist_params(psi.owner)[-1] / pt.sqrt(p.Sigma_h[0, 0])
        innovations = pt.concatenate([innovations, (psi / sd)[:, None]])
    for Sigma in context.behind(p.Sigma_h):
        conjugate = ConjugateVariances if Sigma.ndim == 1 else cs.ConjugateCovariance
        yield [Offer("conjugate", partial(conjugate, Sigma, innovations=innovations), (Sigma,))]


def _loadings(context: Context) -> Offers:
    e, p = context.e, context.p
    for beta in context.behind(p.beta):
        given = {"h": e.own_h(), "shocks": e.normal_shocks(), "signal": e.signal(e.shocks())}
        step = partial(VolatilityLoadings, beta, beta=p.beta, eta=p.eta, **given)
        yield [
            Offer("MH given η, then Gaussian given ω", partial(step, interweave=True)),
            Offer("MH", step, (beta,)),
        ]


def _with_the_path(context: Context, h: Tensor) -> Offers:
    e, p = context.e, context.p
    for Sigma in context.behind(p.Sigma_h):
        law = {
            "Phi": (context.behind(p.Phi), p.Phi),
            "Psi": (context.behind(p.Psi), e.feedback.matrix),
            "X": e.feedback_design(),
            "initial_covariance": None if _is_stationary(context) else p.initial_covariance,
            "shocks": e.path_shocks(),
        }
        whole = partial(TransportedPaths, h, p.eta, Sigma, A=(context.behind(p.A), p.A), **law)
        alone = partial(CollapsedDynamics, h, Sigma, **law)
        period = math.ceil(e.n / _SERIES_A_SWEEP)
        yield [
            Offer("h and η whitened, and Hamiltonian MH", whole, period=period),
            Offer("h integrated out, and MH", alone, period=2),
        ]
    shocks = e.path_shocks()._replace(offset=e.log_variance())
    step = partial(VolatilityDecomposition, h, p.eta, shocks=shocks, prior=e.path_prior())
    yield [Offer("Gaussian, given the log variances", step)]
    if context.shifts_freely:
        is_loose = context.free("c") is not None
        shift = context.level_move(LevelShift, together=context.switching)
        yield [Offer("Φ integrated out, and MH", shift, period=1 if is_loose else 3)]


def _is_stationary(context: Context) -> bool:
    return "rho_h" in context.model.named_vars

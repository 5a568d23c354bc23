"""The custom steps that an SVMVAR can use, built from its equations."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.traversal import ancestors, get_var_by_name

import custom_steps as cs
from custom_steps.base import KernelStep
from custom_steps.decomposition import VolatilityDecomposition
from custom_steps.graph import Model, Tensor
from custom_steps.impact_extras import ImpactWithLevels, RowSwaps
from custom_steps.levels import LevelShift
from custom_steps.path_dynamics import CollapsedDynamics
from custom_steps.switching_volatility import CollapsedClassification
from svm_zoo.model.equations import Equations, Term
from svm_zoo.model.parts import SLAB

_REGRESSORS_A_TURN = 40  # B's draw is spread over a sweep for each so many regressors
_MOST_TURNS = 8


class Offer(NamedTuple):
    """A step not yet built. It acts in every ``period``-th sweep.

    A basic step is the first answer for the variables that it ``serves``. An extra one serves none:
    it only speeds the chain up, and the baseline has none.
    """

    reason: str
    build: Callable[..., KernelStep]
    serves: tuple[Tensor, ...] = ()
    period: int = 1


class Moves:
    """Lists of offers, in the order of a sweep. The first in a list that fits the model is used."""

    def __init__(
        self, equations: Equations, model: Model, unusable: set[Tensor], *, baseline: bool
    ) -> None:
        self.e, self.p, self.model = equations, equations.parameters, model
        self.unusable, self.baseline = unusable, baseline
        self.block = model["fixed_block"].get_value()
        self.states = self._behind(self.p.membership)
        self.switching = any(s.ndim == 2 for s in self.states)

    def __iter__(self) -> Iterator[list[Offer]]:
        parts = self._mean, self._idiosyncratic, self._common, self._classification, self._impact
        for part in parts:
            for offers in part():
                yield [offer for offer in offers if offer.serves or not self.baseline]

    def _mean(self) -> Iterator[list[Offer]]:
        e = self.e
        given = {"B0": self.p.B0, "omega": e.log_variance()}
        if terms := self._movable(e.mean_terms()):
            regressors = e.n * self.p.B.type.shape[0]
            turns = int(np.clip(regressors // _REGRESSORS_A_TURN, 1, _MOST_TURNS))
            how = (
                {"method": "equations"}
                if self.baseline
                else {"method": "alternating", "turns": turns}
            )
            given |= {"y": e.residual(*terms), "label": "B"}
            yield [self._regression("Gaussian, an equation at a time", terms, **given, **how)]
        if terms := self._movable([e.intercept, e.in_mean]):
            given |= {"y": e.residual(*terms), "label": "A"}
            yield [self._regression("Gaussian, all at once", terms, **given)._replace(serves=())]

    def _idiosyncratic(self) -> Iterator[list[Offer]]:
        e, eta = self.e, self.p.eta
        step = partial(cs.MixtureVolatility, eta, shocks=e.shocks(), offset=e.common_log_variance())
        yield [
            Offer("normal mixture with η integrated out, and MH", partial(step, parameters=True)),
            Offer("normal mixture, and MH", step, (eta,)),
        ]
        parameters = self._behind(*eta.owner.inputs) if eta.owner else ()
        yield [Offer("conjugate, with MH for ρ", partial(cs.AR1Parameters, eta), parameters)]

    def _common(self) -> Iterator[list[Offer]]:
        e, p = self.e, self.p
        method = "armh" if self.baseline else "hamiltonian"
        step = partial(cs.BandedHessian, e.h, shocks=e.path_shocks(), prior=e.path_prior())
        yield [Offer(f"banded Hessian, {method}", partial(step, method=method), (e.h,))]

        if terms := self._movable(e.uncertainty_terms()):
            B0, omega = pt.linalg.inv(pt.linalg.cholesky(p.Sigma_h)), np.zeros((e.T - 1, e.K))
            later = [Term(term.matrix, term.design[1:]) for term in terms]
            y = e.innovations(*terms)
            yield [self._regression("Gaussian, all at once", later, y=y, B0=B0, omega=omega)]
        step = partial(cs.ConjugateCovariance, p.Sigma_h, innovations=e.innovations())
        yield [Offer("conjugate", step, (p.Sigma_h,))]

        step = partial(
            CollapsedDynamics,
            e.h,
            p.Sigma_h,
            Phi=(self._behind(p.Phi), p.Phi),
            Psi=(self._behind(p.Psi), e.feedback.matrix),
            X=e.feedback_design(),
            initial_covariance=p.initial_covariance,
            shocks=e.path_shocks(),
        )
        yield [Offer("h integrated out, and MH", step, period=2)]
        shocks = e.path_shocks()._replace(offset=e.log_variance())
        step = partial(VolatilityDecomposition, e.h, p.eta, shocks=shocks, prior=e.path_prior())
        yield [Offer("Gaussian, given the log variances", step)]
        yield [Offer("Φ integrated out, and MH", self._shift(LevelShift, together=self.switching))]

    def _classification(self) -> Iterator[list[Offer]]:
        e, columns = self.e, np.flatnonzero(self.block < 0)
        for s in self.states:
            omega = self.p.eta[:, columns, None] + e.h[:, None, :]
            fit = -0.5 * (omega + e.shocks()[:, columns, None] ** 2 * pt.exp(-omega))
            if self.switching:
                step = self._shift(CollapsedClassification, s=s, block=self.block)
                yield [Offer("η and s summed out on a lattice, and MH", step)]
            step = partial(cs.FFBS, s, log_likelihood=fit)
            yield [Offer("forward filtering, backward sampling", step, (s,))]
            for P in self._behind(*s.owner.inputs) if self.switching else ():
                yield [Offer("conjugate", partial(cs.DirichletTransitions, P, states=s), (P,))]

    def _impact(self) -> Iterator[list[Offer]]:
        e, p = self.e, self.p
        for b in self._behind(p.B0):
            given = {"B0": p.B0, "residual": e.residual(), "omega": e.log_variance()}
            rows = Offer("exact, a row at a time", partial(cs.ImpactRows, b, **given), (b,))
            if not (slabs := get_var_by_name([b], SLAB)):
                yield [rows]
                continue
            tau, lam, slab = self.model["B0_tau"], self.model["B0_lambda"], slabs[0]
            step = partial(ImpactWithLevels, b, lam, p.eta, tau=tau, slab=slab, **given)
            yield [Offer("exact rows, and MH for their levels", step), rows]
            step = partial(cs.HorseshoeScales, tau, lam, b=b, slab=slab)
            yield [Offer("MH on the logs", step, (tau, lam))]
            if b.type.shape[0] == e.n * (e.n - 1):
                carried = [(s, -1) for s in self.states]
                carried += [(P, 0) for s in self.states for P in self._behind(*s.owner.inputs)]
                given = {"tau": tau, "slab": slab, "block": self.block, "carried": carried}
                yield [Offer("rows trade places, by MH", partial(RowSwaps, b, lam, p.eta, **given))]

    def _shift(self, step: Callable[..., KernelStep], **own: Any) -> Callable[..., KernelStep]:
        e, p = self.e, self.p
        residual = e.residual(e.intercept, e.in_mean)
        shocks = e.path_shocks()._replace(residual=residual, offset=e.log_variance())
        variables = e.h, p.c, p.eta, self._behind(p.Phi)
        return partial(step, *variables, shocks=shocks, prior=e.path_prior(), **own)

    def _regression(self, reason: str, terms: list[Term], **given: Any) -> Offer:
        variables = self._behind(*(term.matrix for term in terms))
        Theta, X = (pt.concatenate(part, axis=1) for part in zip(*terms, strict=True))
        step = partial(cs.GaussianCoefficients, variables, Theta=Theta, X=X, **given)
        return Offer(reason, step, variables)

    def _movable(self, terms: list[Term]) -> list[Term]:
        found = ((term, self._behind(term.matrix)) for term in terms)
        return [
            term for term, variables in found if variables and self.unusable.isdisjoint(variables)
        ]

    def _behind(self, *tensors: Tensor) -> tuple[Tensor, ...]:
        """The free variables that the tensors are computed from, without their own parents."""
        found = set(ancestors(tensors, blockers=self.model.basic_RVs))
        return tuple(variable for variable in self.model.free_RVs if variable in found)

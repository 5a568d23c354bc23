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
from custom_steps.path_dynamics import CollapsedDynamics
from svm_zoo.model.equations import Equations, Term
from svm_zoo.model.parts import SLAB


class Candidate(NamedTuple):
    """A step not yet built."""

    variables: list[Tensor]
    reason: str
    step: Callable[..., KernelStep]
    model: Model

    def build(self) -> KernelStep:
        return self.step(model=self.model)


class Moves:
    """The candidates, in the order of a sweep. ``baseline`` leaves only the papers' own."""

    def __init__(self, equations: Equations, model: Model, *, baseline: bool) -> None:
        self.equations, self.p, self.model = equations, equations.parameters, model
        self.baseline = baseline
        self.unusable: set[Tensor] = set()

    def __iter__(self) -> Iterator[Candidate]:
        parts = self._mean, self._idiosyncratic, self._common, self._classification, self._impact
        for part in parts:
            for variables, reason, step in part():
                yield Candidate(variables, reason, step, self.model)

    def variables(self) -> list[Tensor]:
        return list(dict.fromkeys(v for candidate in self for v in candidate.variables))

    def can_move(self, variables: list[Tensor]) -> bool:
        free = self.model.free_RVs
        return bool(variables) and all(v in free and v not in self.unusable for v in variables)

    def _mean(self) -> "Offers":
        e = self.equations
        method = "equations" if self.baseline else "alternating"
        groups = [(e.mean_terms(), method, "B", "Gaussian, an equation at a time")]
        if not self.baseline:
            groups.append(([e.intercept, e.in_mean], "joint", "A", "Gaussian, all at once"))
        for terms, method, label, reason in groups:
            if terms := self._movable(terms):
                given = {"y": e.residual(*terms), "B0": self.p.B0, "omega": e.log_variance()}
                yield self._regression(terms, slice(None), reason, method=method, label=label, turns=1 if self.baseline else 4, **given)

    def _idiosyncratic(self) -> "Offers":
        e, eta = self.equations, self.p.eta
        if eta not in self.model.free_RVs:
            return
        parameters = self._behind(*eta.owner.inputs)
        mixture = partial(cs.MixtureVolatility, eta, shocks=e.shocks(), offset=e.common_log_variance())
        if self.baseline or len(parameters) != 3 or not self.can_move(parameters):
            yield [eta], "normal mixture, corrected by MH", mixture
        else:
            reason = "normal mixture with η integrated out, corrected by MH"
            yield [eta, *parameters], reason, partial(mixture, parameters=True)
        yield parameters, "conjugate, with MH for ρ", partial(cs.AR1Parameters, eta)

    def _common(self) -> "Offers":
        e, Sigma = self.equations, self.p.Sigma_h
        method = "armh" if self.baseline else "hamiltonian"
        given = {"shocks": e.path_shocks(), "prior": e.path_prior()}
        yield [e.h], f"banded Hessian, {method}", partial(cs.BandedHessian, e.h, method=method, **given)
        if terms := self._movable(e.uncertainty_terms()):
            yield self._regression(
                terms,
                slice(1, None),
                "Gaussian, all at once",
                y=e.innovations(*terms),
                B0=pt.linalg.inv(pt.linalg.cholesky(Sigma)),
                omega=np.zeros((e.T - 1, e.K)),
            )
        yield [Sigma], "conjugate", partial(cs.ConjugateCovariance, Sigma, innovations=e.innovations())
        if self.baseline:
            return
        Phi, Psi = ((self._behind(x), x) for x in (self.p.Phi, e.feedback.matrix))
        yield (
            [e.h, Sigma, *Phi[0], *Psi[0]],
            "h integrated out, corrected by MH",
            partial(
                CollapsedDynamics,
                e.h,
                Sigma,
                Phi=Phi,
                Psi=Psi,
                X=e.feedback.design * (np.arange(e.T) > 0)[:, None],
                initial_covariance=self.p.initial_covariance,
                shocks=e.path_shocks(),
            ),
        )
        eta, c = self.p.eta, self.p.c
        if eta in self.model.free_RVs:
            shocks = e.path_shocks()._replace(
                residual=e.residual(e.intercept, e.in_mean), offset=e.log_variance()
            )
            step = partial(VolatilityDecomposition, e.h, eta, c, shocks=shocks, prior=e.path_prior())
            yield [e.h, eta, eta.owner.op.dist_params(eta.owner)[1], c], "Gaussian, given ω", step

    def _classification(self) -> "Offers":
        e = self.equations
        for s in self._behind(self.p.membership):
            columns = np.flatnonzero(self.model["fixed_block"].get_value() < 0)
            omega = self.p.eta[:, columns, None] + e.h[:, None, :]
            fit = -0.5 * (omega + e.shocks()[:, columns, None] ** 2 * pt.exp(-omega))
            yield [s], "forward filtering, backward sampling", partial(cs.FFBS, s, log_likelihood=fit)
            if s.ndim == 2:
                for P in self._behind(*s.owner.inputs):
                    yield [P], "conjugate", partial(cs.DirichletTransitions, P, states=s)

    def _impact(self) -> "Offers":
        e = self.equations
        for b in self._behind(self.p.B0):
            given = {"B0": self.p.B0, "residual": e.residual(), "omega": e.log_variance()}
            yield [b], "exact, a row at a time", partial(cs.ImpactRows, b, **given)
            for slab in get_var_by_name([b], SLAB):
                scales = [self.model["B0_tau"], self.model["B0_lambda"]]
                yield scales, "MH on the logs", partial(cs.HorseshoeScales, *scales, b=b, slab=slab)

    def _regression(self, terms: list[Term], rows: slice, reason: str, **given: Any) -> "Offer":
        variables = self._behind(*(term.matrix for term in terms))
        Theta, X = (pt.concatenate(part, axis=1) for part in zip(*terms, strict=True))
        step = partial(cs.GaussianCoefficients, variables, Theta=Theta, X=X[rows], **given)
        return variables, reason, step

    def _movable(self, terms: list[Term]) -> list[Term]:
        return [term for term in terms if self.can_move(self._behind(term.matrix))]

    def _behind(self, *tensors: Tensor) -> list[Tensor]:
        """The free variables that the tensors are computed from, without their own parents."""
        found = set(ancestors(tensors, blockers=self.model.basic_RVs))
        return [variable for variable in self.model.free_RVs if variable in found]


Offer = tuple[list[Tensor], str, Callable[..., KernelStep]]
Offers = Iterator[Offer]

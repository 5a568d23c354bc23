"""What the parts share when they offer steps."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.traversal import ancestors

import custom_steps as cs
from custom_steps.base import KernelStep
from custom_steps.graph import Model, Tensor
from svm_zoo.model.equations import Equations, Term


class Offer(NamedTuple):
    """A step not yet built. It acts in every ``period``-th sweep.

    A basic step is the first answer for the variables that it ``serves``. An extra one serves none:
    it only speeds the chain up, and the baseline has none.
    """

    reason: str
    build: Callable[..., KernelStep]
    serves: tuple[Tensor, ...] = ()
    period: int = 1


Offers = Iterator[list[Offer]]


class Context:
    """A model, its equations, and the variables that no custom step may move."""

    def __init__(
        self, equations: Equations, model: Model, unusable: set[Tensor], *, baseline: bool
    ) -> None:
        self.e, self.p, self.model = equations, equations.parameters, model
        self.unusable, self.baseline = unusable, baseline
        self.block = model["fixed_block"].get_value()
        self.states = self.behind(self.p.membership)
        self.switching = any(s.ndim == 2 for s in self.states)
        self.h = self.free("h")
        self.eta = self.free("eta")

    def free(self, name: str) -> Tensor | None:
        """The variable of this name, if it is sampled."""
        variable = self.model.named_vars.get(name)
        return variable if variable in self.model.free_RVs else None

    def behind(self, *tensors: Tensor) -> tuple[Tensor, ...]:
        """The free variables that the tensors are computed from, without their own parents."""
        found = set(ancestors(tensors, blockers=self.model.basic_RVs))
        return tuple(variable for variable in self.model.free_RVs if variable in found)

    def movable(self, terms: list[Term]) -> list[Term]:
        """The terms whose coefficients a Gaussian step can draw."""
        found = ((term, self.behind(term.matrix)) for term in terms)
        return [
            term
            for term, variables in found
            if variables and self.unusable.isdisjoint(variables) and all(map(is_normal, variables))
        ]

    def regression(self, reason: str, terms: list[Term], **given: Any) -> Offer:
        variables = self.behind(*(term.matrix for term in terms))
        Theta, X = (pt.concatenate(part, axis=1) for part in zip(*terms, strict=True))
        step = partial(cs.GaussianCoefficients, variables, Theta=Theta, X=X, **given)
        return Offer(reason, step, variables)

    def level_move(self, step: Callable[..., KernelStep], **own: Any) -> Callable[..., KernelStep]:
        """A step that shifts h against m and η, and against c if that may move."""
        e, p = self.e, self.p
        c = p.c if self.movable([e.intercept]) else None
        residual = e.residual(e.in_mean, *([] if c is None else [e.intercept]))
        shocks = e.path_shocks()._replace(residual=residual, offset=e.log_variance())
        variables = c, self.h, p.eta, self.behind(p.Phi)
        return partial(step, *variables, shocks=shocks, prior=e.path_prior(), **own)

    @property
    def shifts_freely(self) -> bool:
        """Whether a ``level_move`` can keep the variances as they are, and integrate Φ out."""
        linear = not self.e.flags.exponential and all(map(is_normal, self.behind(self.p.Phi)))
        return linear and self.h is not None and self.eta is not None


def is_normal(variable: Tensor) -> bool:
    return issubclass(type(variable.owner.op), pm.Normal)

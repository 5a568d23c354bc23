"""Paths through priors, from a model's own at u = 0 towards a simpler model's.

A prior_path changes one variable's prior. It also gives the likelihood of u at a point, with that
variable integrated out where a step can draw it back. Neighbours on a ladder then overlap far more.
"""

import math
from collections.abc import Callable, Sequence
from copy import copy
from typing import Any, NamedTuple, Protocol

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.model.fgraph import clone_model
from pymc.step_methods.compound import CompoundStep
from scipy import linalg, special

from custom_steps import FFBS, DirichletTransitions, GaussianCoefficients
from custom_steps.glue.base import KernelStep
from custom_steps.glue.graph import Model, Point, Tensor, is_a
from custom_steps.glue.priors import placement
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference
from custom_steps.kernels import Array
from custom_steps.kernels.coefficients import regression
from svm_zoo.model.offers import MOST_AT_ONCE
from svm_zoo.model.variables import USED

RUNG = "ladder_rung"


class Profile(NamedTuple):
    """``at(point, values of u)`` is their log likelihood, up to a constant.

    ``step`` draws what that integrates out.
    """

    at: Callable[[Point, Array], Array]
    step: KernelStep | None


class PriorPath(Protocol):
    @property
    def variable(self) -> str: ...

    def tempered(self, parameter: Tensor, u: Tensor) -> Tensor:
        """In place of the last parameter of the variable's prior."""

    def profile(self, path_model: Model, steps: CompoundStep) -> Profile: ...


def model_along(model: Model, prior_paths: Sequence[PriorPath]) -> Model:
    """A copy of the model with one more free variable, u, which no step moves."""
    path_model = clone_model(model)
    with path_model:
        u = pm.Flat(RUNG)
    for prior_path in prior_paths:
        inputs = path_model[prior_path.variable].owner.inputs
        inputs[-1] = prior_path.tempered(inputs[-1], u)
    return path_model


class Shrinkage(NamedTuple):
    """Multiplies the prior variances of a normal variable by exp(−power min(u, limit))."""

    variable: str
    powers: Array
    limit: float = np.inf

    @classmethod
    def of(
        cls, model: Model, name: str, powers: Array | float, limit: float = np.inf
    ) -> "Shrinkage":
        """``powers`` are for the whole array of this name, whose free entries may be a vector."""
        free = [x for x in model.free_RVs if x.name in (name, f"{name}_free")]
        if not free or not is_a(free[0], pm.Normal) or name + USED in model.named_vars:
            raise ValueError(f"it has no {name} with a normal prior")
        whole = Reader(model, model[name])(reference(model).point)
        chosen = np.broadcast_to(powers, whole.shape).ravel()[
            placement(free, model[name], model)[1]
        ]
        if not chosen.any():
            raise ValueError(f"none of those entries of {name} is free")
        return cls(free[0].name, chosen.reshape(reference(model).shape(free[0])) * 1.0, limit)

    def tempered(self, sd: Tensor, u: Tensor) -> Tensor:
        return sd * pt.exp(-self.powers * pt.minimum(u, self.limit) / 2)

    def profile(self, path_model: Model, steps: CompoundStep) -> Profile:
        (power,) = set(self.powers.ravel()) - {0}
        chosen = self.powers.ravel() != 0

        def factors(point: Point, u: Array) -> Array:
            """On the variances that the point's own rung has."""
            return np.exp(-power * (np.minimum(u, self.limit) - min(point[RUNG], self.limit)))

        step = joint_step(self.variable, path_model, steps)
        if step is None:
            variable = path_model[self.variable]
            mean, sd = variable.owner.inputs[-2:]
            read = Reader(path_model, ((variable - mean) / sd).ravel()[chosen])

            def held(point: Point, u: Array) -> Array:
                z = read(point)
                ratio = factors(point, u)
                return np.asarray(-(len(z) * np.log(ratio) + z @ z / ratio) / 2)

            return Profile(held, None)
        among = among_those_drawn(step, self.variable, chosen, path_model)

        def integrated(point: Point, u: Array) -> Array:
            information, score = _spectrum(step.given(point), among)
            ratio = factors(point, u)[:, None]
            gain = ratio * score**2 / (1 + ratio * information) - np.log1p(ratio * information)
            return np.asarray(gain.sum(axis=1) / 2)

        return Profile(integrated, step)


def among_those_drawn(step: KernelStep, name: str, chosen: Array, model: Model) -> Array:
    """A mask of one variable's entries, as a mask of all that the step draws."""
    masks = {x: np.zeros(reference(model).shape(model[x]), bool) for x in step.variable_names}
    return np.concatenate(list((masks | {name: chosen}).values()), axis=None)


def _spectrum(given: regression.Regression, among: Array) -> tuple[Array, Array]:
    """What the data say of some entries, in units of their prior, with the rest integrated out."""
    sd = given.prior.sd
    flat = given._replace(prior=given.prior._replace(sd=np.where(among, np.inf, sd)))
    precision, linear = regression.conditional(flat)
    own = precision[among][:, among]
    score = linear[among]
    if not among.all():
        cross = precision[~among][:, among]
        gain = linalg.cho_solve(linalg.cho_factor(precision[~among][:, ~among]), cross).T
        own = own - gain @ cross
        score = score - gain @ linear[~among]
    information, axes = np.linalg.eigh(own * sd[among] * sd[among, None])
    return np.maximum(information, 0), (score * sd[among]) @ axes


class Preference(NamedTuple):
    """Favours some variables' blocks: ``chosen`` (unclassified, block) is 1 at each.

    A constant block's prior odds grow as exp(u), and so does the weight of each transition to it.
    """

    variable: str
    chosen: Array

    def tempered(self, weights: Tensor, u: Tensor) -> Tensor:
        if self.variable == "P":
            return weights + pt.expm1(u) * self.chosen[:, None]
        odds = weights * pt.exp(u * self.chosen)
        return odds / odds.sum(axis=-1, keepdims=True)

    def profile(self, path_model: Model, steps: CompoundStep) -> Profile:
        step = _step_for(self.variable, steps, DirichletTransitions, FFBS)
        if step is None:
            raise ValueError(f"no exact step draws its {self.variable}")
        read = Reader(path_model, path_model[self.variable].owner.inputs[-1])

        def switching(point: Point, u: Array) -> Array:
            s = step.given(point)[0]
            own = read(point | {RUNG: np.zeros(())})
            counts = np.zeros(own.shape)
            np.add.at(counts, (np.arange(s.shape[1]), s[:-1], s[1:]), 1)
            weights = own + np.expm1(u)[:, None, None, None] * self.chosen[:, None]
            rows = _rising(weights, counts).sum(axis=3) - _rising(weights.sum(3), counts.sum(2))
            return np.asarray(rows.sum(axis=(1, 2)))

        def constant(point: Point, u: Array) -> Array:
            prior_paths = (u - point[RUNG])[:, None, None] * self.chosen
            after = step.given(point).log_likelihood[0]
            before = np.log(read(point))
            gains = special.logsumexp(after + prior_paths, 2) - special.logsumexp(
                before + prior_paths, 2
            )
            return np.asarray(gains.sum(axis=1))

        return Profile(switching if self.variable == "P" else constant, step)


def _rising(a: Array, count: Array) -> Array:
    """log Γ(a + count) − log Γ(a), with no cancelling where a is vast."""
    some = np.maximum(count, 1)
    return np.where(count > 0, special.gammaln(some) - special.betaln(a, some), 0)


def _step_for(name: str, steps: CompoundStep, *kinds: type) -> Any:
    """A copy of the first such step that draws this variable, acting at every call."""
    for step in steps.methods:
        if isinstance(step, KernelStep) and isinstance(step, kinds) and name in step.variable_names:
            own = copy(step)
            own.period = 1
            return own
    return None


def joint_step(name: str, path_model: Model, steps: CompoundStep) -> Any:
    """The more coefficients it draws at once, the more alike two rungs are."""

    def size(step: KernelStep) -> int:
        return sum(
            math.prod(reference(path_model).shape(path_model[x])) for x in step.variable_names
        )

    gaussian = [x for x in steps.methods if isinstance(x, GaussianCoefficients)]
    cheap = [x for x in gaussian if x.method == "joint" or size(x) <= MOST_AT_ONCE]
    step = _step_for(name, CompoundStep(sorted(cheap, key=size, reverse=True)), KernelStep)
    if step:
        step.method = "joint"
    return step

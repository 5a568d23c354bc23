"""Where each variable of a model appears, and what the parts share when they offer steps."""

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.compile.ops import ViewOp
from pytensor.graph.basic import equal_computations
from pytensor.graph.traversal import ancestors
from pytensor.tensor.shape import SpecifyShape

import custom_steps as cs
from custom_steps.glue.base import KernelStep
from custom_steps.glue.distributions import AR1
from custom_steps.glue.gaussians import GaussianPath, gaussian_path
from custom_steps.glue.graph import Model, Tensor, arguments, is_a
from custom_steps.glue.priors import placement
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference
from custom_steps.glue.supports import has_own_transform
from custom_steps.graphs.structure import is_compared, is_constant, is_smooth
from custom_steps.kernels import Array
from custom_steps.kernels.numerics.signal import Signal
from svm_zoo.model.equations import Equations
from svm_zoo.model.joint import UncertaintyRV, is_stated
from svm_zoo.model.now import LOG_VARIANCE, MEAN, UNCERTAINTY, E, H
from svm_zoo.model.terms import Term

# A place is a term of an equation, another variable's prior, a Potential, or one of these.
IMPACT = "B0"
COVARIANCE = "Σ_h"
FIRST_H = "the prior of the first h"
TAILS = "the scales of the tails"
LEVERAGE = "h's equation, through the shocks"
MOST_AT_ONCE = 150  # coefficients that are cheap to integrate out together

Covers = Mapping[Tensor, Collection[Hashable] | None]  # None: wherever the variable appears


class Offer(NamedTuple):
    """A step not yet built. It acts in every ``period``-th sweep.

    ``covers`` has each variable that it moves, with the places that its target accounts for besides
    that variable's own prior. A variable that appears anywhere else makes it decline.

    A basic step is the first answer for the variables that it ``serves``. An extra one serves none:
    it only speeds the chain up, and the baseline has none.
    """

    reason: str
    build: Callable[..., KernelStep]
    covers: Covers | None  # None: its target is the model's own graph
    serves: tuple[Tensor, ...] = ()
    period: int = 1


Offers = Iterator[list[Offer]]


class Regressors(NamedTuple):
    """A place that is design (T, k) times matrix' (k, equations)."""

    place: Hashable
    matrix: Tensor
    design: Tensor


class ScaledShocks(NamedTuple):
    """A variable (T, G) that scales groups of shocks, whose standardised ``squares`` are summed."""

    scales: Tensor
    place: Hashable
    squares: Tensor
    members: Array


class Context:
    """A model, its equations, and the variables that no custom step may move."""

    def __init__(
        self, equations: Equations, model: Model, unusable: set[Tensor], *, baseline: bool
    ) -> None:
        e = self.e = equations
        self.statement = e.statement
        self.model = model
        self.unusable = unusable
        self.baseline = baseline
        self.served: set[Tensor] = set()
        self.steps: list[KernelStep] = []  # those taken so far
        self.has_law = any(isinstance(x.owner.op, UncertaintyRV) for x in model.basic_RVs)
        self.places: dict[Hashable, list[Tensor]] = {IMPACT: [e.B0], TAILS: [e.log_tail]}
        self.places |= {term: [e(term.value)] for terms in e.terms.values() for term in terms}
        if self.has_law:
            self.places |= {
                COVARIANCE: [e.Sigma_h],
                FIRST_H: [e.initial_covariance, e.initial_mean],
            }
        factors = (x for x in (*model.basic_RVs, *model.potentials) if not is_stated(x))
        self.places |= {factor: arguments(factor, model) for factor in factors}
        self.uses: dict[Tensor, list[Hashable]] = {variable: [] for variable in model.free_RVs}
        for place, tensors in self.places.items():
            for variable in self.behind(*tensors):
                self.uses[variable].append(place)
        for variable in self.behind(*e.e.owner.inputs) if e.has_leverage else ():
            self.uses[variable].append(LEVERAGE)

        self.h = self.alone(e.h)
        paths = ((x, self.alone(e(x.value))) for x in e.terms[LOG_VARIANCE])
        found = [
            (x, v)
            for x, v in paths
            if is_a(v, AR1) and v.type.ndim == 2 and self.shape(v)[1] == e.n
        ]
        self.eta_term: Any
        self.eta: Tensor
        self.eta_term, self.eta = found[0] if found else (None, None)
        self.common = self.statement.common
        self.states = self.behind(e(self.common.membership)) if self.common else ()

    def behind(self, *tensors: Tensor) -> tuple[Tensor, ...]:
        """The free variables that the tensors are computed from, but not through the shocks."""
        found = set(
            ancestors([x for x in tensors if x is not None], [*self.model.basic_RVs, self.e.e])
        )
        return tuple(variable for variable in self.model.free_RVs if variable in found)

    def alone(self, tensor: Tensor) -> Tensor:
        """The free variable that a tensor is, or None."""
        while tensor.owner and isinstance(tensor.owner.op, SpecifyShape | ViewOp):
            tensor = tensor.owner.inputs[0]
        return tensor if tensor in self.model.free_RVs else None

    def shape(self, variable: Tensor) -> tuple[int, ...]:
        return reference(self.model).shape(variable)

    def size(self, *variables: Tensor) -> int:
        """Their free entries, in all."""
        point = reference(self.model).point
        return sum(point[self.model.rvs_to_values[x].name].size for x in variables)

    def left(self) -> list[Tensor]:
        """The variables that still need a step, and may have a custom one."""
        return [x for x in self.model.free_RVs if x not in self.served and x not in self.unusable]

    def jumps(self, variable: Tensor) -> bool:
        """As a threshold does in an indicator. A gradient is blind to that."""
        places = [x for x in self.uses[variable] if isinstance(x, Term) or x == IMPACT]
        tensors = [self.places[place][0] for place in places]
        is_continuous = variable.dtype == "float64"
        return is_continuous and is_compared(tensors, [variable], self.model.basic_RVs)

    @cached_property
    def gaussian_paths(self) -> dict[Tensor, GaussianPath]:
        laws = {x: gaussian_path(x, self.model) for x in self.model.free_RVs}
        return {x: law for x, law in laws.items() if law is not None}

    def reach(self, path: Tensor) -> int:
        """How many periods after its own a row of h, or of a Gaussian path, is still read."""
        statement = self.statement
        series = [k for k, x in statement.series.items() if path in self.behind(self.e(x.values))]
        lags = map(statement.longest_lag, [H] if path is self.h else series)
        reach = max(lags, default=0)
        if LEVERAGE in self.uses[path]:
            reach += statement.longest_lag(E)
        return reach if path is self.h else max(reach, self.gaussian_paths[path].order)

    def log_densities_by_period(self) -> Tensor:
        """(T,): of y and h."""
        e = self.e
        if not self.has_law:
            return e.y_log_densities()
        return e.y_log_densities() - 0.5 * (e.standardised_innovations**2).sum(axis=1)

    def generic(self, tensor: Tensor, changed: Sequence[Tensor] = ()) -> Array:
        """Its value at a generic point, or at one where these variables differ."""
        point = reference(self.model).point
        names = [self.model.rvs_to_values[variable].name for variable in changed]
        return np.asarray(
            Reader(self.model, tensor)(point | {x: np.asarray(point[x] + 1) for x in names})
        )

    def uncovered(self, covers: Covers) -> str:
        """Why a step with these covers must decline; empty if it need not."""
        for variable, places in covers.items():
            for place in self.uses.get(variable, ()) if places is not None else ():
                tensors = [x for x in self.places.get(place, ()) if x is not None]
                if place not in (places or ()):
                    return f"{variable.name} also appears in {named(place)}"
                blockers = [*self.model.basic_RVs, self.e.e]
                if variable.dtype == "float64" and not is_smooth(tensors, [variable], blockers):
                    return f"{variable.name} passes a switch or a bound in {named(place)}"
        return ""

    def require_covered(self, covers: Covers) -> None:
        reason = self.uncovered(covers)
        if reason:
            raise cs.UnsupportedModelError(reason)

    def signal(self, *terms: Term) -> Signal | None:
        """For a kernel whose x is exp(−these terms of ω / 2), or with no terms the shocks."""
        weights = pt.exp(-self.e.log_variance(*terms) / 2)
        return (
            self.e.signal(weights * self.e.shocks() if terms else weights)
            if self.signalled
            else None
        )

    @cached_property
    def signalled(self) -> list[Hashable]:
        """What a step covers by taking a ``signal``."""
        return [LEVERAGE] if self.e.has_leverage and self.e.leverage_lag is not None else []

    @property
    def has_one_mixing(self) -> bool:
        """Whether one matrix makes every period's residuals shocks, as the closed forms need."""
        return bool(self.e.mixing.ndim == 2)

    @property
    def can_fit_exactly(self) -> bool:
        """Whether several h in the mean can fit every series. The mode of h is then a spike."""
        e = self.e
        return 1 < e.n <= e.K and self.eta is None and self.statement.uses(MEAN, H)

    @property
    def offset_terms(self) -> list[Term]:
        """η, or else all of the log variances that is free of h."""
        if self.eta_term is not None:
            return [self.eta_term]
        return [term for term in self.e.terms[LOG_VARIANCE] if not term.uses(H)]

    @property
    def closed_h(self) -> dict[Tensor, list[Hashable]]:
        """What the closed forms for h cover."""
        lags = self.statement.lags
        return {self.h: [*lags[MEAN, H].terms, *lags[UNCERTAINTY, H].terms, *self.e.common_terms]}

    @property
    def stationary(self) -> tuple[Tensor, ...]:
        """The variables of Φ that h's first value depends on, as it does in its stationary law."""
        first = self.behind(self.e.initial_covariance)
        return tuple(x for x in self.behind(self.e.coefficients(UNCERTAINTY, H)) if x in first)

    def eta_covers(self, *also: Hashable) -> dict[Tensor, list[Hashable]]:
        """Of η and the parameters of its law."""
        if self.eta is None:
            return {}
        law = self.behind(*self.eta.owner.op.dist_params(self.eta.owner)[1:4])
        return {self.eta: [self.eta_term, *also]} | {variable: [self.eta] for variable in law}

    @cached_property
    def block(self) -> Array:
        """(n,): each shock's block, and −1 where a variable decides it."""
        if self.common is None:
            return np.zeros(self.e.n, int)
        membership = self.e.in_every_period(self.common.membership % self.e.K)
        first = self.generic(membership)
        second = self.generic(membership, self.states)
        return np.where(((first == second) & (first == first[0])).all(axis=0), first[0], -1)

    @property
    def unclassified(self) -> Array:
        return np.flatnonzero(self.block < 0)

    def log_variances_by_block(self) -> Tensor:
        """(T, N, K): what each block would add to each unclassified shock's log variance."""
        assert self.common is not None
        beta = np.ones(self.e.n) if self.common.beta is None else self.e(self.common.beta)
        return beta[self.unclassified, None] * self.e.h[:, None, :]

    def squares_by_block(self) -> Tensor:
        """(T, N, K): the square of each unclassified shock, standardised as in each block."""
        assert self.common is not None
        shocks = self.e.scaled_shocks(self.common.term)[:, self.unclassified]
        return shocks[..., None] ** 2 * pt.exp(-self.log_variances_by_block())

    def fits_by_block(self) -> Tensor:
        """(T, N, K): each unclassified shock's log density in each block, up to a constant."""
        return -0.5 * (self.log_variances_by_block() + self.squares_by_block())

    def scaled_shocks(self, family: type) -> Iterator[ScaledShocks]:
        """The paths with this prior that give the shocks their tails, or are in a user's term."""
        e = self.e
        tails = self.statement.frame.tails
        for scales in self.behind(e.log_tail):
            if tails and is_a(scales, family):
                groups = np.eye(tails.groups.max() + 1)[tails.groups]
                yield ScaledShocks(scales, TAILS, e.e**2 @ groups, groups.sum(axis=0))
        for term in e.terms[LOG_VARIANCE]:
            for scales in self.behind(e(term.value)):
                if is_a(scales, family) and self.shape(scales) == (e.T, e.n):
                    yield ScaledShocks(scales, term, e.scaled_shocks(term) ** 2, np.ones(e.n))

    def regressors(self, terms: Sequence[Term]) -> list[Regressors]:
        e = self.e
        return [
            Regressors(x, e(x.matrix), pt.cast(e.in_every_period(x.regressors, x.width), "float64"))
            for x in terms
        ]

    def movable(
        self,
        matrix: Tensor,
        within: Sequence[Regressors],
        *also: Hashable,
        families: Sequence[type] = (pm.Normal,),
    ) -> tuple[Tensor, ...]:
        """The normal variables that the matrix only arranges, and that appear in no other place."""
        places = [*(x.place for x in within), *also]
        found = []
        for variable in set(self.behind(matrix)) - set(self.behind(*(x.design for x in within))):
            is_normal = any(is_a(variable, family) for family in families)
            is_held = variable in self.unusable or has_own_transform(variable, self.model)
            if is_normal and not is_held and not self.uncovered({variable: places}):
                found.append(variable)
        arranged: list[Tensor] = []
        for variable in sorted(found, key=self.model.free_RVs.index):
            with suppress(cs.UnsupportedModelError):
                placement([*arranged, variable], matrix, self.model)
                arranged.append(variable)
        return tuple(arranged)

    def regression(
        self,
        reason: str,
        offered: Sequence[Regressors],
        less: Callable[[list[Any]], Tensor],
        *also: Hashable,
        **given: Any,
    ) -> list[Offer]:
        """For all that it can draw among these. ``less`` gives residuals without some places."""
        if not offered:
            return []
        families = pm.Normal, pm.MvNormal
        variables = self.movable(side_by_side(offered)[0], offered, *also, families=families)
        chosen = [x for x in offered if not set(variables).isdisjoint(self.behind(x.matrix))]
        if not chosen:
            return []
        Theta, X = side_by_side(chosen)
        places = [x.place for x in chosen]
        step = partial(
            cs.GaussianCoefficients, variables, Theta=Theta, X=X, y=less(places), **given
        )
        return [Offer(reason, step, dict.fromkeys(variables, (*places, *also)), variables)]

    def regression_of_y(
        self, reason: str, offered: Sequence[Regressors], **how: Any
    ) -> list[Offer]:
        e = self.e

        def less(places: list[Any]) -> Tensor:
            return e.residual(*places, lhs=pt.zeros((e.T, e.n)) if IMPACT in places else None)

        given = {"B0": e.mixing, "omega": e.conditional_log_variance(), "signal": self.signal()}
        if not self.has_one_mixing:
            given = {"B0": np.eye(e.n), "omega": None, "signal": self._shocks_as_a_signal()}
        return self.regression(reason, offered, less, *self.signalled, **given, **how)

    def _shocks_as_a_signal(self) -> Signal:
        """All that is seen of y's residuals, where each period has its own B0."""
        e = self.e
        weights = pt.exp(-e.conditional_log_variance() / 2)[:, :, None] * e.mixing
        leverage = self.signal()
        if leverage is None:
            return Signal(np.zeros((e.T, e.n)), weights)
        return Signal(
            pt.concatenate([np.zeros((e.T, e.n)), leverage.target], axis=1),
            pt.concatenate([weights, leverage.weights @ e.mixing], axis=1),
        )


def recursive_order(B0: Array) -> list[int] | None:
    """An order of the variables in which it is triangular, if there is one."""
    order: list[int] = []
    left = list(range(len(B0)))
    while left:
        alone = [i for i in left if np.count_nonzero(B0[i, left]) == 1]
        if not alone:
            return None
        order.append(alone[0])
        left.remove(alone[0])
    return order


def side_by_side(parts: Sequence[Regressors]) -> tuple[Tensor, Tensor]:
    """Their matrices, and their designs. Those that share a matrix add their designs."""
    matrices: list[Tensor] = []
    designs: list[Tensor] = []
    for part in parts:
        same = [equal_computations([part.matrix], [x]) for x in matrices]
        if any(same) and not is_constant(part.matrix):
            designs[same.index(True)] += part.design
        else:
            matrices.append(part.matrix)
            designs.append(part.design)
    return pt.concatenate(matrices, axis=1), pt.concatenate(designs, axis=1)


def named(place: Any) -> str:
    if isinstance(place, Term):
        return f"a term of {place.author}" if place.author else "another term of the equations"
    return place if isinstance(place, str) else repr(place.name)

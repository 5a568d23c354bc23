"""Giving every variable of a model a step that is exact for it."""

import inspect
import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, get_args

import pandas as pd
import pymc as pm
from pymc.sampling.mcmc import assign_step_methods, instantiate_steppers
from pymc.step_methods import STEP_METHODS
from pymc.step_methods.compound import BlockedStep, Competence, CompoundStep, flatten_steps

import custom_steps as cs
from custom_steps import UnsupportedModelError
from custom_steps.basic.covariances import ConjugateVariances
from custom_steps.extra.carried_path import CarriedPath
from custom_steps.extra.collapsed_threshold import CollapsedThreshold
from custom_steps.extra.transported_paths import TransportedPaths
from custom_steps.glue.base import KernelStep
from custom_steps.glue.graph import Model, Tensor
from svm_zoo.data import checks
from svm_zoo.model.joint import find_equations, refuse_changed_data
from svm_zoo.model.markup import as_html
from svm_zoo.model.now import UNCERTAINTY, E
from svm_zoo.model.offers import Context, Offer, Offers
from svm_zoo.parts import PARTS
from svm_zoo.sampling import (
    discrete_steps,
    linear_steps,
    parameter_steps,
    path_steps,
    threshold_steps,
)

Method = Literal["hamiltonian", "armh"]

_IDLE_PERIOD = 6
_DEAR_PERIOD = 8
_OFTEN = 3
_GIVEN_THE_PATHS = (
    cs.BandedHessian,
    cs.AR1Parameters,
    cs.GaussianCoefficients,
    cs.ConjugateCovariance,
    ConjugateVariances,
)


class Assignment(NamedTuple):
    variables: str
    step: str
    reason: str


class Schedule(CompoundStep):
    """A ``CompoundStep`` that prints as a table of variable, step and reason."""

    def __init__(
        self, methods: Sequence[BlockedStep], assignments: list[Assignment], extra_moves: list[str]
    ) -> None:
        super().__init__(methods)
        self.extra_moves = extra_moves  # their labels
        self.assignments = assignments

    def __repr__(self) -> str:
        rows = [Assignment("variable", "step", "reason"), *self.assignments]
        first, second = (max(len(row[i]) for row in rows) for i in range(2))
        return "\n".join(f"{a:<{first}}  {b:<{second}}  {c}" for a, b, c in rows)

    def _repr_html_(self) -> str:
        return as_html("", pd.DataFrame(self.assignments).set_index("variables").rename_axis(None))


def steps(
    model: Model = None, *, method: Method = "hamiltonian", nuts: Sequence[str] = ()
) -> Schedule:
    """The steps for a model of this library's, as a ``CompoundStep`` for ``pm.sample(step=...)``.

    ``method="armh"`` gives the papers' own scheme: accept-reject MH for h, and no extra moves.
    Variables named in ``nuts`` go to NUTS. So does any that no custom step can sample exactly, but
    a discrete one goes to Metropolis and a threshold to a slice sampler. Print the result to see
    the plan, with the reasons.
    """
    model = checked_model(model)
    checks.known("method", method, get_args(Method))
    free = {variable.name: variable for variable in model.free_RVs}
    asked = checks.known_names("variable in nuts:", nuts, list(free))
    return _plan(model, model.free_RVs, method, [free[name] for name in asked])


def schedule_for(model: Model, values: Sequence[Tensor], **generic: Any) -> Schedule:
    """The default steps for some value variables, where PyMC has others for the rest."""
    refuse_changed_data(model)
    return _plan(
        model, [model.values_to_rvs[value] for value in values], "hamiltonian", [], **generic
    )


class SVMVARSteps(BlockedStep):
    """The hook through which a plain ``pm.sample()`` finds the custom steps.

    It bids for the variables that were claimed, and building it gives their schedule.
    """

    name = "nuts"  # PyMC hands a step the arguments under its name, and ours are for NUTS

    def __new__(cls, vars: Sequence[Tensor], model: Model = None, **given: Any) -> Any:
        model = pm.modelcontext(model)
        shared = {key: given.pop(key, None) for key in ("initial_point", "compile_kwargs")}
        schedule = schedule_for(model, vars, **shared, step_kwargs={"nuts": given})
        others = set(model.continuous_value_vars) - set(vars)
        if given and not others and not any(isinstance(x, pm.NUTS) for x in schedule.methods):
            raise ValueError(
                f"{checks.listed(list(given))} would go to NUTS, and every variable of this model "
                "has another step: see svm_zoo.steps(model). Leave it out, or set step=pm.NUTS()."
            )
        return schedule

    @staticmethod
    def competence(var: Tensor, has_grad: bool = False) -> Competence:
        bids = is_claimed(var) and not _is_another_nuts_asked_for()
        return Competence.IDEAL if bids else Competence.INCOMPATIBLE


def _is_another_nuts_asked_for() -> bool:
    """``pm.sample`` tells no step of its ``nuts_sampler``, and refuses it if we bid."""
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
    call = next((x for x in frames if x.f_code is inspect.unwrap(pm.sample).__code__), None)
    return call is not None and call.f_locals.get("nuts_sampler") not in (None, "pymc")


STEP_METHODS.insert(0, SVMVARSteps)  # the first of equal bids wins


def claim(variables: Sequence[Tensor]) -> None:
    for variable in variables:
        variable.tag.svmvar = SVMVARSteps  # so that unpickling a model sets the hook up


def is_claimed(variable: Tensor) -> bool:
    return hasattr(variable.tag, "svmvar")


def planned(model: Model, without: Sequence[str] = ()) -> Schedule:
    """The default schedule, but for the extra moves with these labels."""
    return _plan(model, model.free_RVs, "hamiltonian", [], without)


def _plan(
    model: Model,
    variables: list[Tensor],
    method: Method,
    asked: list[Tensor],
    without: Sequence[str] = (),
    **generic: Any,
) -> Schedule:
    unusable = {*asked, *(v for v in model.free_RVs if v not in variables)}
    context = Context(find_equations(model), model, unusable, baseline=method == "armh")
    taken, declined = _take_offers(context, without)
    methods: list[Any] = [step for step, _ in taken]
    extra_moves = [step.label for step, offer in taken if not offer.serves]
    assignments = [
        Assignment(", ".join(step.variable_names), type(step).__name__, offer.reason)
        for step, offer in taken
    ]
    _rest_idle_steps(methods, context.statement.uses(UNCERTAINTY, E))

    left = [v for v in variables if v not in context.served]
    reasons = {v: linear_steps.why_not(context, [v]) or "no custom step serves it" for v in left}
    reasons |= declined | dict.fromkeys(asked, "asked for")
    jumping = [v for v in left if v not in asked and context.jumps(v)]
    slices = [pm.Slice([model.rvs_to_values[v]], model=model) for v in jumping]
    for step in *slices, *generic_steps(model, [v for v in left if v not in jumping], **generic):
        methods.append(step)
        for variable in (model.values_to_rvs[value] for value in step.vars):
            assignments.append(Assignment(variable.name, type(step).__name__, reasons[variable]))
            # A user's own variables are expected here. The library's have lost a faster step.
            is_ours = is_claimed(variable) and variable.name not in context.statement.priors
            if is_ours and variable not in asked:
                message = f"{variable.name} goes to {type(step).__name__}: {reasons[variable]}."
                warnings.warn(message, stacklevel=3)
    return Schedule(methods, assignments, extra_moves)


def _offers(context: Context) -> Offers:
    """Lists of offers, in the order of a sweep. The papers' own scheme has no extra moves."""
    makers = [kind.offers for kind in PARTS]
    makers += [discrete_steps.offers, threshold_steps.offers, path_steps.offers]
    makers += [linear_steps.offers, threshold_steps.extra_offers, parameter_steps.offers]
    for make in makers:
        for choices in make(context):
            yield [offer for offer in choices if offer.serves or not context.baseline]


def _take_offers(
    context: Context, without: Sequence[str]
) -> tuple[list[tuple[KernelStep, Offer]], dict[Tensor, str]]:
    """The first in each list that fits the model; and for a variable, why one did not."""
    taken: list[tuple[KernelStep, Offer]] = []
    declined: dict[Tensor, str] = {}
    for choices in _offers(context):
        for offer in (x for x in choices if context.unusable.isdisjoint(x.serves)):
            try:
                step = _built(offer, context)
            except UnsupportedModelError as error:
                declined = dict.fromkeys(offer.serves, str(error)) | declined
                continue
            moved = [context.model[name] for name in step.variable_names]
            is_left_out = not offer.serves and step.label in without
            if is_left_out or not context.unusable.isdisjoint(moved):
                continue
            while any(step.label == other.label for other, _ in taken):
                step._take_label(f"{step.label}_again")  # or their statistics would merge
            taken.append((step, offer))
            context.steps.append(step)
            context.served.update(offer.serves or (moved if step.explores else ()))
            break
    return taken, declined


def _rest_idle_steps(steps: list[KernelStep], has_leverage: bool) -> None:
    """A step acts seldom where a move with the paths integrated out draws its variables far better.

    It still acts, since that move can be rejected for long in a corner of the posterior. η's move
    knows nothing of leverage, under which it is rejected too often to be relied on.
    """
    for move in steps:
        if not (has_leverage and isinstance(move, cs.MixtureVolatility)):
            for step in (x for x in steps if set(x.vars) < set(move.vars)):
                step.period = _period_beside(move, step)


def _period_beside(move: KernelStep, step: KernelStep) -> int:
    is_transport = isinstance(move, TransportedPaths) and move.period < _IDLE_PERIOD
    is_closed = is_transport or isinstance(move, cs.MixtureVolatility)
    if is_closed and isinstance(step, _GIVEN_THE_PATHS):
        is_dear = step.is_generic or isinstance(step, cs.BandedHessian)
        if move.period == 1 or step.is_generic:
            return _DEAR_PERIOD if is_dear else _IDLE_PERIOD
        if is_dear:
            return move.period + 1  # so that the two seldom fall in one sweep
    # Beside a frequent move from the graph, the cheap steps go on as they were.
    is_frequent = isinstance(move, CarriedPath | CollapsedThreshold) and move.period < _OFTEN
    if is_frequent and step.explores:
        if isinstance(step, cs.DenseHessian):
            return 2 * _DEAR_PERIOD
        if step.is_generic or (step.label == "B" and isinstance(move, CollapsedThreshold)):
            return _OFTEN
    return step.period


def _built(offer: Offer, context: Context) -> KernelStep:
    context.require_covered(offer.covers or {})
    step = offer.build(model=context.model)
    step.period = offer.period
    if offer.covers is not None:  # it may move more than the offer listed
        moved = [context.model[name] for name in step.variable_names]
        context.require_covered({variable: offer.covers.get(variable, ()) for variable in moved})
    return step


def checked_model(model: Model) -> Model:
    """The model given, or else the current context's."""
    model = pm.Model.get_context(error_if_none=False) if model is None else model
    if not isinstance(model, pm.Model):
        raise ValueError(f"Pass the pm.Model that `svmvar` returns, not {type(model).__name__}.")
    refuse_changed_data(model)
    return model


def generic_steps(model: Model, variables: Sequence[Tensor], **options: Any) -> list[BlockedStep]:
    """What PyMC would choose for these variables, were there no custom steps."""
    if not variables:
        return []
    values = {model.rvs_to_values[variable] for variable in variables}
    methods = [method for method in STEP_METHODS if method is not SVMVARSteps]
    _, selected = assign_step_methods(model, None, methods)
    selected = {kind: [v for v in chosen if v in values] for kind, chosen in selected.items()}
    if not selected.get(pm.NUTS):
        options.pop("step_kwargs", None)
    built = instantiate_steppers(model, [], selected, **options)
    return flatten_steps(CompoundStep(built) if isinstance(built, list) else built)

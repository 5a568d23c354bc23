"""Giving every variable of a model a step that is exact for it."""

import warnings
from collections.abc import Sequence
from typing import Literal, NamedTuple, get_args

import pymc as pm
from pymc.sampling.mcmc import assign_step_methods, instantiate_steppers
from pymc.step_methods import STEP_METHODS
from pymc.step_methods.compound import BlockedStep, CompoundStep, flatten_steps
from pytensor.graph.traversal import ancestors

from custom_steps import UnsupportedModelError
from custom_steps.graph import Model, Tensor
from svm_zoo.data import checks
from svm_zoo.model.competence import SVMVARSteps
from svm_zoo.model.equations import Equations
from svm_zoo.model.joint import find_equations
from svm_zoo.sampling.moves import offers
from svm_zoo.sampling.moves.context import Context, is_normal

Method = Literal["hamiltonian", "armh"]


class Assignment(NamedTuple):
    variables: str
    step: str
    reason: str


class Schedule(CompoundStep):
    """A ``CompoundStep`` that prints as a table of variable, step and reason."""

    def __init__(self, methods: Sequence[BlockedStep], assignments: list[Assignment]) -> None:
        super().__init__(methods)
        self.assignments = assignments

    def __repr__(self) -> str:
        rows = [Assignment("variable", "step", "reason"), *self.assignments]
        first, second = (max(len(row[i]) for row in rows) for i in range(2))
        return "\n".join(f"{a:<{first}}  {b:<{second}}  {c}" for a, b, c in rows)


def steps(
    model: Model = None, *, method: Method = "hamiltonian", nuts: Sequence[str] = ()
) -> Schedule:
    """The steps for a model built by ``svmvar``, as a ``CompoundStep`` for ``pm.sample(step=...)``.

    ``method="armh"`` gives the papers' own scheme: accept-reject MH for h, and no extra moves.
    Variables named in ``nuts`` go to NUTS. So does any that no custom step can sample exactly, with
    a warning that says why (a discrete one goes to Metropolis). Print the result to see the plan.
    """
    model = checked_model(model)
    checks.known("method", method, get_args(Method))
    free = {variable.name: variable for variable in model.free_RVs}
    held = ["c"] * (model.named_vars.get("c") in model.deterministics)  # nothing to sample
    asked = checks.known_names("variable in nuts:", nuts, [*free, *held])
    return _plan(model, model.free_RVs, method, [free[name] for name in asked if name in free])


def schedule_for(model: Model, values: Sequence[Tensor]) -> Schedule:
    """The default steps for some value variables, where PyMC has others for the rest."""
    return _plan(model, [model.values_to_rvs[value] for value in values], "hamiltonian", [])


def _plan(model: Model, variables: list[Tensor], method: Method, asked: list[Tensor]) -> Schedule:
    equations = find_equations(model)
    touched = _touched_from_outside(model, equations)
    unusable = {*touched, *asked, *(v for v in model.free_RVs if v not in variables)}
    context = Context(equations, model, unusable, baseline=method == "armh")

    methods, assignments = [], []
    served: set[str] = set()
    declined = _other_families(context)
    for choices in offers(context):
        for offer in choices:
            if not unusable.isdisjoint(offer.serves):
                continue
            try:
                step = offer.build(model=model)
            except UnsupportedModelError as error:
                declined = dict.fromkeys(offer.serves, str(error)) | declined
                continue
            moved = [model[name] for name in step.variable_names]
            if unusable.isdisjoint(moved):
                step.period = offer.period
                methods.append(step)
                served.update(offer.serves or (moved if step.explores else ()))
                assignments.append(
                    Assignment(", ".join(step.variable_names), type(step).__name__, offer.reason)
                )
                break
    declined |= touched

    reasons = declined | dict.fromkeys(asked, "asked for")
    for step in generic_steps(model, [v for v in variables if v not in served]):
        methods.append(step)
        for variable in (model.values_to_rvs[value] for value in step.vars):
            reason = reasons.get(variable, "no custom step serves it")
            assignments.append(Assignment(variable.name, type(step).__name__, reason))
            if variable in declined and variable not in asked:
                message = f"{variable.name} goes to {type(step).__name__}: {reason}."
                warnings.warn(message, stacklevel=3)
    return Schedule(methods, assignments)


def _other_families(context: Context) -> dict[Tensor, str]:
    """Coefficients that the Gaussian steps leave out."""
    terms = *context.e.mean_terms(), *context.e.uncertainty_terms()
    variables = context.behind(*(term.matrix for term in terms))
    return {v: f"the prior of {v.name} is not Normal" for v in variables if not is_normal(v)}


def checked_model(model: Model) -> Model:
    """The model given, or else the current context's."""
    model = pm.Model.get_context(error_if_none=False) if model is None else model
    if not isinstance(model, pm.Model):
        raise ValueError(f"Pass the pm.Model that `svmvar` returns, not {type(model).__name__}.")
    find_equations(model)
    return model


def _touched_from_outside(model: Model, equations: Equations) -> dict[Tensor, str]:
    """The SVMVAR's variables that appear in a term of the density which no custom step knows of.

    A numerical check alone would miss a constraint that is flat where it looks.
    """
    upstream = set(ancestors([equations.h, *equations.parameters]))
    outside = [
        factor
        for factor in (*model.basic_RVs, *model.potentials)
        if factor not in upstream and factor.name != "y"
    ]
    touched: dict[Tensor, str] = {}
    for factor in outside:
        inputs = factor.owner.inputs if factor in model.basic_RVs else [factor]
        parents = upstream.intersection(ancestors(inputs, blockers=model.basic_RVs))
        touched |= {
            v: f"it also appears in {factor.name!r}" for v in model.free_RVs if v in parents
        }
    return touched


def generic_steps(model: Model, variables: Sequence[Tensor]) -> list[BlockedStep]:
    """What PyMC would choose for these variables, were there no custom steps."""
    if not variables:
        return []
    values = {model.rvs_to_values[variable] for variable in variables}
    methods = [method for method in STEP_METHODS if method is not SVMVARSteps]
    _, selected = assign_step_methods(model, None, methods)
    selected = {kind: [v for v in chosen if v in values] for kind, chosen in selected.items()}
    built = instantiate_steppers(model, [], selected)
    return flatten_steps(CompoundStep(built) if isinstance(built, list) else built)

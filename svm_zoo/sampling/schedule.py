"""Giving every variable of a model a step that is exact for it."""

import warnings
from collections.abc import Sequence
from typing import Literal, NamedTuple, get_args

import pymc as pm
from pymc.sampling.mcmc import assign_step_methods, instantiate_steppers
from pymc.step_methods.compound import BlockedStep, CompoundStep, flatten_steps
from pytensor.graph.traversal import ancestors

from custom_steps import UnsupportedModelError
from custom_steps.graph import Model, Tensor
from svm_zoo.data import checks
from svm_zoo.model.equations import Equations
from svm_zoo.model.joint import find_equations
from svm_zoo.sampling.moves import Moves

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
    equations = find_equations(model)
    asked = checks.known_names("variable in nuts:", nuts, [v.name for v in model.free_RVs])
    touched = _touched_from_outside(model, equations)
    unusable = {*touched, *(model[name] for name in asked)}

    methods, assignments, served = [], [], set()
    declined: dict[Tensor, str] = {}
    for offers in Moves(equations, model, unusable, baseline=method == "armh"):
        for offer in offers:
            try:
                step = offer.build(model=model)
            except UnsupportedModelError as error:
                declined = dict.fromkeys(offer.serves, str(error)) | declined
                continue
            variables = [model[name] for name in step.variable_names]
            if unusable.isdisjoint(variables):
                step.period = offer.period
                methods.append(step)
                served.update(variables)
                assignments.append(
                    Assignment(", ".join(step.variable_names), type(step).__name__, offer.reason)
                )
                break
    declined |= touched

    left = [variable for variable in model.free_RVs if variable not in served]
    reasons = {v: declined.get(v, "no custom step serves it") for v in left}
    reasons |= {model[name]: "asked for" for name in asked}
    for step in generic_steps(model, methods):
        methods.append(step)
        for variable in (model.values_to_rvs[value] for value in step.vars):
            assignments.append(Assignment(variable.name, type(step).__name__, reasons[variable]))
            if variable in declined and variable.name not in asked:
                message = f"{variable.name} goes to {type(step).__name__}: {reasons[variable]}."
                warnings.warn(message, stacklevel=2)
    return Schedule(methods, assignments)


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


def generic_steps(model: Model, custom: list[BlockedStep]) -> list[BlockedStep]:
    """What PyMC would choose for the variables that the custom steps leave."""
    if set(model.value_vars) == {value for step in custom for value in step.vars}:
        return []
    _, selected = assign_step_methods(model, custom)
    built = instantiate_steppers(model, [], selected)
    return flatten_steps(CompoundStep(built) if isinstance(built, list) else built)

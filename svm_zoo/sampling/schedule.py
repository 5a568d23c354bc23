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
    model = pm.modelcontext(model)
    checks.known("method", method, get_args(Method))
    equations = find_equations(model)
    if equations is None:
        raise ValueError("This model holds no SVMVAR. Build it with `svmvar`, or use pm.sample.")
    asked = checks.known_names("variable in nuts:", nuts, [v.name for v in model.free_RVs])
    moves = Moves(equations, model, baseline=method == "armh")
    declined = _touched_from_outside(model, equations, moves.variables())
    moves.unusable = {*declined, *(model[name] for name in asked)}

    methods, assignments, served = [], [], set()
    for candidate in moves:
        if not moves.can_move(candidate.variables):
            continue
        try:
            methods.append(step := candidate.build())
        except UnsupportedModelError as error:
            declined = dict.fromkeys(candidate.variables, str(error)) | declined
            continue
        served.update(candidate.variables)
        assignments.append(Assignment(_names(candidate.variables), step.name, candidate.reason))

    left = [variable for variable in model.free_RVs if variable not in served]
    reasons = {v: declined.get(v, "no custom step serves it") for v in left}
    reasons |= {model[name]: "asked for" for name in asked}
    for step in _generic_steps(model, methods) if left else []:
        methods.append(step)
        for variable in (model.values_to_rvs[value] for value in step.vars):
            assignments.append(Assignment(variable.name, type(step).__name__, reasons[variable]))
            if variable in declined and variable.name not in asked:
                message = f"{variable.name} goes to {type(step).__name__}: {reasons[variable]}."
                warnings.warn(message, stacklevel=2)
    return Schedule(methods, assignments)


def _touched_from_outside(
    model: Model, equations: Equations, own: list[Tensor]
) -> dict[Tensor, str]:
    """Our variables that appear in a term of the density which no custom step knows of.

    A numerical check alone would miss a constraint that is flat where it looks.
    """
    upstream = set(ancestors([equations.h]))
    outside = [
        factor
        for factor in (*model.basic_RVs, *model.potentials)
        if factor not in upstream and factor.name != "y"
    ]
    touched = {}
    for factor in outside:
        parents = set(ancestors(factor.owner.inputs, blockers=model.basic_RVs))
        touched |= {v: f"it also appears in {factor.name!r}" for v in own if v in parents}
    return touched


def _generic_steps(model: Model, custom: list[BlockedStep]) -> list[BlockedStep]:
    """What PyMC would choose for the variables that the custom steps leave."""
    _, selected = assign_step_methods(model, custom)
    built = instantiate_steppers(model, [], selected)
    return flatten_steps(CompoundStep(built) if isinstance(built, list) else built)


def _names(variables: list[Tensor]) -> str:
    return ", ".join(variable.name for variable in variables)

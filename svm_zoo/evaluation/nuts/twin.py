"""The model as NUTS gets it, and the way from its points back to the model's variables."""

from collections.abc import Iterable

import numpy as np
import pymc as pm

import custom_steps as cs
from custom_steps.glue.base import Writer
from custom_steps.glue.graph import Model, Point, Tensor
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference
from custom_steps.kernels import Array
from custom_steps.kernels.states.markov import draw_states
from custom_steps.states.markov import hidden_chains
from svm_zoo.evaluation.nuts.coordinates import DAMPING, partly_centred
from svm_zoo.evaluation.nuts.operations import SummedChains
from svm_zoo.model.joint import find_equations
from svm_zoo.scheduling.moves.classification import state_fits
from svm_zoo.scheduling.moves.context import Context
from svm_zoo.scheduling.schedule import Schedule


class Twin:
    """``model`` is partly centred, and has summed out each classification that FFBS can draw.

    The original's ``schedule`` says which those are. ``others`` are the variables that NUTS cannot
    move: any other discrete ones, and thresholds.
    """

    def __init__(self, original: Model, schedule: Schedule, damping: float = DAMPING) -> None:
        self.original, steps = original, schedule.methods
        exact = {x.variable_names[0]: x for x in steps if isinstance(x, cs.FFBS)}
        self._summed = {name: step._read for name, step in exact.items()}
        model = _without_states(original, list(exact)) if exact else original
        self.model = partly_centred(model, damping)
        jumping = {x.variables for x in schedule.assignments if x.step == "Slice"}
        free = self.model.free_RVs
        self.others = [x for x in free if x.dtype != "float64" or x.name in jumping]
        self.summed_out = list(exact)

    def points_of(self, draws: dict[str, Array], where: Iterable[tuple[int, int]]) -> list[Point]:
        """From the original's variables (chain, draw, ...), at these chains and draws."""
        point, points = reference(self.model).initial_point, []
        writers = {x.name: Writer(self.model, x) for x in self.model.free_RVs}
        for at in where:
            for name, write in writers.items():
                point = write(point, draws[name][at])
            points.append(point)
        return points

    def draws_of(self, points: dict[str, Array], rng: np.random.Generator) -> dict[str, Array]:
        """All the original's variables, from value variables (chain, draw, ...)."""
        original, free = self.original, self.model.free_RVs
        variables = [*original.free_RVs, *original.deterministics]
        read, read_all = Reader(self.model, tuple(free)), Reader(original, tuple(variables))
        writers = [Writer(original, original[x.name]) for x in free]
        point, shape, rows = (
            reference(original).initial_point,
            next(iter(points.values())).shape,
            [],
        )
        for at in np.ndindex(shape[:2]):
            values = read({name: x[at] for name, x in points.items()})
            for write, value in zip(writers, values, strict=True):
                point = write(point, value)
            for name, read_chains in self._summed.items():
                point[name] = draw_states(read_chains(point)[0], rng).reshape(point[name].shape)
            rows.append(read_all(point))
        columns = zip(variables, zip(*rows, strict=True), strict=True)
        return {x.name: np.reshape(each, (*shape[:2], *each[0].shape)) for x, each in columns}


def _without_states(original: Model, names: list[str]) -> Model:
    """Each state is held at the first block, and a Potential makes up the sum over all."""
    model = original.copy()
    context = Context(find_equations(model), model, set(), baseline=False)
    held: dict[Tensor, Array] = {}
    with model:
        for s in map(model.__getitem__, names):
            fits = state_fits(context)
            summed = SummedChains()(*hidden_chains(s, fits, model))[0]
            pm.Potential(f"{s.name}_summed_out", summed - fits[..., 0].sum())
            held[s] = np.zeros(context.shape(s), s.dtype)
    return pm.do(model, held, make_interventions_shared=False)

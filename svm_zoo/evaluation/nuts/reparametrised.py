"""The model as NUTS gets it, and the way from its points back to the model's variables."""

from collections.abc import Iterable

import numpy as np
import pymc as pm

from custom_steps.basic.threshold import ThresholdGibbs
from custom_steps.glue.base import PointWriter
from custom_steps.glue.graph import Model, Point
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference
from custom_steps.kernels import Array
from svm_zoo.evaluation.nuts.coordinates import DAMPING, partly_centred
from svm_zoo.evaluation.nuts.summing import Summed
from svm_zoo.sampling.schedule import Schedule


class Reparametrised:
    """``model`` is partly centred, and has summed out the discrete variables that it can.

    With no ``damping`` its variables stay as they were built.
    ``others`` are the variables that NUTS cannot move: any other discrete ones, and thresholds.
    """

    def __init__(
        self, original: Model, schedule: Schedule, damping: float | None = DAMPING
    ) -> None:
        self.original = original
        self._summed = Summed(original, schedule)
        self.model = self._summed.model
        if damping is not None:
            self.model = partly_centred(self.model, damping)
        of_thresholds = (x for x in schedule.methods if isinstance(x, pm.Slice | ThresholdGibbs))
        jumping = {original.values_to_rvs[x].name for step in of_thresholds for x in step.vars}
        free = self.model.free_RVs
        self.others = [x for x in free if x.dtype != "float64" or x.name in jumping]
        self.summed_out = self._summed.names

    def points_of(self, draws: dict[str, Array], where: Iterable[tuple[int, int]]) -> list[Point]:
        """From the original's variables (chain, draw, ...), at these chains and draws."""
        point = reference(self.model).initial_point
        points = []
        writers = {x.name: PointWriter(self.model, x) for x in self.model.free_RVs}
        for at in where:
            for name, write in writers.items():
                point = write(point, draws[name][at])
            points.append(point)
        return points

    def draws_of(self, points: dict[str, Array], rng: np.random.Generator) -> dict[str, Array]:
        """All the original's variables, from value variables (chain, draw, ...)."""
        original = self.original
        free = self.model.free_RVs
        variables = [*original.free_RVs, *original.deterministics]
        read = Reader(self.model, tuple(free))
        read_all = Reader(original, tuple(variables))
        writers = [PointWriter(original, original[x.name]) for x in free]
        point = reference(original).initial_point
        shape = next(iter(points.values())).shape
        rows = []
        for at in np.ndindex(shape[:2]):
            values = read({name: x[at] for name, x in points.items()})
            for write, value in zip(writers, values, strict=True):
                point = write(point, value)
            rows.append(read_all(self._summed.drawn(point, rng)))
        columns = zip(variables, zip(*rows, strict=True), strict=True)
        return {x.name: np.reshape(each, (*shape[:2], *each[0].shape)) for x, each in columns}

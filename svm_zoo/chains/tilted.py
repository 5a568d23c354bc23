"""A sampler of every model along a path of priors."""

from collections.abc import Sequence

import numpy as np

from custom_steps.glue.graph import Model, Point
from custom_steps.kernels import Array
from svm_zoo.chains.chain import Sampler
from svm_zoo.chains.tilts import RUNG, Tilt, twin_of
from svm_zoo.scheduling.schedule import schedule_for


class Tilted(Sampler):
    """Each point says where on the path it is, and the steps leave that as it is."""

    def __init__(self, model: Model, tilts: Sequence[Tilt], keep: list[str] | None = None) -> None:
        self.twin = twin_of(model, tilts)
        moved = [value for value in self.twin.value_vars if value.name != RUNG]
        super().__init__(model, schedule_for(self.twin, moved), keep)
        self._profiles = [tilt.profile(self.twin, self.step) for tilt in tilts]

    def likelihood(self, point: Point, u: Array) -> Array:
        """Of these values of u, in logs and up to a constant."""
        return np.asarray(sum(profile.at(point, u) for profile in self._profiles))

    def moved(self, point: Point, u: float, rng: np.random.Generator) -> Point:
        """What the likelihood integrates out is drawn at once, under the new prior."""
        point = point | {RUNG: np.array(u)}
        for step in (x.step for x in self._profiles if x.step is not None):
            step.rng = rng
            point = step.step(point)[0]
        return point

"""A sampler of every model along a path of priors."""

from collections.abc import Sequence

import numpy as np

from custom_steps.glue.graph import Model, Point
from custom_steps.kernels import Array
from svm_zoo.sampling.chain import Sampler
from svm_zoo.sampling.schedule import schedule_for
from svm_zoo.sampling.tempering.prior_paths import RUNG, PriorPath, model_along


class PathSampler(Sampler):
    """Each point says where on the path it is, and the steps leave that as it is."""

    def __init__(
        self, model: Model, prior_paths: Sequence[PriorPath], keep: list[str] | None = None
    ) -> None:
        self.path_model = model_along(model, prior_paths)
        moved = [value for value in self.path_model.value_vars if value.name != RUNG]
        super().__init__(model, schedule_for(self.path_model, moved), keep)
        self._profiles = [
            prior_path.profile(self.path_model, self.step) for prior_path in prior_paths
        ]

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

"""The step along the ridge between an observed index's effects and its causes."""

from collections.abc import Mapping

import numpy as np
import pymc as pm

from custom_steps.glue.base import KernelStep
from custom_steps.glue.graph import Model, Point, Tensor, UnsupportedModelError
from custom_steps.glue.priors import placement
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference
from custom_steps.kernels.coefficients import endogeneity
from custom_steps.kernels.coefficients.endogeneity import IndexSystem, Surprise
from custom_steps.kernels.numerics.metropolis import accepts
from custom_steps.kernels.numerics.random_walk import learning_rate

_FIRST_STEP = 0.1
_LARGEST_STEP = 3.0
_TARGET_ACCEPTANCE = 0.44
_PROPOSALS = 4  # in a sweep
_REFLECTIONS = 0.2  # their share of those


class EndogeneityWalk(KernelStep):
    """MH on ``model.logp``: a random walk, or a reflection to the other side of ψ = 0.

    ``fields`` has each variable that moves, with the part of the system that arranges it.
    """

    name = "endogeneity_walk"
    statistics = ("accepted",)
    explores = False
    is_generic = True

    def __init__(
        self,
        fields: Mapping[Tensor, str],
        system: IndexSystem,
        surprise: Surprise,
        *,
        model: Model = None,
    ) -> None:
        model = pm.modelcontext(model)
        B0 = Reader(model, system.B0)(reference(model).point)
        n = len(B0)
        free = {name: np.zeros(0, int) for name in IndexSystem._fields}
        self._places = []
        for variable, name in fields.items():
            positions = placement([variable], getattr(system, name), model)[1]
            free[name] = np.union1d(free[name], positions)
            self._places.append((name, positions))
        is_triangular = np.array_equal(free["B0"], np.flatnonzero(np.tri(n, k=-1)))
        if not is_triangular or np.triu(B0 - np.eye(n)).any():
            raise UnsupportedModelError("B0 is not a whole unit lower triangle")
        if not (len(free["psi"]) == n and len(free["variance"]) == 1):
            raise UnsupportedModelError("ψ or Σ_h is held")
        sizes = np.full(n, _FIRST_STEP)
        super().__init__(
            list(fields), (system, surprise), model, adaptation=sizes, label="endogeneity"
        )
        self._terms = reference(model).terms

    def _advance(self, point: Point) -> tuple[Point, dict[str, float]]:
        (system, surprise), values = self._read(point)
        sizes = self.adaptation.copy()
        accepted = 0
        current = sum(self._terms(point))
        count = min(len(sizes) + 1, _PROPOSALS)
        for i in self.rng.integers(len(sizes), size=count):
            directions, reflections = endogeneity.directions(system, surprise)
            is_reflected = self.rng.random() < _REFLECTIONS
            u = reflections[i] if is_reflected else sizes[i] * self.rng.standard_normal()
            with np.errstate(all="ignore"):  # a proposal outside the support is rejected
                moved, log_jacobian = endogeneity.along_ridge(
                    system, surprise, u * directions[:, i]
                )
                entries = (getattr(moved, name).ravel()[at] for name, at in self._places)
                shaped = [x.reshape(np.shape(old)) for x, old in zip(entries, values, strict=True)]
                other = self._write(point, shaped)
                proposed = sum(self._terms(other))
            is_taken = accepts(proposed - current + log_jacobian, self.rng)
            if is_taken:
                point = other
                system = moved
                current = proposed
                accepted = accepted + 1
            if self.tune and not is_reflected:
                sizes[i] *= np.exp(learning_rate(self.sweeps) * (is_taken - _TARGET_ACCEPTANCE))
        self.adaptation = np.minimum(sizes, _LARGEST_STEP)
        return point, {"accepted": accepted / count}

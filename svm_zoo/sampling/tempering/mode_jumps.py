"""Jumps between the modes of a small model, by MH on the model's own density.

The mean's coefficients are integrated out. All else that is continuous is one vector, which an
affine map takes from one mode's Gaussian to another's. The map back is its inverse.
"""

from contextlib import suppress

import numpy as np
import pytensor.tensor as pt
from pymc.step_methods.compound import CompoundStep

from custom_steps.glue.graph import Model, Point
from custom_steps.glue.priors import join, split
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference
from custom_steps.kernels import Array
from custom_steps.kernels.numerics.metropolis import accepts
from svm_zoo.sampling.tempering.modes import Modes
from svm_zoo.sampling.tempering.prior_paths import RUNG, joint_step


class CollapsedPosterior:
    """The posterior with A, and what its step draws beside it, integrated out."""

    def __init__(self, model: Model, steps: CompoundStep, effects: str) -> None:
        self.effects = effects
        self._step = joint_step(effects, model, steps)
        if self._step is None:
            raise NotImplementedError("no step draws A at once")
        others = (x for x in model.value_vars if x not in self._step.vars and x.name != RUNG)
        # Sorted, since a copy of a model may list them in another order.
        self._names = sorted(x.name for x in others if x.dtype.startswith("float"))
        self._logp = Reader(model, model.logp())
        self.size = len(self.vector(reference(model).point))

    def gradient(self, model: Model) -> Reader:
        """Of the vector. At a ``peak`` it is all but that of the collapsed density."""
        values = [x for name in self._names for x in model.value_vars if x.name == name]
        return Reader(model, pt.concatenate([x.ravel() for x in pt.grad(model.logp(), values)]))

    def vector(self, point: Point) -> Array:
        return join([point[name] for name in self._names])

    def placed(self, point: Point, vector: Array) -> Point:
        parts = split(vector, [point[name].shape for name in self._names])
        return point | dict(zip(self._names, map(np.array, parts), strict=True))

    def peak(self, point: Point) -> tuple[Point, float]:
        """The point with the coefficients at their conditional mean, and the collapsed density."""
        point, log_volume = self._step.peak(point)
        return point, float(self._logp(point)) + log_volume

    def proposal(self, point: Point, modes: Modes, offset: int) -> tuple[Point, float]:
        """A jump to the mode ``offset`` places on, and its log MH ratio."""
        here, before = self.peak(point)
        source = modes.nearest(here[self.effects])
        target = (source + offset) % len(modes.centres)
        z = modes.whiteners[source] @ (self.vector(point) - modes.means[source])
        there = self.placed(here, modes.means[target] + modes.roots[target] @ z)
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            there, after = self.peak(there)
            # From anywhere else, another map would lead back.
            if modes.nearest(there[self.effects]) == target and np.isfinite(after):
                return there, after - before + modes.log_volumes[target] - modes.log_volumes[source]
        return point, -np.inf

    def jump(self, point: Point, modes: Modes, rng: np.random.Generator) -> tuple[Point, bool]:
        there, log_ratio = self.proposal(point, modes, int(rng.integers(1, len(modes.centres))))
        if not accepts(log_ratio, rng):
            return point, False
        self._step.rng = rng
        return self._step.step(there)[0], True


def gaussians(modes: Modes, vectors: list[Array], gradients: list[Array]) -> Modes:
    """From each mode's draws, and the gradients there.

    A precision is the geometric mean of the gradients' covariance and the draws' inverse one, which
    is exact for a Gaussian. The roots are symmetric once the mean precision is divided out, so a
    jump turns nothing that two modes share.
    """
    scale = np.mean([x.std(axis=0) for x in vectors], axis=0)
    precisions = []
    for x, g in zip(vectors, gradients, strict=True):
        root, whitener = (_power(np.cov(x / scale, rowvar=False), p) for p in (0.5, -0.5))
        precisions.append(whitener @ _power(root @ np.cov((g * scale).T) @ root, 0.5) @ whitener)
    common = _power(np.mean(precisions, axis=0), -0.5)
    roots = np.array([common @ _power(common @ x @ common, -0.5) for x in precisions])
    roots *= scale[:, None]
    means = np.array([x.mean(axis=0) for x in vectors])
    return modes._replace(
        means=means,
        roots=roots,
        whiteners=np.linalg.inv(roots),
        log_volumes=np.linalg.slogdet(roots)[1],
    )


def _power(matrix: Array, power: float) -> Array:
    values, axes = np.linalg.eigh(matrix)
    return np.asarray((axes * np.maximum(values, 1e-12 * values[-1]) ** power) @ axes.T)

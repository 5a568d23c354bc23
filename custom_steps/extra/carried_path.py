"""The move of a model's parameters that carries a path along, whatever its equations."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from custom_steps.glue.base import KernelStep
from custom_steps.glue.gaussians import time_axis
from custom_steps.glue.graph import Model, Point, Tensor
from custom_steps.glue.priors import join, split
from custom_steps.glue.reference import reference
from custom_steps.graphs.batching import Batch
from custom_steps.graphs.derivatives import (
    as_row,
    as_table,
    at_trials,
    gradients,
    reached_density,
    with_gradients,
)
from custom_steps.graphs.program import Bound, bind
from custom_steps.kernels import Array
from custom_steps.kernels.numerics import banded
from custom_steps.kernels.numerics.compiling import shaped
from custom_steps.kernels.numerics.metropolis import accepts
from custom_steps.kernels.numerics.random_walk import learning_rate
from custom_steps.kernels.paths.carried import PathMap

_FIRST_SD = 0.02
_FIRST_STEP = 0.3
_LONGEST_STEP = 1.0
_LENGTHS = 1.2, 3.5  # of a trajectory, in standard deviations
_MOST_STEPS = 10
_TARGET_ACCEPTANCE = 0.7
_FORGETTING = 8
_MEASURED_AT = 10 * 2 ** np.arange(7)  # the tuning sweeps in which the curvature is found anew
_TUNING_PERIOD = 2
_NUDGE = 1e-3
_CURVATURES = 0.01, 1e6  # the bounds on one measure of it, over the last


class Whitening(NamedTuple):
    """What shapes a path's Gaussian. A row reads the path up to ``reach`` periods back."""

    residuals: Sequence[Tensor]  # each (T, any): the standard normals that hold the path
    log_sd: Sequence[Tensor]  # the same: of any standard deviations that it moves
    reach: int

    @property
    def columns(self) -> int:
        return int(sum(x.type.shape[1] for x in self.residuals))

    def tried(self, path: Tensor, table: Tensor, model: Model) -> Tensor:
        """What ``PathMap.of`` takes, for the path at this table."""
        columns = pt.concatenate([*self.residuals, *self.log_sd], axis=1)
        return at_trials(columns, path, table, self.reach, model)


class _Functions(NamedTuple):
    density: Bound  # from the parameters and the path, with its gradient in each
    tried: Bound  # from the parameters and the typical path
    pulled_back: Bound  # from those and a gradient in ``tried``, to that in the parameters


class _Tuning(NamedTuple):
    typical: Array  # the mean path while tuning
    precision: Array  # of the parameters, at a fixed z
    log_step: Array


class _State(NamedTuple):
    position: Array
    path: Array
    log_density: float
    gradient: Array
    pull: Array  # the gradient in z, less that of a standard normal


class CarriedPath(KernelStep):
    """Hamiltonian MH for some ``parameters``, and for the ``path``'s place in its Gaussian.

    A path pins its own variance and its own coefficients, and they pin it. Here it is written as
    standard normals z in a Gaussian near its conditional (``kernels.paths.carried``), which hardly
    pin them. For a path that enters linearly, this integrates it out. For any other the move is
    still exact, since its target is ``model.logp`` with the map's Jacobian.
    """

    name = "carried_path"
    statistics = ("accepted", "evaluations")
    explores = False
    is_generic = True

    def __init__(
        self,
        parameters: Sequence[Tensor],
        path: Tensor,
        whitening: Whitening,
        *,
        model: Model = None,
    ) -> None:
        model = pm.modelcontext(model)
        start = reference(model).initial_point
        row, pieces = as_row(parameters, model)
        table, in_its_shape = as_table(path, model)
        value = model.rvs_to_values[path]
        self._shapes = {x.name: start[x.name].shape for x in pieces}
        self._axis = time_axis(path, model) or 0
        self._count = whitening.columns

        density = Batch(pieces | {value: in_its_shape})(reached_density([*parameters, path], model))
        tried = Batch(pieces)(whitening.tried(path, table, model))
        weights = tried.type()
        functions = _Functions(
            with_gradients(density, [row, table]),
            bind([tried], [row, table]),
            bind(gradients((tried * weights).sum(), [row]), [row, table, weights]),
        )
        precision = np.eye(row.type.shape[1]) / _FIRST_SD**2
        tuning = _Tuning(self._as_table(start[value.name]), precision, np.log(_FIRST_STEP))
        variables = [*parameters, path]
        super().__init__(variables, functions, model, adaptation=tuning, label=f"{path.name}_law")

    def _is_due(self) -> bool:
        """It has much to learn, so while tuning it acts more often."""
        return self.sweeps % (min(self.period, _TUNING_PERIOD) if self.tune else self.period) == 0

    def _advance(self, point: Point) -> tuple[Point, dict[str, float]]:
        functions, values = self._read(point)
        path = self._as_table(values[-1])
        if self.tune:
            typical = self.adaptation.typical
            typical = typical + _FORGETTING / (self.sweeps + _FORGETTING) * (path - typical)
            self.adaptation = self.adaptation._replace(typical=typical)
        step = np.exp(self.adaptation.log_step) * self.rng.uniform(0.6, 1.2)
        steps = min(int(np.ceil(self.rng.uniform(*_LENGTHS) / step)), _MOST_STEPS)
        try:
            with np.errstate(all="ignore"):  # a diverging trajectory is rejected
                end, log_ratio = self._trajectory(
                    functions, self._position(point), path, step, steps
                )
        except np.linalg.LinAlgError:
            log_ratio = -np.inf
        accepted = accepts(log_ratio, self.rng)
        if self.tune:
            change = learning_rate(self.sweeps) * (accepted - _TARGET_ACCEPTANCE)
            log_step = np.minimum(self.adaptation.log_step + change, np.log(_LONGEST_STEP))
            self.adaptation = self.adaptation._replace(log_step=log_step)
        return self._at(point, end) if accepted else point, {
            "accepted": accepted,
            "evaluations": steps,
        }

    def _trajectory(
        self, functions: _Functions, position: Array, path: Array, step: float, steps: int
    ) -> tuple[_State, float]:
        """Its end, and the energy that it lost."""
        z = self._map(functions, position).whiten(path)
        state = self._state(functions, position, z)
        if self.tune and self.sweeps in _MEASURED_AT:
            self._measure(functions, state, z)
        root = np.linalg.inv(np.linalg.cholesky(self.adaptation.precision))
        momentum = self.rng.standard_normal(len(position))
        of_z = self.rng.standard_normal(len(z))
        start = state.log_density - (momentum @ momentum + of_z @ of_z) / 2
        cos = np.cos(step)
        sin = np.sin(step)
        for _ in range(steps):
            momentum = momentum + step / 2 * root @ state.gradient
            of_z = of_z + step / 2 * state.pull
            z, of_z = cos * z + sin * of_z, cos * of_z - sin * z
            state = self._state(functions, state.position + step * momentum @ root, z)
            momentum = momentum + step / 2 * root @ state.gradient
            of_z = of_z + step / 2 * state.pull
        end = state.log_density - (momentum @ momentum + of_z @ of_z) / 2
        return state, float(end - start)

    def _map(self, functions: _Functions, position: Array) -> PathMap:
        typical = self.adaptation.typical
        return PathMap.of(functions.tried(position[None], typical)[0], self._count, typical)

    def _state(self, functions: _Functions, position: Array, z: Array) -> _State:
        carrying = self._map(functions, position)
        path = carrying.colour(z)
        value, direct, of_path = functions.density(position[None], path)
        weights = carrying.pulled_back(path, of_path)
        (through_path,) = functions.pulled_back(position[None], carrying.typical, weights)
        log_density = float(value) + carrying.log_jacobian()
        pull = banded.solve_lower(carrying.factor, shaped(of_path).ravel()) + z
        return _State(position, path, log_density, (direct + through_path).ravel(), pull)

    def _measure(self, functions: _Functions, state: _State, z: Array) -> None:
        """The curvature here, made positive. It is noisy, so the later ones are averaged."""
        old = self.adaptation.precision
        factor = np.linalg.cholesky(old)
        root = np.linalg.inv(factor)
        nudged = [self._state(functions, state.position + _NUDGE * x, z).gradient for x in root]
        curvature = (state.gradient - nudged) @ root.T / _NUDGE
        values, vectors = np.linalg.eigh(np.nan_to_num(curvature + curvature.T) / 2)
        half = factor @ vectors * np.sqrt(np.clip(np.abs(values), *_CURVATURES))
        precision = half @ half.T
        if self.sweeps > _MEASURED_AT[2]:
            self.adaptation = self.adaptation._replace(precision=(old + precision) / 2)
        else:
            self.adaptation = self.adaptation._replace(
                precision=precision, log_step=np.log(_FIRST_STEP)
            )

    def _probe(self, point: Point, rng: np.random.Generator) -> tuple[Point, float]:
        other = self._nearby(point, rng)
        density = self.given(point).density
        before, after = (
            density(self._position(x)[None], self._as_table(x[self.vars[-1].name]))[0]
            for x in (point, other)
        )
        return other, float(after - before)

    def _position(self, point: Point) -> Array:
        return join([point[name] for name in self._shapes])

    def _as_table(self, path: Array) -> Array:
        return path.swapaxes(0, self._axis).reshape(path.shape[self._axis], -1)

    def _at(self, point: Point, state: _State) -> Point:
        values = split(state.position, list(self._shapes.values()))
        shape = point[self.vars[-1].name].swapaxes(0, self._axis).shape
        path = state.path.reshape(shape).swapaxes(0, self._axis)
        return self._writers[-1](point | dict(zip(self._shapes, values, strict=True)), path)

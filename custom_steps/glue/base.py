"""The glue between PyMC and the kernels, shared by every step."""

import time
from collections.abc import Sequence
from typing import Any, ClassVar, get_args

import numpy as np
import pymc as pm
from pymc.step_methods.compound import BlockedStep, StepMethodState
from pymc.step_methods.state import dataclass_state

from custom_steps.glue.graph import (
    Model,
    Point,
    Tensor,
    UnsupportedModelError,
    arguments,
    require_free,
)
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import jitter, reference
from custom_steps.glue.supports import has_own_transform
from custom_steps.graphs.structure import is_smooth
from custom_steps.kernels import Array

Values = Sequence[Array]
Move = tuple[Values, dict[str, float]]


def checked_choice(name: str, value: str, choices: Any) -> str:
    """The value, if it is one of the ``Literal`` type's."""
    if value not in get_args(choices):
        listed = ", ".join(map(repr, get_args(choices)))
        raise ValueError(f"{name}={value!r} is not known. Choose one of {listed}.")
    return value


@dataclass_state
class KernelStepState(StepMethodState):
    tune: bool
    sweeps: int
    adaptation: Any


class KernelStep(BlockedStep):
    """A step that evaluates what a kernel conditions on, calls it, and reports on it.

    A subclass passes ``given``, a kernel's named tuple filled with tensors of the model, and
    implements ``move``. When built, the step compares its target with ``model.logp`` and raises
    ``UnsupportedModelError`` if they differ.

    Statistics are named ``<label>_<statistic>``, so that those of several steps stay apart.
    """

    _state_class = KernelStepState
    name: ClassVar[str]
    statistics: ClassVar[tuple[str, ...]] = ()
    explores = True  # False for a move that needs another step for each of its variables
    is_generic = False  # whether its target is the model's own graph, whatever that holds
    period = 1  # the step acts in every period-th sweep, and reports NaN in the others

    def __new__(cls, *args: Any, **kwargs: Any) -> "KernelStep":
        # BlockedStep's would split the variables, and pickle the whole model with the step.
        return object.__new__(cls)

    def __getnewargs_ex__(self) -> tuple[tuple[()], dict[str, Any]]:
        return (), {}

    def __init__(
        self,
        variables: Sequence[Tensor],
        given: Any,
        model: Model,
        *,
        adaptation: Any = None,
        label: str | None = None,
    ) -> None:
        model = pm.modelcontext(model)
        for variable in variables:
            require_free(variable, model)
            if has_own_transform(variable, model):
                raise UnsupportedModelError(f"{variable.name} has a transform of its own")
        self.vars = [model.rvs_to_values[variable] for variable in variables]
        self.variable_names = [variable.name for variable in variables]
        self._take_label(label or self.variable_names[0])
        self.rng = np.random.default_rng()
        self._first_adaptation = adaptation
        self.reset_tuning()
        self._read = Reader(model, (given, tuple(variables)))
        self._writers = [PointWriter(model, variable) for variable in variables]
        if not self.is_generic:
            self._check(model)

    def move(self, given: Any, *values: Array) -> Move:
        """New values of the step's variables, and the step's statistics."""
        raise NotImplementedError

    def step(self, point: Point) -> tuple[Point, list[dict[str, float]]]:
        started = time.perf_counter()
        report = dict.fromkeys(self.stats_dtypes_shapes, np.nan)
        names = self._reported_as
        if self._is_due():
            try:
                point, statistics = self._advance(point)
            except np.linalg.LinAlgError as error:
                raise ValueError(
                    f"The step for {', '.join(self.variable_names)} met a singular matrix. Most "
                    "often a series follows almost exactly from the others and their lags, or "
                    "stays at one value for long: leave it out. Otherwise standardise the data, or "
                    "tighten the priors."
                ) from error
            for name, value in statistics.items():
                report[names[name]] = float(value)
        self.sweeps += 1
        report[names["seconds"]] = time.perf_counter() - started
        return point, [report]

    def given(self, point: Point) -> Any:
        """What the kernel would condition on at a point."""
        return self._read(point)[0]

    def reset_tuning(self) -> None:
        self.tune = True
        self.sweeps = 0
        self.adaptation = self._first_adaptation

    def forget(self) -> None:
        """Keep tuning quick to follow a target that moves. Most steps need do nothing."""

    def _take_label(self, label: str) -> None:
        self.label = label
        self._reported_as = {x: f"{label}_{x}" for x in (*self.statistics, "seconds")}
        self.stats_dtypes_shapes: dict[str, tuple[type, list[int]]] = {
            name: (np.float64, []) for name in self._reported_as.values()
        }
        self.stats_dtypes = [dict.fromkeys(self.stats_dtypes_shapes, np.float64)]

    def _is_due(self) -> bool:
        return self.sweeps % self.period == 0

    def _advance(self, point: Point) -> tuple[Point, dict[str, float]]:
        given, values = self._read(point)
        moved, statistics = self.move(given, *values)
        for write, old, new in zip(self._writers, values, moved, strict=True):
            if new is not old:
                point = write(point, new)
        return point, statistics

    def _log_target(self, given: Any, *values: Array) -> float:
        return float(given.log_density(*values))

    def _nearby(self, point: Point, rng: np.random.Generator) -> Point:
        """Another point that this step could reach."""
        return point | jitter({value.name: point[value.name] for value in self.vars}, rng)

    def _probe(self, point: Point, rng: np.random.Generator) -> tuple[Point, float]:
        """A nearby point, and the change in log density that this step believes in."""
        other = self._nearby(point, rng)
        given, before = self._read(point)
        after = self._read(other)[1]
        return other, self._log_target(given, *after) - self._log_target(given, *before)

    def _write(self, point: Point, values: Values) -> Point:
        for write, value in zip(self._writers, values, strict=True):
            point = write(point, value)
        return point

    def _check(self, model: Model) -> None:
        truth = reference(model)
        rng = np.random.default_rng(0)
        point = self._nearby(truth.point, rng)
        try:
            other, believed = self._probe(point, rng)
        except (ValueError, IndexError) as error:
            raise UnsupportedModelError(
                f"{type(self).__name__} cannot use these shapes: {error}"
            ) from error
        actual = truth.change(point, other)
        if not np.isclose(believed, actual, rtol=1e-7, atol=1e-6):
            raise UnsupportedModelError(
                f"{type(self).__name__} does not match the model's density of "
                f"{', '.join(self.variable_names)}: a test move changes model.logp by {actual:.8g} "
                f"and the step's target by {believed:.8g}. Check the expressions passed to the "
                "step, or leave these variables to NUTS"
            )
        moved = [model[name] for name in self.variable_names if model[name].dtype == "float64"]
        for factor, old, new in zip(truth.factors, *map(truth.terms, (point, other)), strict=True):
            if old == new and not is_smooth(
                arguments(factor, model), moved, truth.random - set(moved)
            ):
                raise UnsupportedModelError(
                    f"{type(self).__name__} does not cover {factor.name!r}, which holds "
                    f"{', '.join(self.variable_names)} behind a switch or a bound. Leave these "
                    "variables to NUTS"
                )


class PointWriter:
    """Puts a variable's value into a copy of a point, which lives in transformed space."""

    def __init__(self, model: Model, variable: Tensor) -> None:
        self.name = model.rvs_to_values[variable].name
        self._dtype = variable.dtype
        self._forward = None
        transform = model.rvs_to_transforms.get(variable)
        if transform is not None:
            value = variable.type(name=self.name)
            self._forward = Reader(model, transform.forward(value, *variable.owner.inputs))

    def __call__(self, point: Point, value: Array) -> Point:
        point = point | {self.name: np.array(value, self._dtype, order="C")}
        if self._forward is not None:
            point[self.name] = np.array(self._forward(point))
        return point

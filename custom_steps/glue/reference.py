"""A model's own log density and a generic point, against which steps check themselves."""

from weakref import WeakKeyDictionary

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.initial_point import make_initial_point_expression
from pymc.pytensorf import replace_rng_nodes
from pytensor.compile.mode import Mode
from pytensor.graph.traversal import ancestors
from pytensor.tensor.random.op import RNGConsumerOp

from custom_steps.glue.graph import Model, Point, Tensor
from custom_steps.glue.reader import Reader

_JITTER = 0.05


class Reference:
    def __init__(self, model: Model) -> None:
        self.factors = (*model.basic_RVs, *model.potentials)
        nodes = (x.owner for x in ancestors(self.factors) if x.owner)
        self.random = {
            x for node in nodes if isinstance(node.op, RNGConsumerOp) for x in node.outputs
        }
        self.terms = Reader(model, tuple(map(pt.sum, model.logp(jacobian=False, sum=False))))
        with np.errstate(all="ignore"):
            initial = _initial_point(model)
        # A transform of the user's can put PyMC's choice out of reach, as a log does to 0.
        self.initial_point: Point = {
            name: np.where(np.isfinite(x), x, 0).astype(x.dtype) for name, x in initial.items()
        }
        # Zero coefficients and equal paths at the initial point would hide mistakes.
        self.point = jitter(self.initial_point, np.random.default_rng(0))
        shapes = Reader(model, tuple(model.free_RVs))(self.point)
        self._shapes = {rv: np.shape(x) for rv, x in zip(model.free_RVs, shapes, strict=True)}

    def shape(self, variable: Tensor) -> tuple[int, ...]:
        return self._shapes[variable]

    def change(self, before: Point, after: Point) -> float:
        """The change in ``model.logp``, taken term by term so that large terms cancel exactly."""
        old = np.array(self.terms(before))
        new = np.array(self.terms(after))
        moved = old != new
        return float((new[moved] - old[moved]).sum())


def _initial_point(model: Model) -> Point:
    """``model.initial_point``, without the rewrites that cost far more than its one evaluation."""
    values = make_initial_point_expression(
        free_rvs=model.free_RVs,
        rvs_to_transforms=model.rvs_to_transforms,
        initval_strategies=model.rvs_to_initial_values,
        return_transformed=True,
    )
    function = pm.compile([], replace_rng_nodes(values), random_seed=0, mode=Mode("py", None))
    return {value.name: x for value, x in zip(model.value_vars, function(), strict=True)}


def jitter(point: Point, rng: np.random.Generator) -> Point:
    """A nearby point. Discrete values stay."""
    return {
        name: np.asarray(x + _JITTER * rng.standard_normal(x.shape)) if x.dtype.kind == "f" else x
        for name, x in point.items()
    }


_REFERENCES: WeakKeyDictionary[Model, Reference] = WeakKeyDictionary()


def reference(model: Model) -> Reference:
    """The model's reference, built once and again only if the model has grown."""
    known = _REFERENCES.get(model)
    if known is None or known.factors != (*model.basic_RVs, *model.potentials):
        known = _REFERENCES[model] = Reference(model)
    return known

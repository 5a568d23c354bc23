"""A model's own log density and a generic point, against which steps check themselves."""

import math
from functools import cached_property
from weakref import WeakKeyDictionary, proxy

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.traversal import ancestors
from pytensor.tensor.random.op import RNGConsumerOp

from custom_steps.glue.distributions import LogCholesky
from custom_steps.glue.graph import Model, Point, Tensor
from custom_steps.glue.reader import Reader
from custom_steps.kernels import Array

_JITTER = 0.05


class Reference:
    def __init__(self, model: Model) -> None:
        self.factors = (*model.basic_RVs, *model.potentials)
        nodes = (x.owner for x in ancestors(self.factors) if x.owner)
        self.random = {
            x for node in nodes if isinstance(node.op, RNGConsumerOp) for x in node.outputs
        }
        self._model = proxy(model)
        terms = tuple(map(pt.sum, model.logp(jacobian=False, sum=False)))
        self.terms = Reader(model, terms)
        self.log_density = pt.add(*terms)
        with np.errstate(all="ignore"):
            initial = model.initial_point(random_seed=0)
        # A transform of the user's can put PyMC's choice out of reach, as a log does to 0.
        self.initial_point: Point = {
            name: np.where(np.isfinite(x), x, 0).astype(x.dtype) for name, x in initial.items()
        }
        # Zero coefficients and equal paths at the initial point would hide mistakes.
        self.point = jitter(self.initial_point, np.random.default_rng(0))
        shapes = Reader(model, tuple(model.free_RVs))(self.point)
        self._shapes = {rv: np.shape(x) for rv, x in zip(model.free_RVs, shapes, strict=True)}

    @cached_property
    def densities(self) -> dict[Tensor, Tensor]:
        """Each factor's log density of the value variables, with its transform's Jacobian."""
        return dict(zip(self.factors, self._model.logp(sum=False), strict=True))

    def shape(self, variable: Tensor) -> tuple[int, ...]:
        return self._shapes[variable]

    def change(self, before: Point, after: Point) -> float:
        """The change in ``model.logp``, taken term by term so that large terms cancel exactly."""
        old = np.array(self.terms(before))
        new = np.array(self.terms(after))
        moved = old != new
        return float((new[moved] - old[moved]).sum())


def spread(name: str, x: Array) -> Array | float:
    """The scale of a jitter. Too large a one would make a small covariance singular."""
    if not name.endswith(f"_{LogCholesky.name}__"):
        return 1.0
    K = math.isqrt(2 * len(x))
    packing = LogCholesky(K)
    found = np.minimum(10 * np.exp(x[packing.diagonal][packing.rows]), 1) / max(K / 3, 1)
    found[packing.diagonal] = 1
    return np.asarray(found)


def jitter(point: Point, rng: np.random.Generator) -> Point:
    """A nearby point. Discrete values stay."""
    return {
        name: np.asarray(x + _JITTER * spread(name, x) * rng.standard_normal(x.shape))
        if x.dtype.kind == "f"
        else x
        for name, x in point.items()
    }


_REFERENCES: WeakKeyDictionary[Model, Reference] = WeakKeyDictionary()


def reference(model: Model) -> Reference:
    """The model's reference, built once and again only if the model has grown."""
    known = _REFERENCES.get(model)
    if known is None or known.factors != (*model.basic_RVs, *model.potentials):
        known = _REFERENCES[model] = Reference(model)
    return known

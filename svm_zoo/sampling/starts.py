"""Dispersed starting points."""

import numpy as np

from custom_steps.glue.base import PointWriter
from custom_steps.glue.graph import Model, Point
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference, spread

_JITTER = 0.3
_ATTEMPTS = 12


class Starts:
    """Draws starts that are far apart, yet not explosive as draws from the priors would be.

    A part says how its variables start. Any other is jittered about PyMC's initial value.
    """

    def __init__(self, model: Model) -> None:
        self._initial = reference(model).initial_point
        self._terms = reference(model).terms
        self._names = [factor.name for factor in reference(model).factors]
        values = Reader(model, tuple(model.free_RVs))(self._initial)
        self._variables = [
            (getattr(variable.tag, "start", None), value, PointWriter(model, variable))
            for variable, value in zip(model.free_RVs, values, strict=True)
        ]

    def __call__(self, rng: np.random.Generator) -> Point:
        point = dict(self._initial)
        for start, value, write in self._variables:
            if value.dtype.kind == "f":
                scale = _JITTER * spread(write.name, point[write.name])
                noise = scale * rng.normal(size=point[write.name].shape)
                point[write.name] = np.asarray(point[write.name] + noise)
            if start is not None:
                drawn = start(value, rng)
                # A family may have bounds, which the start or its mirror image may meet.
                for candidate in -drawn, drawn:
                    with np.errstate(all="ignore"):
                        written = write(point, candidate)[write.name]
                    point[write.name] = np.where(np.isfinite(written), written, point[write.name])
        # A user's constraint may rule it out. Then it is drawn in towards the initial point.
        for share in *0.5 ** np.arange(_ATTEMPTS), 0:
            nearer = {
                name: np.asarray(share * x + (1 - share) * self._initial[name])
                if x.dtype.kind == "f"
                else x
                for name, x in point.items()
            }
            with np.errstate(all="ignore"):
                finite = np.isfinite(self._terms(nearer))
                if finite.all():
                    return nearer
        raise ValueError(
            f"The log density of {self._names[finite.argmin()]!r} is not finite at the model's "
            "initial point. Give the variables that it holds a possible start, with `initval` or "
            "model.set_initval. PyMC cannot mix infinite bounds with finite ones in one variable: "
            "use wide finite ones."
        )

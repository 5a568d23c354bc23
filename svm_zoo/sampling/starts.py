"""Dispersed starting points."""

import numpy as np
from scipy.signal import lfilter

from custom_steps.base import Writer
from custom_steps.graph import Model, Point
from custom_steps.kernels import Array
from custom_steps.reader import Reader
from custom_steps.reference import reference

_OTHER_JITTER = 0.3


def _rows(model: Model) -> Array:
    names = (name for name in ("y_initial", "y_data") if name in model.named_vars)
    return np.vstack([model[name].get_value() for name in names])


class Starts:
    """Draws starts that are far apart, yet not explosive as draws from the priors would be.

    Each chain has its own level and path of h, effects A, persistence, and blocks for the
    unclassified. B0 starts near the identity, tightly held: until the volatilities are learned
    nothing tells its rows apart, and they would settle in each other's places.
    """

    def __init__(self, model: Model) -> None:
        self._initial = reference(model).initial_point
        values = Reader(model, tuple(model.free_RVs))(self._initial)
        self._variables = [
            (variable.name, value, Writer(model, variable))
            for variable, value in zip(model.free_RVs, values, strict=True)
        ]
        self._blocks = len(model.coords["block"])
        # Data that are not standardised can be far from the priors' scale.
        self._log_variance = np.log(np.nanvar(_rows(model), axis=0)).round()

    def __call__(self, rng: np.random.Generator) -> Point:
        point = dict(self._initial)
        for name, value, write in self._variables:
            key = write.name
            if (drawn := self._draw(name, value, rng)) is not None:
                point = write(point, drawn)
            elif value.dtype.kind == "f" and name not in ("B", "Psi", "Psi_free", "psi"):
                point[key] = np.asarray(
                    point[key] + _OTHER_JITTER * rng.normal(size=point[key].shape)
                )
        return point

    def _draw(self, name: str, value: Array, rng: np.random.Generator) -> Array | None:
        noise = rng.standard_normal(value.shape)
        match name:
            case "h":
                return rng.normal(0, 0.5, value.shape[1]) + lfilter(
                    [0.2], [1, -0.95], noise, axis=0
                )
            case "A":
                return 0.1 * noise * np.exp(self._log_variance / 2)[:, None]
            case "A_free":
                return 0.1 * noise * np.exp(self._log_variance.min() / 2)
            case "m" | "eta":
                return self._log_variance + _OTHER_JITTER * noise
            case "Phi" | "Phi_free":
                return value * rng.uniform(0.6, 1.05) + 0.02 * noise
            case "B0_free":
                return 0.01 * noise
            case "B0_tau":
                return 0.01 * np.exp(0.5 * noise)
            case "s" | "s_constant":
                return np.broadcast_to(
                    rng.integers(self._blocks, size=value.shape[-1]), value.shape
                )
        return None

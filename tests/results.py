"""Results that tests can reason about."""

import warnings
from functools import cache

import numpy as np
import xarray as xr

import svm_zoo as sz
from svm_zoo.analysis.draws import Chunk, Draws
from svm_zoo.analysis.simulation import origins
from svm_zoo.sampling.results import group
from tests import small


def short_fit(model, draws=10, tune=10):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The chains")
        return sz.fit(model, draws=draws, tune=tune, chains=2, cores=1, seed=1, progressbar=False)


@cache
def fit_of(variant):
    return short_fit(small.EVERY[variant](small.table()))


def repeated(result, count=1, **values):
    """A result whose one chain holds one draw ``count`` times, with some variables set."""
    draw = group(result, "posterior").isel(chain=0, draw=-1, drop=True)
    for name, value in values.items():
        draw[name] = draw[name].copy(data=np.zeros(draw[name].shape) + value)
    groups = {name: group(result, name) for name in ("observed_data", "constant_data")}
    posterior = draw.expand_dims(chain=[0], draw=range(count))
    return xr.DataTree.from_dict({"posterior": posterior, **groups})


def first_origin(result, horizon, known=None):
    draws = Draws(result)
    x = draws.x[-1:].repeat(horizon, axis=0)
    return next(origins(Chunk(draws, 0, slice(1)), known or len(draws.time), x))


# Stable, with effects so strong that a mistake in any of them would show.
_LATENT = {"A": [[0.5, -0.3]], "Phi": 0.2, "Psi": 0.04, "Sigma_h": [[0.3, 0.1], [0.1, 0.2]]}
STRONG = {
    "switching": _LATENT | {"B0": np.eye(5) + 0.3 * np.eye(5, k=1) - 0.4 * np.eye(5, k=-2)},
    "level with feedback": _LATENT | {"A": [[0.3, -0.2]], "Sigma_h": np.diag([0.2, 0.1]), "h": 0},
    "endogenous, 2, None": {
        "A": [[0.6], [-0.4]],
        "Phi": 0.5,
        "Psi": 0.05,
        "Sigma_h": 0.2,
        "psi": [0.4, -0.3],
        "beta": 0.3,
        "B": 0.2,
    },
}


def strong(variant, count=1, **values):
    return repeated(fit_of(variant), count, **STRONG[variant] | values)

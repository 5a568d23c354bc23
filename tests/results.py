"""Results that tests can reason about."""

import warnings
from functools import cache

import numpy as np
import xarray as xr
from scipy import stats

import svm_zoo as sz
from svm_zoo.analysis import slopes
from svm_zoo.analysis.conditioning import condition
from svm_zoo.analysis.draws import Chunk, Draws
from svm_zoo.analysis.simulation import as_sampled
from svm_zoo.model.dynamics import Dynamics
from svm_zoo.model.laws import Noise
from svm_zoo.model.results import group
from tests import small
from tests.monte_carlo import LIMIT

GROUPS = "posterior", "observed_data", "constant_data"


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


def agreeing(result=None):
    """Two chains of independent draws about one stable draw, which pass `diagnose`."""
    rng = np.random.default_rng(0)
    result = strong("switching", B=0) if result is None else repeated(result)
    draw = group(result, "posterior").isel(chain=0, draw=0, drop=True).drop_attrs()
    posterior = draw.expand_dims(chain=[0, 1], draw=range(200))
    for name in (x for x in ("h", "A") if x in posterior):
        posterior[name] = posterior[name] + 0.3 * rng.standard_normal(posterior[name].shape)
    result["posterior"] = xr.DataTree(posterior)
    return result


def first_origin(result, horizon, known=None):
    draws = Draws(result)
    return as_sampled(Chunk(draws, 0, slice(1)), known or len(draws.time), horizon)


def paths_of(origin, future):
    """(paths, horizon, n + K), of the first draw."""
    return origin.run(future).values[0]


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
        "rho": 0.8,
        "sigma2": 0.2,
    },
}


def strong(variant, count=1, **values):
    return repeated(fit_of(variant), count, **STRONG[variant] | values)


def check_conditioning(result, column, rng, candidates=50, sums=0):
    """Against the plain paths that happen to meet the condition, once cumulated ``sums`` times."""

    def paths_of(origin, future):
        paths = origin.run(future).values[0]
        for _ in range(sums):
            paths[..., column] = paths[..., column].cumsum(axis=1)
        return paths

    origin, noise = first_origin(result, 4), Noise(rng)
    dynamics = Dynamics(*(x[0] for x in slopes.closed(Chunk(Draws(result), 0, slice(1)))))
    plain = paths_of(origin, origin.draw_future(200_000, noise))
    met = plain[np.argsort(plain[:, 2, column])[189_000:192_000]]
    wanted = np.full(plain.shape[1:], np.nan)
    wanted[2, column] = met[:, 2, column].mean()
    futures = (
        condition(origin, origin.draw_future(candidates, noise), wanted, dynamics, rng, sums)[0]
        for _ in range(3000)
    )
    held = np.concatenate([paths_of(origin, future) for future in futures])
    assert np.allclose(held[:, 2, column], wanted[2, column])

    def largest_gap(paths):
        free = np.isnan(wanted)
        first, second = (np.arcsinh((x - met.mean(0)) / met.std(0))[:, free] for x in (paths, met))
        return max(np.abs(stats.ttest_ind(first**k, second**k).statistic).max() for k in (1, 2))

    assert largest_gap(held) < LIMIT < largest_gap(plain[:3000])

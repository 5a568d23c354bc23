"""The four-model simulation study of Davidson, Hou and Koop (2025, section 3)."""

import math
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from svm_zoo import zoo
from svm_zoo.analysis.responses import impulse_responses
from svm_zoo.analysis.states import classification, uncertainty
from svm_zoo.analysis.volatility import volatility
from svm_zoo.model.results import Result
from svm_zoo.plots.responses import plot_impulse_responses
from svm_zoo.plots.states import plot_classification, plot_uncertainty
from svm_zoo.plots.style import SAMPLE
from svm_zoo.studies.replication.readings import each, median
from svm_zoo.studies.replication.verdicts import Assessment, from_draws
from svm_zoo.studies.replication.workspace import Plan, Workspace
from svm_zoo.zoo.economies import TRUE_LAGS, SimulatedEconomy, simulate_economy

_PLAN = Plan(chains=2, tune=500, draws=300, thin=5)
_HORIZON = 24
_CANDIDATES = 9
# η is estimated, though the economy has none: with it held at zero the chains stick apart.


def replicate(workspace: Workspace) -> None:
    economy = _typical_economy(workspace.seed)
    truth = economy.truth
    few = {block: names[:3] for block, names in economy.blocks.items()}
    large = (economy.data, economy.blocks, economy.unclassified)
    small = (economy.data, few)
    models = {
        "OI-TVC-23": zoo.oi_tvc(*large, **TRUE_LAGS),
        "CCM-TVC-23": zoo.ccm_tvc(*large, **TRUE_LAGS),
        "OI-6": zoo.oi(*small, **TRUE_LAGS),
        "CCM-6": zoo.ccm(*small, **TRUE_LAGS),
    }
    results = {name: workspace.fit(name, model, _PLAN) for name, model in models.items()}
    shared = {"variable": [*few["macro"], *few["financial"]], "horizon": range(_HORIZON + 1)}
    paths = {name: _with_level_of_eta(x, economy.blocks) for name, x in results.items()}
    responses = {name: impulse_responses(x, _HORIZON).sel(shared) for name, x in results.items()}
    true_path = math.e ** (truth["h"] / 2)
    true_responses = truth["responses"].sel(shared)

    figure = plot_uncertainty(paths, truth=true_path)
    workspace.figure("figure-1", "Simulation: uncertainty, and the truth.", figure, **paths)
    for shock in economy.blocks:
        shown = {name: x.sel(shock=[shock]) for name, x in responses.items()}
        figure = plot_impulse_responses(shown, truth=true_responses)
        caption = f"Simulation: responses to a {shock} shock, and the truth."
        workspace.figure(f"figure-2-{shock}", caption, figure, **shown)
    blocks = classification(results["OI-TVC-23"]).sel(variable=economy.unclassified)
    figure = plot_classification(blocks, truth=truth["s"])
    workspace.figure("figure-3", "Simulation: classification.", figure, **{"OI-TVC-23": blocks})

    ratios = {name: (x / true_path).mean("time") for name, x in paths.items()}
    errors = {name: x - true_responses for name, x in responses.items()}
    is_right = results["OI-TVC-23"]["posterior"]["s"] == truth["s"]
    claims: dict[str, tuple[Any, ...]] = {
        "OI-TVC-23 recovers both uncertainties (correlation above 0.9)": (
            partial(_tracks, truth["h"]),
            results["OI-TVC-23"]["posterior"]["h"],
        ),
        "Its 70% bands hold the true responses almost throughout (70% of them)": (
            _covers,
            errors["OI-TVC-23"],
        ),
        "It classifies each of the three variables rightly (in 80% of periods)": (
            _classifies,
            is_right,
        ),
        "CCM-TVC-23 overstates macro and understates financial uncertainty": (
            partial(_overstates, [True, False]),
            ratios["CCM-TVC-23"],
        ),
        "OI-6 and CCM-6 overstate both": (
            partial(_overstates, [True, True]),
            ratios["OI-6"],
            ratios["CCM-6"],
        ),
        "The three wrong models miss the true responses by more than OI-TVC-23": (
            partial(_first_is_nearest, list(errors)),
            *errors.values(),
        ),
    }
    for claim, (read, *draws) in claims.items():
        workspace.record(from_draws(f"Simulation: {claim}", read, *draws))


def _typical_economy(seed: int) -> SimulatedEconomy:
    """The median by B0's condition number, since the recipe can give a nearly singular one."""
    economies = [simulate_economy(seed=seed + i) for i in range(_CANDIDATES)]
    return sorted(economies, key=lambda x: np.linalg.cond(x.truth["B0"]))[_CANDIDATES // 2]


def _with_level_of_eta(result: Result, blocks: dict[str, list[str]]) -> xr.DataArray:
    """Uncertainty on the truth's scale: the data's units, and each block's mean η put into h."""
    own = xr.apply_ufunc(np.log, volatility(result, "idiosyncratic")).mean("time")
    means = [own.isel(variable=own["variable"].isin(x)).mean("variable") for x in blocks.values()]
    paths = uncertainty(result)
    return (paths * math.e ** xr.concat(means, paths["block"])).rename(paths.name)


def _tracks(truth: xr.DataArray, h: xr.DataArray) -> Assessment:
    correlation = xr.corr(median(h), truth, "time")
    return Assessment(bool((correlation > 0.9).all()), each(correlation))


def _covers(errors: xr.DataArray) -> Assessment:
    below = (errors < 0).mean(SAMPLE)
    share = float((abs(below - 0.5) <= 0.35).mean())
    return Assessment(share >= 0.7, f"{share:.0%}")


def _classifies(is_right: xr.DataArray) -> Assessment:
    shares = (is_right.mean(SAMPLE) > 0.5).mean("time").to_numpy()
    return Assessment(bool((shares >= 0.8).all()), ", ".join(f"{x:.0%}" for x in shares))


def _overstates(expected: list[bool], *ratios: xr.DataArray) -> Assessment:
    medians = [median(x) for x in ratios]
    true = all(np.array_equal(x > 1, expected) for x in medians)
    return Assessment(true, f"estimate over truth: {'; '.join(map(each, medians))}")


def _first_is_nearest(names: list[str], *errors: xr.DataArray) -> Assessment:
    sizes = xr.DataArray([float((median(x) ** 2).mean()) ** 0.5 for x in errors], {"model": names})
    return Assessment(bool(sizes[0] == sizes.min()), f"r.m.s. error: {each(sizes, '.3f')}")

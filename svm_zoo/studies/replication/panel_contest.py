"""Cross, Hou and Poon's eight panel VARs, compared by predictive likelihood and by forecasts.

Both come from one set of refits. The paper refits every quarter. Here h is filtered through the
quarters between refits, so that each still has its one-step predictive density.
"""

import math
import warnings
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from custom_steps.glue.graph import Model
from svm_zoo import zoo
from svm_zoo.data.reading.paper_panels import PaperPanel
from svm_zoo.evaluation.backtests import scored_origins
from svm_zoo.evaluation.refit_queue import Sampling
from svm_zoo.evaluation.scores import forecast_scores
from svm_zoo.studies.replication.verdicts import (
    Assessment,
    Mixing,
    from_draws,
    from_sample,
    mixing_of,
)
from svm_zoo.studies.replication.workspace import Plan, Workspace

MODELS: dict[str, Callable[..., Model]] = {
    "PVAR": zoo.pvar,
    "CSV-PVAR": zoo.csv_pvar,
    "CSVM-PVAR": zoo.csvm_pvar,
    "CSVM-PVAR-F": zoo.csvm_pvar_f,
    "CSVM-PVAR-R1": zoo.csvm_pvar_r1,
    "CSVM-PVAR-R2": zoo.csvm_pvar_r2,
    "CSVM-PVAR-R3": zoo.csvm_pvar_r3,
    "CSVM-PVAR-R4": zoo.csvm_pvar_r4,
}
_BASELINES = ["PVAR", "CSV-PVAR"]
_PLAN = Plan(chains=2, tune=200, draws=150, thin=1)
_START = "1990Q1"
_QUICK_START = "2013Q1"
_HORIZONS = [1, 2, 4, 8]
_EVERY = max(_HORIZONS)  # quarters between refits


def replicate(
    workspace: Workspace, country: str, slug: str, panel: PaperPanel, published: Mapping[str, float]
) -> None:
    every = math.ceil(_EVERY / workspace.effort)
    tests = {
        name: _backtest(workspace, f"{country}, {name}", name, panel, every) for name in MODELS
    }
    # Each quarter counts once, by the latest refit before it.
    logs = {name: x["filtered"].isel(horizon=slice(every)) for name, x in tests.items()}
    chosen = max(published, key=published.__getitem__)
    mixing = {name: _typical_mixing(x) for name, x in logs.items()}

    rows = {name: _evidence(logs, name, published) | mixing[name]._asdict() for name in MODELS}
    caption = (
        f"{country}: log predictive likelihood from {_QUICK_START if workspace.quick else _START}, "
        f"refitting every {every} quarters. The paper's is of its whole sample."
    )
    table = pd.DataFrame.from_dict(rows, orient="index").reset_index(names="model")
    workspace.table(
        f"{slug}-likelihoods", caption, table.rename(columns={"rhat": "R-hat", "ess": "ESS"})
    )
    for claim, winners, losers in (
        ("a CSVM model is likelier than PVAR and CSV-PVAR", list(MODELS)[2:], _BASELINES),
        (f"{chosen} is the likeliest", [chosen], [x for x in MODELS if x != chosen]),
        ("CSVM-PVAR is likelier than CSVM-PVAR-F", ["CSVM-PVAR"], ["CSVM-PVAR-F"]),
    ):
        names = [*winners, *losers]
        read = partial(_best_wins, names, len(winners))
        draws = [logs[x] for x in names]
        worst = _worst(mixing, names)
        workspace.record(from_draws(f"{country}: {claim}", read, *draws, mixing=worst))

    local = {name: x.sel(variable=list(panel.blocks.values())[1]) for name, x in tests.items()}
    scores = {
        name: forecast_scores(x, local["PVAR"]).sel(horizon=_HORIZONS) for name, x in local.items()
    }
    table = pd.concat({name: x.to_dataframe() for name, x in scores.items()}, names=["model"])
    caption = f"{country}: forecasts against PVAR's, from {local['PVAR'].sizes['origin']} origins."
    workspace.table(f"{slug}-forecasts", caption, table.reset_index())
    for baseline in _BASELINES:
        ours, theirs = (local[name]["crps"] for name in (chosen, baseline))
        gains = ((theirs - ours) / theirs.mean("origin")).mean(("horizon", "variable")).to_numpy()
        claim = f"{country}: {chosen} forecasts the local series better than {baseline}"
        numbers = f"CRPS is {1 - gains.mean():.2f} of {baseline}'s"
        workspace.record(from_sample(claim, numbers, gains, _worst(mixing, [chosen, baseline])))


def _backtest(
    workspace: Workspace, label: str, name: str, panel: PaperPanel, every: int
) -> xr.Dataset:
    build = partial(MODELS[name], blocks=panel.blocks)
    how = Sampling.of(workspace.refitting(label, _PLAN))
    start = _QUICK_START if workspace.quick else _START
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the table has R-hat
        return scored_origins(build, panel.data, start, _EVERY, every, how, filtered=True)


def _log_likelihood(logs: xr.DataArray) -> float:
    pooled = logs.stack(sample=("chain", "draw")).to_numpy()
    return float(np.nansum(special.logsumexp(pooled, axis=-1) - np.log(pooled.shape[-1])))


def _evidence(
    logs: Mapping[str, xr.DataArray], name: str, published: Mapping[str, float]
) -> dict[str, float]:
    ours = _log_likelihood(logs[name])
    chains = [_log_likelihood(logs[name].sel(chain=[x])) for x in logs[name]["chain"].to_numpy()]
    return {
        "log likelihood": ours,
        "gap between chains": float(np.ptp(chains)),
        "less PVAR's": ours - _log_likelihood(logs["PVAR"]),
        "the paper's, less PVAR's": published[name] - published["PVAR"],
    }


def _typical_mixing(logs: xr.DataArray) -> Mixing:
    """The median refit's, for the density of the quarters that it predicts."""
    each = [mixing_of(x) for x in logs.sum("horizon").transpose("origin", ...)]
    return Mixing(*map(float, np.median(each, axis=0)))


def _worst(mixing: Mapping[str, Mixing], names: list[str]) -> Mixing:
    return Mixing(max(mixing[x].rhat for x in names), min(mixing[x].ess for x in names))


def _best_wins(names: list[str], winners: int, *logs: xr.DataArray) -> Assessment:
    """The best of the first ``winners`` beats the best of the rest."""
    values = pd.Series(map(_log_likelihood, logs), names)
    first = values.iloc[:winners].idxmax()
    second = values.iloc[winners:].idxmax()
    gap = values[first] - values[second]
    return Assessment(bool(gap > 0), f"{first} less {second}: {gap:.1f} log points")

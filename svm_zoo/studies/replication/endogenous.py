"""Carriero, Clark and Marcellino on endogenous uncertainty: the quarterly and monthly VARs."""

from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from svm_zoo import zoo
from svm_zoo.analysis.responses import impulse_responses
from svm_zoo.data.reading.paper_panels import load_panel
from svm_zoo.parts.observed_index import Restriction
from svm_zoo.plots.responses import plot_impulse_responses
from svm_zoo.plots.style import SAMPLE
from svm_zoo.studies.replication import bivariate, monte_carlo
from svm_zoo.studies.replication.densities import plot_densities
from svm_zoo.studies.replication.readings import median, sign, signed
from svm_zoo.studies.replication.verdicts import Assessment, from_draws
from svm_zoo.studies.replication.workspace import Plan, Workspace

TITLE = zoo.endogenous_uncertainty.CITATION
_INDEXES = {"macro": "JLN macro", "financial": "VIXCLSx"}
_FIRST_FIGURE = {"macro": 7, "financial": 10}
_RESTRICTIONS: dict[str, Restriction] = {"free": None, "ψ = 0": "psi", "φ = 0": "phi"}
_BAND = 0.9
# Without φ or ψ the other is well identified, and a short run will do.
_RESTRICTED_PLAN = Plan(chains=2, tune=200, draws=250, thin=2)


class _Var(NamedTuple):
    frequency: str
    data: pd.DataFrame
    variables: list[str]
    real: int  # the first so many variables measure activity
    horizon: int
    plan: Plan


def replicate(workspace: Workspace) -> None:
    quarterly, economy = _quarterly(workspace)
    monthly, blocks, _ = load_panel("us-monthly", workspace.data)
    for kind, index in _INDEXES.items():
        bivariate.replicate(workspace, quarterly.dropna(subset=index), kind, index)
    monte_carlo.replicate(workspace)
    systems = (
        _Var("quarterly", quarterly, economy, 4, 12, Plan(2, 300, 500, 4)),
        _Var("monthly", monthly, blocks["economy"], 5, 36, Plan(2, 400, 400, 8)),
    )
    for kind, system in product(_INDEXES, systems):
        _replicate_var(workspace, system, kind)


def _quarterly(workspace: Workspace) -> tuple[pd.DataFrame, list[str]]:
    """With the log of the VIX's mean over each quarter, from the monthly series' start."""
    data, blocks, _ = load_panel("us-quarterly", workspace.data)
    vix = np.exp(load_panel("us-monthly", workspace.data, end="2017-06").data["VIXCLSx"])
    return data.assign(VIXCLSx=np.log(vix.groupby(vix.index.asfreq("Q")).mean())), blocks["economy"]


def _replicate_var(workspace: Workspace, system: _Var, kind: str) -> None:
    title = f"{system.frequency.title()} VAR, {kind}"
    results = {}
    index = _INDEXES[kind]
    data = system.data.dropna(subset=index)
    for label, restrict in _RESTRICTIONS.items():
        model = zoo.endogenous(data, index, variables=system.variables, restrict=restrict)
        plan = (
            _RESTRICTED_PLAN if restrict else system.plan.longer(bivariate.FREE_RUN_LENGTHS[kind])
        )
        results[label] = workspace.fit(f"{title}, {restrict or 'neither'} zero", model, plan)

    posterior = results["free"]["posterior"]
    number = _FIRST_FIGURE[kind]
    for name in "phi", "psi", "beta":
        shown = {"free": posterior[name]}
        file = f"figure-{f'6-{kind}' if name == 'beta' else number}-{system.frequency}-{name}"
        workspace.figure(file, f"{title}: posteriors of {name}.", plot_densities(shown), **shown)
    responses = {
        k: impulse_responses(x, system.horizon, cumulative=True) for k, x in results.items()
    }
    for offset, label in enumerate(list(_RESTRICTIONS)[1:], 1):
        shown = {name: responses[name] for name in ("free", label)}
        caption = f"{title}: cumulated responses, free and with {label}."
        workspace.figure(
            f"figure-{number + offset}-{system.frequency}",
            caption,
            plot_impulse_responses(shown),
            **shown,
        )

    real = posterior["phi"].isel(variable=slice(system.real))
    workspace.record(
        from_draws(f"{title}: uncertainty depresses activity at once", _depresses, real)
    )
    expected = kind == "financial"
    claim = (
        "endogenous (two or more ψ are not zero)"
        if expected
        else "exogenous (at most one ψ is not zero)"
    )
    read = partial(_is_endogenous, expected)
    workspace.record(from_draws(f"{title}: uncertainty is {claim}", read, posterior["psi"]))
    if expected and "S&P 500" in system.variables:
        claim = f"{title}: ψ is positive for stock prices"
        workspace.record(
            from_draws(claim, signed(1, _BAND, 3), posterior["psi"].sel(variable=["S&P 500"]))
        )
    claim = f"{title}: φ = 0 changes the responses more than ψ = 0 does"
    workspace.record(from_draws(claim, _second_moves_more, *responses.values()))


def _depresses(phi: xr.DataArray) -> Assessment:
    negative = int((sign(phi, _BAND) < 0).sum())
    count = phi.sizes["variable"]
    return Assessment(2 * negative > count, f"φ is below zero for {negative} of {count} series")


def _is_endogenous(expected: bool, psi: xr.DataArray) -> Assessment:
    signs = sign(psi, _BAND).to_series()
    named = [f"{name} ({'+' if x > 0 else '−'})" for name, x in signs[signs != 0].items()]
    return Assessment(
        (len(named) >= 2) == expected, f"ψ is not zero for {', '.join(named) or 'none'}"
    )


def _second_moves_more(free: xr.DataArray, *restricted: xr.DataArray) -> Assessment:
    gaps = (abs(median(x) - median(free)) / free.std(SAMPLE) for x in restricted)
    no_psi, no_phi = (float(gap.mean()) for gap in gaps)
    return Assessment(
        no_phi > no_psi, f"by {no_phi:.2f} and {no_psi:.2f} posterior s.d. on average"
    )

"""Caldara, Scotti and Zhong: the uncertainty of GDP growth and of the credit spread."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from custom_steps.kernels import Array
from svm_zoo import zoo
from svm_zoo.analysis.bounds import bounded
from svm_zoo.analysis.draws import Chunk, Draws
from svm_zoo.analysis.simulation import as_sampled
from svm_zoo.analysis.states import uncertainty
from svm_zoo.data.reading.publishers import read_fred
from svm_zoo.data.reading.sources import Files
from svm_zoo.model.laws import Noise
from svm_zoo.plots.states import plot_uncertainty
from svm_zoo.plots.style import SAMPLE
from svm_zoo.studies.replication.verdicts import Assessment, from_draws, mixing_of
from svm_zoo.studies.replication.workspace import Plan, Workspace

TITLE = zoo.correlated.CITATION
_PLAN = Plan(chains=4, tune=250, draws=500, thin=4)
_NEAR = 0.2  # of a published figure
# By the quarters that are averaged: GDP's mean uncertainty, the spread's, and their correlation.
_PUBLISHED = {1: (2.97, 0.26, 0.40), 4: (2.05, 0.36, 0.58)}


def table(files: Files) -> pd.DataFrame:
    raw = read_fred(files("fred-qd"), transform=False)
    growth = 400 * np.log(raw["GDPC1"]).diff()
    return pd.DataFrame({"GDP": growth, "spread": raw["BAA10YM"]}).dropna().loc[:"2019"]


def replicate(workspace: Workspace) -> None:
    result = workspace.fit("US", zoo.correlated_svm(table(Files(workspace.data, None))), _PLAN)
    volatility = uncertainty(result)
    figure = plot_uncertainty(volatility, recessions=workspace.recessions)
    workspace.figure("volatility", "The s.d. of each series' shock.", figure, ours=volatility)
    draws = Draws(result)
    mixing = mixing_of(draws["h"])
    for quarters, (*means, correlation) in _PUBLISHED.items():
        futures = _futures(draws, quarters, workspace.seed).sel(time=slice("1973", None))
        ahead = "the next quarter" if quarters == 1 else "the next year's average"
        for name, mean in zip(draws.variables, means, strict=True):
            claim = f"The predictive s.d. of {name} for {ahead} averages {mean} from 1973"
            read = partial(_has_mean, mean)
            workspace.record(from_draws(claim, read, futures.sel(variable=name), mixing=mixing))
        claim = f"The two uncertainties for {ahead} correlate {correlation:.2f}"
        workspace.record(
            from_draws(claim, partial(_correlate, correlation), futures, mixing=mixing)
        )


def _futures(draws: Draws, quarters: int, seed: int) -> xr.DataArray:
    """For each draw and date, one future's average over the next quarters."""
    noise = Noise(np.random.default_rng(seed))
    dates = len(draws.time)

    def averages(chunk: Chunk) -> Array:
        origin = bounded(as_sampled(chunk, 1 + np.arange(dates), quarters), chunk)
        return np.asarray(origin.run(origin.draw_future(dates, noise)).y.mean(axis=0))

    return draws.label(draws.map(averages), "future", time=draws.time, variable=draws.variables)


def _near(published: float, ours: float) -> Assessment:
    return Assessment(abs(ours / published - 1) < _NEAR, f"{ours:.2f}")


def _has_mean(published: float, futures: xr.DataArray) -> Assessment:
    return _near(published, float(futures.std(SAMPLE).mean()))


def _correlate(published: float, futures: xr.DataArray) -> Assessment:
    return _near(published, float(np.corrcoef(futures.std(SAMPLE).T)[0, 1]))

"""The corrigendum to Carriero, Clark and Marcellino (2018): its Figures 1 to 6."""

import numpy as np
import xarray as xr

from svm_zoo import zoo
from svm_zoo.analysis.decompositions import historical_decomposition
from svm_zoo.analysis.forecasts import forecast
from svm_zoo.analysis.responses import impulse_responses
from svm_zoo.analysis.shocks import uncertainty_shocks
from svm_zoo.analysis.states import uncertainty
from svm_zoo.analysis.volatility import common_volatility_share, volatility
from svm_zoo.data.reading.paper_panels import load_panel
from svm_zoo.model.results import Result
from svm_zoo.plots.decompositions import plot_historical_decomposition
from svm_zoo.plots.forecasts import plot_forecast
from svm_zoo.plots.responses import plot_impulse_responses
from svm_zoo.plots.states import plot_uncertainty, plot_volatility
from svm_zoo.plots.style import SAMPLE
from svm_zoo.studies.replication import readings
from svm_zoo.studies.replication.readings import each, hurts, interval, median, signed
from svm_zoo.studies.replication.verdicts import Assessment, from_draws
from svm_zoo.studies.replication.workspace import Plan, Workspace

TITLE = zoo.corrigendum.CITATION
_PLAN = Plan(chains=4, tune=600, draws=500, thin=12)
_TIGHT_PLAN = Plan(chains=2, tune=600, draws=500, thin=6)
_ACTIVITY = ["INDPRO", "PAYEMS", "UNRATE", "CUMFNS", "DPCERA3M086SBEA", "CMRMTSPLx"]
_SHOWN = [*_ACTIVITY, "HOUST", "PERMIT", "PCEPI", "FEDFUNDS", "S&P 500", "BAA_GS10"]
_MOSTLY_COMMON = {"INDPRO": True, "DPCERA3M086SBEA": False, "WPSFD49207": False, "FEDFUNDS": False}
_RECESSION = slice("2007-12", "2009-06")
_ORIGIN = "2007-11"
_MONTHS = 61


def replicate(workspace: Workspace) -> None:
    data, blocks, _ = load_panel("us30-ism", workspace.data)
    for view, priors in workspace.with_and_without_loose(zoo.CORRIGENDUM_PRIORS):
        plan = _TIGHT_PLAN if view.is_tight else _PLAN
        result = view.fit("CCM", zoo.ccm_loadings(data, blocks, priors=priors), plan)
        for part in _uncertainty, _volatilities, _responses, _history, _scenario:
            part(view, result)


def _uncertainty(workspace: Workspace, result: Result) -> None:
    paths = uncertainty(result)
    figure = plot_uncertainty(paths, recessions=workspace.recessions)
    workspace.figure("figure-1", "Uncertainty.", figure, CCM=paths)
    claim = "The two uncertainties are modestly correlated, at about 0.3 (0.1 to 0.5)"
    workspace.record(from_draws(claim, _modestly_correlated, paths))
    financial = paths.sel(block="financial")
    crash, before = (financial.sel(time=x).mean("time") for x in ("1987-10", "1986"))
    claim = "Financial uncertainty rises at the crash of October 1987"
    workspace.record(from_draws(claim, _above_one, crash / before))


def _volatilities(workspace: Workspace, result: Result) -> None:
    shown = {
        "reduced form": volatility(result).sel(variable=_SHOWN),
        "idiosyncratic": volatility(result, "idiosyncratic").sel(variable=_SHOWN),
    }
    figure = plot_volatility(shown, recessions=workspace.recessions)
    workspace.figure("figure-2", "Volatilities.", figure, **shown)
    claim = (
        "Volatility is mostly common for output, and not for spending, the PPI or the funds rate"
    )
    shares = common_volatility_share(result).sel(variable=list(_MOSTLY_COMMON))
    workspace.record(from_draws(claim, _common_where_published, shares))


def _responses(workspace: Workspace, result: Result) -> None:
    responses = readings.level_responses(result, _SHOWN)
    for number, shock in (3, "macro"), (4, "financial"):
        shown = responses.sel(shock=[shock])
        caption = f"Responses of levels to a {shock} shock, in per cent for series in logs."
        workspace.figure(f"figure-{number}", caption, plot_impulse_responses(shown), CCM=shown)
        gains = readings.activity(responses, _ACTIVITY).sel(shock=shock)
        workspace.record(from_draws(f"A {shock} shock lowers activity", hurts, gains))
    later = responses.sel(horizon=readings.JUDGED_AT)
    for claim, shock, names, expected in (
        ("leaves consumer prices unchanged", "macro", ["PCEPI"], 0),
        ("lowers the funds rate and stock prices", "macro", ["FEDFUNDS", "S&P 500"], -1),
        ("leaves housing unchanged", "financial", ["HOUST", "PERMIT"], 0),
        ("lowers stock prices", "financial", ["S&P 500"], -1),
    ):
        draws = later.sel(shock=shock, variable=names)
        workspace.record(from_draws(f"A {shock} shock {claim}", signed(expected), draws))
    own = impulse_responses(result, 12, of="h").sel(shock="macro", block="macro")
    claim = "A macro shock to uncertainty dies out in about a year (to a quarter of its peak)"
    workspace.record(from_draws(claim, _has_died_out, own.sel(horizon=12) / own.max("horizon")))


def _history(workspace: Workspace, result: Result) -> None:
    parts = historical_decomposition(result, draws=True)
    parts = parts.sel(time=slice("2003", None), variable=_SHOWN)
    middle = median(parts)
    figure = plot_historical_decomposition(middle, recessions=workspace.recessions)
    workspace.figure("figure-5", "Historical decomposition: posterior medians.", figure, CCM=middle)
    sizes = parts.drop_sel(shock="baseline").std("time").sel(variable=_ACTIVITY)
    ratios = sizes.drop_sel(shock="other").max("shock") / sizes.sel(shock="other", drop=True)
    claim = "From 2003 the VAR's own shocks move activity more than either uncertainty's"
    workspace.record(from_draws(claim, _all_below_one, ratios))


def _scenario(workspace: Workspace, result: Result) -> None:
    shocks = uncertainty_shocks(result).sel(time=_RECESSION)
    scenarios = {"baseline": None, "with the shocks": shocks}
    paths = {
        name: forecast(result, _MONTHS, workspace.seed, origin=_ORIGIN, shocks=x, levels=True)
        .sel(variable=_SHOWN)
        .drop_vars("explosive")
        for name, x in scenarios.items()
    }
    finite = np.all([np.isfinite(x).all(axis=(0, 2, 3)) for x in paths.values()], axis=0)
    paths = {name: x.isel(draw=finite) for name, x in paths.items()}
    caption = (
        "Levels forecast from November 2007, and with the recession's uncertainty shocks. Left out "
        f"of each chain, since a path overflows: {(~finite).sum()} of {len(finite)} draws."
    )
    workspace.figure("figure-6", caption, plot_forecast(paths, bands=[0.7]), **paths)
    ends = [x.isel(time=readings.JUDGED_AT - 1).sel(variable=_ACTIVITY) for x in paths.values()]
    baseline, shocked = (readings.as_gains(100 * x / median(ends[0])) for x in ends)
    claim = "The recession's uncertainty shocks shift the forecast of activity down"
    workspace.record(from_draws(claim, hurts, shocked - baseline))
    claim = "They lower its 15th percentile more than its 85th"
    workspace.record(from_draws(claim, _rotates_down, baseline, shocked))


def _modestly_correlated(paths: xr.DataArray) -> Assessment:
    macro, financial = median(paths).transpose("block", ...)
    correlation = float(xr.corr(macro, financial, "time"))
    return Assessment(0.1 <= correlation <= 0.5, f"{correlation:.2f}")


def _above_one(ratio: xr.DataArray) -> Assessment:
    return Assessment(bool(readings.sign(ratio - 1) > 0), f"{interval(ratio)} times that of 1986")


def _common_where_published(shares: xr.DataArray) -> Assessment:
    true = list((median(shares) > 0.5).to_numpy()) == list(_MOSTLY_COMMON.values())
    return Assessment(true, f"common share: {each(median(shares), '.0%')}")


def _has_died_out(left: xr.DataArray) -> Assessment:
    return Assessment(bool(median(left) <= 0.25), f"{interval(left)} of the peak is left")


def _all_below_one(ratios: xr.DataArray) -> Assessment:
    largest = float(median(ratios).max())
    return Assessment(largest < 1, f"the ratio of their s.d. is at most {largest:.2f}")


def _rotates_down(baseline: xr.DataArray, shocked: xr.DataArray) -> Assessment:
    low, high = shocked.quantile([0.15, 0.85], SAMPLE) - baseline.quantile([0.15, 0.85], SAMPLE)
    count = int((low.to_numpy() < high.to_numpy()).sum())
    quoted = f"{_ACTIVITY[0]} {float(low[0]):.1f}% and {float(high[0]):.1f}%"
    return Assessment(2 * count > len(low), f"in {count} of {len(low)} series; {quoted}")

"""Davidson, Hou and Koop (2025): the simulation study, the six US models, and the prior's part."""

from collections.abc import Mapping
from itertools import combinations

import xarray as xr

from svm_zoo import zoo
from svm_zoo.analysis.states import classification, uncertainty
from svm_zoo.data.reading.paper_panels import PaperPanel, load_panel
from svm_zoo.model.priors import Priors
from svm_zoo.model.results import Result
from svm_zoo.plots.responses import plot_impulse_responses
from svm_zoo.plots.states import plot_classification, plot_uncertainty
from svm_zoo.plots.style import SAMPLE
from svm_zoo.studies.replication import readings, simulation_study
from svm_zoo.studies.replication.readings import does_not_hurt, each, hurts, median
from svm_zoo.studies.replication.verdicts import Assessment, from_draws
from svm_zoo.studies.replication.workspace import Plan, Workspace

TITLE = zoo.order_invariant.CITATION
_MAIN = "OI-TVC-43"
MAIN_PLAN = Plan(chains=4, tune=800, draws=250, thin=12)
_PLAN = Plan(chains=2, tune=800, draws=250, thin=8)
_WITH_FOUR = _PLAN._replace(chains=4)
_LAG_PRIOR = "own_lag_variance", "cross_lag_variance", "lag_decay"
OTHER_PRIORS = {
    "in_mean_variance 0.012": Priors(in_mean_variance=0.012),
    "in_mean_variance 0.5": Priors(in_mean_variance=0.5),
    "the working paper's lags": Priors(
        **{name: getattr(zoo.WORKING_PAPER_PRIORS, name) for name in _LAG_PRIOR}
    ),
}
ACTIVITY = ["INDPRO", "PAYEMS", "UNRATE", "AMDMNOx", "CES0600000008"]
_SHOWN = [
    *ACTIVITY,
    "DPCERA3M086SBEA",
    "HOUST",
    "PCEPI",
    "FEDFUNDS",
    "S&P 500",
    "BAA_GS10",
    "Mkt-RF",
]
_USUALLY_FINANCIAL = ["FEDFUNDS", "S&P 500", "BAA_GS10", "T1YFFM", "AAAFFM", "TB3SMFFM"]
_USUALLY_MACRO = ["M1SL", "M2SL", "BOGMBASE", "BUSLOANS", "NONREVSL", "DTCTHFNM", "HOUSE"]
_UNCERTAINTY_FIGURES = {
    "4": ["CCM-30", "OI-30", _MAIN],
    "7": ["CCM-30", "CCM-TVC-43", "CCM-TVC-RO-43"],
    "17": [_MAIN, "OI-TVC-RO-43"],
}
_RESPONSE_FIGURES = {
    "5": ["OI-30", _MAIN],
    "6": ["OI-30", "CCM-30"],
    "8": ["CCM-30", "CCM-TVC-43", "CCM-TVC-RO-43"],
    "17": [_MAIN, "OI-TVC-RO-43"],
}

Arrays = Mapping[str, xr.DataArray]


def replicate(workspace: Workspace) -> None:
    large, (data, blocks, _) = (load_panel(name, workspace.data) for name in ("us43", "us30"))
    simulation_study.replicate(workspace)
    results = {
        _MAIN: workspace.fit(_MAIN, zoo.oi_tvc(*large), MAIN_PLAN),
        "OI-30": workspace.fit("OI-30", zoo.oi(data, blocks), _WITH_FOUR),
        "CCM-30": workspace.fit("CCM-30", zoo.ccm(data, blocks), _PLAN),
        "CCM-TVC-43": workspace.fit("CCM-TVC-43", zoo.ccm_tvc(*large), _WITH_FOUR),
        "CCM-TVC-RO-43": workspace.fit("CCM-TVC-RO-43", zoo.ccm_tvc(*large, reverse=True), _PLAN),
        "OI-TVC-RO-43": workspace.fit("OI-TVC-RO-43", zoo.oi_tvc(*large, reverse=True), _PLAN),
    }
    paths = {name: uncertainty(x) for name, x in results.items()}
    responses = {name: readings.level_responses(x, _SHOWN) for name, x in results.items()}
    _draw(workspace, paths, responses)
    _judge_uncertainty(workspace, paths)
    _judge_effects(
        workspace, {name: readings.activity(x, ACTIVITY) for name, x in responses.items()}
    )
    _classification(workspace, results[_MAIN], large.unclassified)
    _vary_the_prior(workspace, large, responses[_MAIN])


def _draw(workspace: Workspace, paths: Arrays, responses: Arrays) -> None:
    for number, names in _UNCERTAINTY_FIGURES.items():
        shown = {name: paths[name] for name in names}
        figure = plot_uncertainty(shown, recessions=workspace.recessions)
        workspace.figure(f"figure-{number}", f"Uncertainty in {', '.join(names)}.", figure, **shown)
    for number, names in _RESPONSE_FIGURES.items():
        _draw_responses(workspace, f"figure-{number}", {name: responses[name] for name in names})


def _draw_responses(workspace: Workspace, name: str, responses: Arrays) -> None:
    for shock in "macro", "financial":
        shown = {model: x.sel(shock=[shock]) for model, x in responses.items()}
        caption = f"Responses of levels to a {shock} shock, in per cent for series in logs."
        workspace.figure(f"{name}-{shock}", caption, plot_impulse_responses(shown), **shown)


def _judge_uncertainty(workspace: Workspace, paths: Arrays) -> None:
    claim = "CCM-30, OI-30 and OI-TVC-43 give similar uncertainty (correlations above 0.8)"
    workspace.record(
        from_draws(claim, _alike, *(paths[name] for name in _UNCERTAINTY_FIGURES["4"]))
    )
    peak, before = (paths[_MAIN].sel(time=year) for year in ("2020", "2019"))
    claim = (
        "In OI-TVC-43 the rise of macro uncertainty in 2020 dwarfs the financial (twice as much)"
    )
    workspace.record(from_draws(claim, _macro_dwarfs, peak.max("time") / before.mean("time") - 1))
    levels = [paths[x].sel(block="financial").mean("time") for x in _UNCERTAINTY_FIGURES["7"]]
    claim = (
        "Financial uncertainty is lower in CCM-TVC-43 than in CCM-30, or with the order reversed "
        "(by 5%)"
    )
    workspace.record(from_draws(claim, _middle_is_lowest, *levels))


def _judge_effects(workspace: Workspace, gains: Arrays) -> None:
    for model, shock, is_harmful in (
        ("OI-30", "macro", True),
        ("OI-30", "financial", True),
        ("CCM-30", "macro", True),
        ("CCM-30", "financial", True),
        (_MAIN, "macro", False),
        (_MAIN, "financial", True),
        ("CCM-TVC-43", "financial", False),
        ("CCM-TVC-RO-43", "financial", True),
    ):
        verb, read = ("hurts", hurts) if is_harmful else ("does not hurt", does_not_hurt)
        claim = f"{model}: {shock} uncertainty {verb}"
        workspace.record(from_draws(claim, read, gains[model].sel(shock=shock)))
    claim = "Financial uncertainty hurts more in OI-30 than in CCM-30"
    pair = (gains[name].sel(shock="financial") for name in ("OI-30", "CCM-30"))
    workspace.record(from_draws(claim, _first_falls_further, *pair))
    claim = "Reversing the variables leaves OI-TVC-43's responses as they are (within half an s.d.)"
    workspace.record(from_draws(claim, _same, gains[_MAIN], gains["OI-TVC-RO-43"]))


def _classification(workspace: Workspace, result: Result, unclassified: list[str]) -> None:
    blocks = classification(result).sel(variable=unclassified)
    figure = plot_classification(blocks, kind="heat map", recessions=workspace.recessions)
    workspace.figure("figure-9", "Classification in OI-TVC-43.", figure, **{_MAIN: blocks})
    for claim, names, is_macro in (
        (
            "The funds rate, stock prices and spreads are mostly financial",
            _USUALLY_FINANCIAL,
            False,
        ),
        ("Money, credit and house prices are mostly macro", _USUALLY_MACRO, True),
    ):
        shares = readings.time_in_macro(result, names)
        workspace.record(from_draws(claim, readings.mostly_macro(is_macro), shares))


def _vary_the_prior(workspace: Workspace, panel: PaperPanel, main: xr.DataArray) -> None:
    responses = {"the defaults": main}
    for name, priors in OTHER_PRIORS.items():
        result = workspace.fit(f"{_MAIN}, {name}", zoo.oi_tvc(*panel, priors=priors), _PLAN)
        responses[name] = readings.level_responses(result, _SHOWN)
    _draw_responses(workspace, "prior", responses)
    for name, x in responses.items():
        claim = f"The headline under {name}: in OI-TVC-43 only financial uncertainty hurts"
        workspace.record(from_draws(claim, _only_financial_hurts, readings.activity(x, ACTIVITY)))


def _alike(*paths: xr.DataArray) -> Assessment:
    pairs = combinations(map(median, paths), 2)
    least = xr.concat([xr.corr(*pair, "time") for pair in pairs], "pair").min("pair")
    return Assessment(bool((least > 0.8).all()), f"least correlation: {each(least)}")


def _macro_dwarfs(rises: xr.DataArray) -> Assessment:
    macro, financial = rise = median(rises)
    return Assessment(bool(macro > 2 * financial), f"peak over 2019: {each(rise, '+.0%')}")


def _middle_is_lowest(*levels: xr.DataArray) -> Assessment:
    small, large, turned = (float(median(x)) for x in levels)
    numbers = f"mean level {large:.2f}; CCM-30 {small:.2f}; reversed {turned:.2f}"
    return Assessment(large < 0.95 * min(small, turned), numbers)


def _first_falls_further(first: xr.DataArray, second: xr.DataArray) -> Assessment:
    further = int((median(first) < median(second)).sum())
    count = first.sizes["variable"]
    quoted = " against ".join(f"{float(median(x)[0]):.2f}" for x in (first, second))
    return Assessment(
        2 * further > count, f"in {further} of {count} series; {ACTIVITY[0]} {quoted}"
    )


def _same(first: xr.DataArray, second: xr.DataArray) -> Assessment:
    gap = float((abs(median(first) - median(second)) / first.std(SAMPLE)).max())
    return Assessment(gap < 0.5, f"the medians differ by at most {gap:.2f} posterior s.d.")


def _only_financial_hurts(gains: xr.DataArray) -> Assessment:
    macro, financial = (hurts(gains.sel(shock=shock)) for shock in ("macro", "financial"))
    numbers = f"macro: {macro.numbers}. Financial: {financial.numbers}"
    return Assessment(financial.true and not macro.true, numbers)

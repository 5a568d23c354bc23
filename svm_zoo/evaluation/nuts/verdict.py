"""Whether two runs have converged, and whether they describe one posterior."""

import math
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from custom_steps.glue.graph import Model
from custom_steps.kernels import Array
from svm_zoo.analysis import free_variables
from svm_zoo.analysis.convergence import rhat_and_ess, standard_errors
from svm_zoo.analysis.diagnosis import ESS, RHAT
from svm_zoo.analysis.draws import Draws
from svm_zoo.analysis.states import time_shares
from svm_zoo.data import checks
from svm_zoo.model.markup import as_html
from svm_zoo.model.results import Result, group
from svm_zoo.model.variables import own_variables

SAMPLERS = {"custom": "the custom steps", "nuts": "NUTS"}
AS_BUILT = "as_built"
TITLES = SAMPLERS | {AS_BUILT: "NUTS on the model as built"}
_WITHOUT_MEANS = "B0_tau", "B0_lambda", "tail", "outlier_size"
_AS_SHARES = "s", "s_constant"
_CONSTANT = "one value in every draw"
_MOST_DIVERGENT = 0.01
_FALSE_ALARMS = 0.001
_LEAST_LIMIT = 4.0  # the standard errors are estimates too
_APART = 1.5  # an R-hat that more draws seldom mend
_MOST_GROWTH = 4


@dataclass(frozen=True, repr=False)
class Comparison:
    """What ``compare_with_nuts`` finds. Print it for a short report.

    ``outcome`` is ``"agree"``, ``"disagree"`` or ``"inconclusive"``. ``details`` has a row for each
    element of each variable: both samplers' means, s.d.s, R-hat and ESS per second. Its ``gap`` is
    between the means, and its ``spread_gap`` between the mean absolute deviations. Both are in
    Monte Carlo standard errors, and must be within ``limit``. ``summary`` has a row for each
    variable, and ``results`` holds each sampler's last run. Seconds count that run's tuning and
    sampling in all its chains, and not compiling. ``not_compared`` has the other free variables,
    each with its reason. The outcome says nothing of those.

    ``samplers`` has a row for each run: its share of divergent trajectories, their mean tree depth,
    its largest R-hat, and its median and least ESS a second. The run of NUTS on the model as built
    is called ``"as_built"`` there, in ``details`` and in ``results``, and has no part in the
    outcome.
    """

    outcome: str
    verdict: str
    limit: float
    summary: pd.DataFrame
    details: pd.DataFrame
    results: dict[str, Result]
    not_compared: dict[str, str] = field(default_factory=dict)

    @property
    def samplers(self) -> pd.DataFrame:
        rows = {}
        for name, result in self.results.items():
            statistics = group(result, "sample_stats")
            speeds = self.details[f"ess_per_second_{name}"]
            row = {
                "draws": result["posterior"].sizes["draw"],
                "divergent": np.nan,
                "tree_depth": np.nan,
            }
            if name != "custom":
                row["divergent"] = float(statistics["diverging"].mean())
                row["tree_depth"] = float(np.ceil(np.log2(statistics["n_steps"] + 1)).mean())
            row["rhat"] = self.details[f"rhat_{name}"].max()
            rows[name] = row | {"median_ess_per_second": speeds.median(), "least": speeds.min()}
        return pd.DataFrame.from_dict(rows, orient="index")

    def __repr__(self) -> str:
        verdict = "\n".join(textwrap.fill(line, 100) for line in self.verdict.splitlines())
        tables = (x.round(2).to_string(na_rep="") for x in (self.samplers, self.summary))
        return "\n\n".join([verdict, *tables])

    def _repr_html_(self) -> str:
        return as_html(self.verdict, self.samplers.round(2)) + as_html("", self.summary.round(2))


class Measured(NamedTuple):
    result: Result
    table: pd.DataFrame  # a row for each element
    divergent: float  # the share of trajectories

    @property
    def unsettled(self) -> list[str]:
        """The variables that have not converged, the worst first."""
        table = self.table[~((self.table["rhat"] <= RHAT) & (self.table["ess"] >= ESS))]
        return list(table.sort_values("ess").index.unique("variable"))

    @property
    def diverges(self) -> bool:
        return self.divergent > _MOST_DIVERGENT

    @property
    def trouble(self) -> str:
        """What keeps it from being judged, to follow a sampler's name; empty if nothing does."""
        rhat = self.table["rhat"].max()
        ess = self.table["ess"].min()
        found = []
        names = self.unsettled
        if names:
            figures = f"R-hat up to {rhat:.2f}, ESS down to {ess:.0f}"
            found.append(f"did not converge on {checks.listed(names)} ({figures})")
        if self.diverges:
            slowest = self.table["ess"].idxmin()[0]
            found.append(f"diverged in {self.divergent:.1%} of its trajectories")
            found[-1] += f", and was slowest on {slowest!r}" if not names else ""
        return ", and ".join(found)

    def shortfall(self) -> int:
        """The factor on the draws that should be enough."""
        needed = 1.5 * ESS / max(self.table["ess"].min(), 1)
        return int(np.clip(math.ceil(needed), 2, _MOST_GROWTH))


def scales(model: Model) -> dict[str, str]:
    """The library's variables that are not compared, with the reason."""
    names = {x.name for x in model.free_RVs} - {x.name for x in own_variables(model)}
    return {x: "a scale whose mean need not exist" for x in _WITHOUT_MEANS if x in names}


def compared_names(model: Model) -> list[str]:
    """The library's states count by their shares of time."""
    own = own_variables(model)
    left_out = (*_WITHOUT_MEANS, *_AS_SHARES)
    return [x.name for x in model.free_RVs if x in own or x.name not in left_out]


def quantities(result: Result, names: list[str]) -> dict[str, xr.DataArray]:
    """These variables, and each unclassified variable's share of time in each block."""
    draws = Draws(result)
    found = {name: draws.posterior[name] for name in names}
    return found | ({"s": time_shares(draws)} if (draws.fixed_block < 0).any() else {})


def measure(result: Result, names: list[str]) -> Measured:
    tables = {name: _elements(x.to_numpy()) for name, x in quantities(result, names).items()}
    table = pd.concat(tables, names=["variable", "element"])
    table["ess_per_second"] = table["ess"] / group(result, "posterior").attrs["worker_time"]
    divergent = group(result, "sample_stats").get("diverging", np.zeros(1))
    return Measured(result, table, float(divergent.mean()))


def _elements(values: Array) -> pd.DataFrame:
    x = values.reshape(*values.shape[:2], -1).astype(float)
    table = rhat_and_ess(xr.DataArray(x, dims=("chain", "draw", "element"))).to_dataframe()
    mean = x.mean(axis=(0, 1))
    sd = x.std(axis=(0, 1))
    deviations = np.abs(x - mean)
    # The mean's own error adds to the deviations' where the draws are skewed.
    influence = deviations - np.sign(x - mean).mean(axis=(0, 1)) * x
    spread = {"spread": deviations.mean(axis=(0, 1)), "spread_mcse": standard_errors(influence)}
    return table.assign(mean=mean, sd=sd, mcse=standard_errors(x), **spread)


def compare(
    runs: dict[str, Measured], how: str, call: str, left_out: Mapping[str, str] = {}
) -> Comparison:
    """``how`` says what NUTS was given, and ``call`` would run for longer.

    ``left_out`` are the variables whose draws are no check of each other, with the reasons.
    """
    first, second = (runs[sampler].table for sampler in SAMPLERS)
    is_same = (first["sd"] == 0) & (second["sd"] == 0) & (first["mean"] == second["mean"])
    is_constant = is_same.groupby("variable", sort=False).all()
    left_out = {**left_out, **dict.fromkeys(is_constant.index[is_constant], _CONSTANT)}
    is_compared = ~first.index.get_level_values("variable").isin(list(left_out))
    first = first[is_compared]
    second = second[is_compared]
    details = first.add_suffix("_custom").join(second.add_suffix("_nuts"))
    for name, moment, error in ("spread_gap", "spread", "spread_mcse"), ("gap", "mean", "mcse"):
        difference = first[moment] - second[moment]
        gap = difference / np.hypot(first[error], second[error])
        details.insert(0, name, gap.where(difference != 0, 0.0))
    gaps = details[["gap", "spread_gap"]].abs()
    limit = max(_LEAST_LIMIT, float(stats.norm.isf(_FALSE_ALARMS / 2 / max(gaps.size, 1))))

    by_variable = details.groupby("variable", sort=False)
    speeds = by_variable[[f"ess_per_second_{sampler}" for sampler in SAMPLERS]].median()
    widest = gaps.max(axis=1).groupby("variable", sort=False).max().rename("largest_gap")
    rhats = by_variable[[f"rhat_{sampler}" for sampler in SAMPLERS]].max()
    ratio = (speeds.iloc[:, 0] / speeds.iloc[:, 1]).rename("ratio")
    summary = pd.concat([widest, rhats, speeds, ratio], axis=1)

    found = f"the largest of {gaps.size} gaps is {widest.max():.1f} Monte Carlo errors"
    doubt = _why_not_to_agree(runs, left_out, len(summary))
    if any(run.trouble for run in runs.values()):
        outcome = "inconclusive"
        verdict = _inconclusive(runs, call)
    elif not widest.max() > limit and doubt:
        outcome = "inconclusive"
        verdict = f"The comparison is inconclusive: {doubt}."
    elif widest.max() <= limit:
        outcome = "agree"
        on = f" on {checks.listed(list(summary.index), 30)}" if left_out else ""
        verdict = f"The custom steps and NUTS agree{on}: {found}, and the limit is {limit:.1f}."
    else:
        worst, *others = widest[widest > limit].sort_values(ascending=False).index
        kind = (
            "mean" if gaps["gap"].max() > limit and gaps["gap"].idxmax()[0] == worst else "spread"
        )
        outcome = "disagree"
        more = f"They also differ on {checks.listed(others)}. " if others else ""
        verdict = (
            f"The custom steps and NUTS disagree on {worst}, in its {kind}: {found}, past the "
            f"limit of {limit:.1f}. {more}One of them is wrong, or has missed a mode."
        )
    results = {sampler: run.result for sampler, run in runs.items()}
    lines = [verdict, f"{how}."]
    for reason in dict.fromkeys(left_out.values()):
        names = [name for name, x in left_out.items() if x == reason]
        lines.append(f"Not compared: {checks.listed(names, 30)} ({reason}).")
    return Comparison(outcome, "\n".join(lines), limit, summary, details, results, left_out)


def with_as_built(comparison: Comparison, run: Measured) -> Comparison:
    """The same outcome, with the figures of NUTS on the model as built beside the others."""
    details = comparison.details.join(run.table.add_suffix(f"_{AS_BUILT}"))
    results = comparison.results | {AS_BUILT: run.result}
    found = replace(comparison, details=details, results=results)
    samplers = found.samplers
    own = samplers.loc[AS_BUILT]
    line = (
        f"On the model as it is built, and with no help, PyMC's NUTS made {own['draws']:.0f} draws "
        f"a chain. {own['divergent']:.0%} of them diverged, the mean tree depth was "
        f"{own['tree_depth']:.1f}, and R-hat was up to {own['rhat']:.2f}. That run does not decide "
        "the outcome."
    )
    return replace(found, verdict=f"{comparison.verdict}\n{line}")


def _why_not_to_agree(runs: dict[str, Measured], left_out: Mapping[str, str], count: int) -> str:
    """A variable that both sides hold still leaves them agreeing on the wrong posterior."""
    if not count:
        return "no variable was sampled in two ways"
    own = free_variables.own(Draws(runs["custom"].result))
    still = [x for x, reason in left_out.items() if reason == _CONSTANT and x in own]
    if still:
        return f"{checks.listed(still)} did not move. If the data leave no doubt, fix it by pm.do"
    return ""


def _inconclusive(runs: dict[str, Measured], call: str) -> str:
    troubles = "; ".join(f"{SAMPLERS[name]} {x.trouble}" for name, x in runs.items() if x.trouble)
    advice = f"The comparison is inconclusive: {troubles}. To settle it, call\n{call}"
    if any(
        x.table["rhat"].max() > _APART and len(x.result["posterior"]["draw"]) > ESS
        for x in runs.values()
    ):
        advice += (
            "\nChains this far apart may sit in different modes. If so, use priors that leave one, "
            "such as Priors(in_mean_variance=0.005, persistence_variance=0.0025)."
        )
    return advice

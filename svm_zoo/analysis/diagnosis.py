"""Whether a run can be trusted, in numbers and in words."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from svm_zoo.analysis import crossings, free_variables
from svm_zoo.analysis.causes import (
    CLASSIFICATION_RHAT,
    likely_causes,
    lopsided_blocks,
    undominated_rows,
)
from svm_zoo.analysis.convergence import LEAST_DRAWS, rhat_and_ess
from svm_zoo.analysis.draws import Chunk, Draws
from svm_zoo.analysis.identification import FEWEST_EFFECTIVE, IDENTIFICATION
from svm_zoo.analysis.responses import cumulated_responses
from svm_zoo.analysis.slopes import linearised
from svm_zoo.analysis.states import time_shares
from svm_zoo.analysis.verdicts import SOURCE_CONVERGED, record_verdict
from svm_zoo.data import checks
from svm_zoo.model.markup import as_html
from svm_zoo.model.now import MEAN, Y
from svm_zoo.model.results import NotKeptError, Result, group
from svm_zoo.sampling.store.chunks import DamagedRunError

RHAT = 1.05
ESS = 100
_HORIZONS = [0, 11, 47]
_SHARES = "classification"
_STATISTICS = ("seconds", "accepted", "evaluations", "changed")


@dataclass(frozen=True, repr=False)
class Diagnosis:
    """What ``diagnose`` finds. Print it for a short report.

    ``details`` maps each quantity to its ``rhat`` and bulk ``ess``, element by element. ``summary``
    has a row of their quantiles for each. ``steps`` has each step's mean statistics for a sweep.
    After tempering, ``ladders`` has each chain's rungs, swap rates and round trips, its jumps, and
    its share of sweeps in each mode.
    """

    converged: bool
    verdict: str
    summary: pd.DataFrame
    steps: pd.DataFrame
    details: dict[str, xr.Dataset]
    ladders: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        verdict = "\n".join(textwrap.fill(line, 100) for line in self.verdict.splitlines())
        tables = (
            t.round(4).to_string(na_rep="")
            for t in (self.summary, self.ladders, self.steps)
            if len(t)
        )
        return "\n\n".join([verdict, *tables])

    def _repr_html_(self) -> str:
        steps = f"<details><summary>The steps</summary>{as_html('', self.steps)}</details>"
        ladders = as_html("", self.ladders) if len(self.ladders) else ""
        return as_html(self.verdict, self.summary) + ladders + (steps if len(self.steps) else "")


def diagnose(result: Result) -> Diagnosis:
    """R-hat and ESS of what users report, the steps' statistics, and a verdict in words.

    The quantities are h, the cumulated responses at horizons 0, 11 and 47, each free variable of
    your own, and each unclassified variable's share of time in a block. A run has converged if it
    has several chains, every free variable moves, every share has R-hat ≤ 1.1, and 95% of each
    other quantity has R-hat ≤ 1.05 and ESS ≥ 100. The verdict also names any other free variable
    on which the chains disagree.

    Without a latent h the shocks' log variances stand in for it. Without an A, the first lag's
    coefficients and B0 stand in for the responses. Terms of your own that are not linear count
    by their mean slopes, so that no simulation's noise hides a disagreement.
    """
    draws = Draws(result)
    details, summary = _measured(draws)
    if draws.is_prior:
        verdict = "These are independent draws from the prior, with no chains to converge."
        return Diagnosis(True, verdict, summary, pd.DataFrame(), details)
    ladders = crossings.table(result)
    converged, verdict, is_disagreement = _judge(draws, summary, ladders)
    record_verdict(draws, converged)
    if is_disagreement:
        verdict = "\n".join([verdict, *_remedies(draws, details)])
    needs_advice = not (converged or len(ladders) or draws.is_identified)
    notes = crossings.advice(draws) if needs_advice else crossings.described(ladders)
    verdict = "\n".join([verdict, *notes, *_as_far_as_kept(_remarks(draws))])
    if converged or is_disagreement:
        verdict = "\n".join([verdict, *free_variables.remarks(draws, list(details))])
    return Diagnosis(converged, verdict, summary, _step_statistics(result), details, ladders)


def passes(draws: Draws) -> bool:
    """``diagnose(result).converged``, without the search for causes."""
    sizes = draws.posterior.sizes
    if sizes["chain"] == 1 or sizes["draw"] < LEAST_DRAWS:
        return False
    try:
        _, summary = _measured(draws)
    except DamagedRunError:
        raise
    except ValueError:  # it lacks what the diagnosis needs, and so has not passed
        return False
    return _judge(draws, summary, crossings.table(draws.result)).converged


def disagreeing(summary: pd.DataFrame) -> pd.Series:
    """For each row of a diagnosis's summary, whether its R-hat is too high."""
    limits = np.where(summary.index == _SHARES, CLASSIFICATION_RHAT, RHAT)
    return ~(_judged_rhat(summary) <= limits)


def _judged_rhat(summary: pd.DataFrame) -> pd.Series:
    return summary["rhat_95"].where(summary.index != _SHARES, summary["rhat_max"])


def _measured(draws: Draws) -> tuple[dict[str, xr.Dataset], pd.DataFrame]:
    details = {name: rhat_and_ess(values) for name, values in _quantities(draws).items()}
    for name in free_variables.stuck(draws):
        ones = xr.ones_like(draws.posterior[name].isel(chain=0, draw=0, drop=True), float)
        details[name] = xr.Dataset({"rhat": np.inf * ones, "ess": ones})
    summary = pd.DataFrame({name: _quantiles(measures) for name, measures in details.items()}).T
    return details, summary


def _as_far_as_kept(findings: Iterator[str]) -> Iterator[str]:
    try:
        yield from findings
    except NotKeptError as error:
        yield f"Some further checks were not made. {error}"


def _remarks(draws: Draws) -> Iterator[str]:
    if draws.is_identified and IDENTIFICATION in draws.posterior.attrs:
        yield draws.posterior.attrs[IDENTIFICATION]
    rows = undominated_rows(draws)
    if rows:
        yield (
            f"The shocks of {checks.listed(rows)} are not dominated by their own variables, so "
            "read their idiosyncratic volatility and classification as those of a combination."
        )
    blocks = lopsided_blocks(draws)
    if blocks:
        yield (
            f"The level of h is far higher in {blocks[0]!r} than in {blocks[1]!r} in every draw, "
            "so switching may be fitting outliers, and a mode with the two the other way round may "
            "not have been visited. To look for lasting changes of block, raise "
            "Priors(stay_weight=...)."
            + (
                " A free intercept lets the levels part: on centred data, try intercept=False."
                if draws.has_intercept
                else ""
            )
        )


def _quantities(draws: Draws) -> dict[str, xr.DataArray]:
    if draws.has_latent_h:
        quantities = {"h": draws["h"]}
    else:
        omega = draws.label(
            draws.map(Chunk.log_variance), "eta", time=draws.time, variable=draws.variables
        )
        quantities = {"log variances": omega}
    if not draws.has_effects:
        matrices = [draws.B0]
        if draws.statement.uses(MEAN, Y):
            matrices.append(draws.B0.copy(data=draws.map(lambda chunk: linearised(chunk).B[:, 0])))
        quantities["coefficients"] = xr.concat(matrices, "matrix").transpose("chain", "draw", ...)
    else:
        quantities["responses"] = cumulated_responses(draws, max(_HORIZONS)).sel(horizon=_HORIZONS)
    if (draws.fixed_block < 0).any():
        quantities[_SHARES] = time_shares(draws)
    for name in free_variables.own(draws):
        is_taken = name in quantities or name == _SHARES
        quantities[f"your {name}" if is_taken else name] = draws.posterior[name]
    return quantities


def _quantiles(measures: xr.Dataset) -> dict[str, float]:
    rhat = measures["rhat"].to_numpy()
    ess = measures["ess"].to_numpy()
    return {
        "rhat_median": np.quantile(rhat, 0.5, method="higher"),
        "rhat_95": np.quantile(rhat, 0.95, method="higher"),
        "rhat_max": rhat.max(),
        "ess_median": np.quantile(ess, 0.5, method="lower").round(),
        "ess_5": np.quantile(ess, 0.05, method="lower").round(),
        "ess_min": ess.min().round(),
    }


class _Judgement(NamedTuple):
    converged: bool
    verdict: str
    is_disagreement: bool = False  # for which there are known causes


def _judge(draws: Draws, summary: pd.DataFrame, ladders: pd.DataFrame) -> _Judgement:
    reason = _why_there_is_no_telling(draws)
    if reason:
        return _Judgement(False, reason)
    rhat = _judged_rhat(summary)
    stuck = free_variables.stuck(draws) if np.isinf(rhat).any() else []
    if stuck:
        return _Judgement(
            False,
            f"{checks.listed(stuck)} did not move in at least one chain, so the run has not "
            "converged. Do not report it. Print steps(model) to see which step is stuck.",
        )
    apart = disagreeing(summary)
    if apart.any():
        found = " and ".join(f"{name} (R-hat {value:.2f})" for name, value in rhat[apart].items())
        verdict = f"The chains disagree on {found}: they have not converged. Do not report these."
        return _Judgement(False, verdict, is_disagreement=True)
    judged = summary.drop(_SHARES, errors="ignore")
    fewest = judged["ess_5"].min()
    if not fewest >= ESS:
        return _Judgement(
            False,
            f"The chains agree so far, but hold only about {fewest:.0f} effective draws of "
            f"{judged['ess_5'].fillna(0).idxmin()}, too few to be sure. Raise `draws` or `thin`, "
            "or set `until_ess`.",
        )
    doubt = crossings.doubt(ladders)
    if doubt:
        return _Judgement(False, doubt)
    first, second, *own = judged.index
    named = (
        f"{first}, of the {second} and of {checks.listed(own)}"
        if own
        else f"{first} and of the {second}"
    )
    return _Judgement(
        True,
        f"The chains agree: 95% of {named} have R-hat at most {judged['rhat_95'].max():.3f} and "
        f"at least {fewest:.0f} effective draws.",
    )


def _why_there_is_no_telling(draws: Draws) -> str:
    if draws.posterior.sizes["draw"] < LEAST_DRAWS:
        return "There are too few draws to tell whether the chains agree. Run longer."
    if draws.posterior.sizes["chain"] == 1:
        return (
            "One chain cannot show convergence: chains of these models can each look steady and "
            "still disagree. Run at least two."
        )
    attrs = draws.posterior.attrs
    if not attrs.get(SOURCE_CONVERGED, True):
        return (
            "These draws are from a fit that has not converged. Do not report them. `diagnose` "
            "that fit, to see what to do."
        )
    if draws.is_identified and attrs.get("effective_draws", np.inf) < FEWEST_EFFECTIVE:
        return (
            f"The fit has converged, but only {attrs['effective_draws']:.0f} of its draws carry "
            "the restrictions. Do not report these. Keep more draws, or weaken the restrictions."
        )
    return ""


def _remedies(draws: Draws, details: dict[str, xr.Dataset]) -> Iterator[str]:
    if draws.is_identified:  # the usual causes would be read off a few repeated draws
        yield "The restrictions may leave too few draws. Keep more, or weaken the restrictions."
        return
    yield from _as_far_as_kept(likely_causes(draws, details))
    yield "The run may be too short: raise `tune` and `thin`, or `max_sweeps` if it hit its cap."


def _step_statistics(result: Result) -> pd.DataFrame:
    rows: dict[str, dict[str, float]] = {}
    if hasattr(result, "sample_stats"):
        for name, values in group(result, "sample_stats").items():
            label, _, statistic = str(name).rpartition("_")
            if label and statistic in _STATISTICS:
                rows.setdefault(label, {})[statistic] = float(values.mean())
    return pd.DataFrame.from_dict(rows, orient="index")

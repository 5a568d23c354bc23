"""The custom steps beside NUTS, on one model."""

import textwrap
import warnings
from dataclasses import dataclass

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from scipy import stats

from custom_steps.glue.graph import Model
from svm_zoo.analysis.convergence import LEAST_DRAWS, rhat_and_ess
from svm_zoo.analysis.diagnosis import ESS, RHAT
from svm_zoo.analysis.draws import Draws
from svm_zoo.analysis.states import time_shares
from svm_zoo.data import checks
from svm_zoo.evaluation.non_centred import non_centred
from svm_zoo.fitting.fit import fit
from svm_zoo.scheduling.schedule import checked_model, steps
from svm_zoo.storage.results import Result, group

SAMPLERS = ("custom", "nuts")
# Scales whose posterior means need not exist, and states that are compared as shares of time.
_NOT_COMPARED = ("B0_tau", "B0_lambda", "tail", "s", "s_constant")
_CUSTOM_THIN = 4
_TARGET_ACCEPTANCE = 0.9
_MOST_DIVERGENT = 0.01
_FALSE_ALARMS = 0.001
_LEAST_LIMIT = 4.0  # the standard errors are estimates too


@dataclass(frozen=True, repr=False)
class Comparison:
    """What ``compare_with_nuts`` finds. Print it for a short report.

    ``outcome`` is ``"agree"``, ``"disagree"`` or ``"inconclusive"``. ``details`` has a row for each
    element of each variable: both samplers' means, s.d.s, R-hat and ESS per second, and the
    ``gap`` between the means in Monte Carlo standard errors, which must be within ``limit``.
    ``summary`` has a row for each variable. ``results`` holds the two runs.
    """

    outcome: str
    verdict: str
    limit: float
    summary: pd.DataFrame
    details: pd.DataFrame
    results: dict[str, Result]

    def __repr__(self) -> str:
        return f"{textwrap.fill(self.verdict, 100)}\n\n{self.summary.round(2).to_string()}"


def compare_with_nuts(
    model: Model = None,
    *,
    draws: int = 1000,
    tune: int = 500,
    chains: int = 2,
    cores: int | None = None,
    seed: int | None = None,
    progressbar: bool = True,
) -> Comparison:
    """Sample a small model with the custom steps and with NUTS, and set the two side by side.

    NUTS gets non-centred paths and horseshoe entries, and leaves a classification to FFBS. The
    custom steps keep every fourth sweep. Seconds count tuning and sampling, and not compiling.
    """
    model = checked_model(model)
    checks.whole_number("draws", draws, LEAST_DRAWS)
    checks.whole_number("chains", chains, 2)

    def run(model: Model, step: object, thin: int) -> Result:
        return fit(
            model,
            step=step,
            draws=draws,
            tune=tune,
            chains=chains,
            cores=cores,
            thin=thin,
            seed=seed,
            progressbar=progressbar,
        )

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The chains")  # the verdict says it
        results = {"custom": run(model, steps(model), _CUSTOM_THIN)}
        twin = non_centred(model)
        smooth = [variable for variable in twin.free_RVs if variable.dtype == "float64"]
        nuts = pm.NUTS(smooth, target_accept=_TARGET_ACCEPTANCE, model=twin)
        with np.errstate(all="ignore"):  # a diverging trajectory overflows
            results["nuts"] = run(twin, nuts, 1)
    return compare(results, [v.name for v in model.free_RVs if v.name not in _NOT_COMPARED])


def compare(results: dict[str, Result], names: list[str]) -> Comparison:
    """Judge two runs by these variables, and by the classification."""
    first, second = (_measure(results[sampler], names) for sampler in SAMPLERS)
    details = first.add_suffix("_custom").join(second.add_suffix("_nuts"))
    difference = first["mean"] - second["mean"]
    error = np.hypot(first["mcse"], second["mcse"])
    details.insert(0, "gap", (difference / error).where(difference != 0, 0.0))
    limit = max(_LEAST_LIMIT, float(stats.norm.isf(_FALSE_ALARMS / 2 / len(details))))

    by_variable = details.groupby("variable", sort=False)
    speeds = by_variable[[f"ess_per_second_{sampler}" for sampler in SAMPLERS]].median()
    summary = pd.concat(
        [
            by_variable["gap"].agg(lambda gap: gap.abs().max()).rename("largest_gap"),
            by_variable[[f"rhat_{sampler}" for sampler in SAMPLERS]].max(),
            speeds,
            (speeds.iloc[:, 0] / speeds.iloc[:, 1]).rename("ratio"),
        ],
        axis=1,
    )
    divergent = float(group(results["nuts"], "sample_stats")["diverging"].mean())
    return Comparison(*_judge(details, limit, divergent), limit, summary, details, results)


def _measure(result: Result, names: list[str]) -> pd.DataFrame:
    draws = Draws(result)
    quantities = {name: draws.posterior[name] for name in names}
    if (draws.fixed_block < 0).any():
        quantities["s"] = time_shares(draws)
    tables = {}
    for name, values in quantities.items():
        x = values.to_numpy().reshape(*values.shape[:2], -1)
        flat = xr.DataArray(x, dims=("chain", "draw", "element"))
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            mcse = np.nan_to_num(az.mcse(flat.to_dataset(name="x"))["x"].to_numpy())
        table = rhat_and_ess(flat).to_dataframe()
        tables[name] = table.assign(mean=x.mean(axis=(0, 1)), sd=x.std(axis=(0, 1)), mcse=mcse)
    table = pd.concat(tables, names=["variable", "element"])
    return table.assign(ess_per_second=table["ess"] / draws.posterior.attrs["worker_time"])


def _judge(details: pd.DataFrame, limit: float, divergent: float) -> tuple[str, str]:
    troubles = []
    for sampler, title in zip(SAMPLERS, ("the custom steps", "NUTS"), strict=True):
        rhat, ess = details[f"rhat_{sampler}"], details[f"ess_{sampler}"]
        if (unsettled := ~((rhat <= RHAT) & (ess >= ESS))).any():
            names = list(details.index[unsettled].unique("variable"))
            troubles.append(
                f"{title} did not converge on {checks.listed(names)} (R-hat up to "
                f"{rhat.max():.2f}, ESS down to {ess.min():.0f})"
            )
    if divergent > _MOST_DIVERGENT:
        troubles.append(f"{divergent:.0%} of NUTS's trajectories diverged")
    if troubles:
        return "inconclusive", (
            f"The comparison is inconclusive: {'; '.join(troubles)}. Raise `draws` and `tune`, or "
            "use fewer rows. NUTS needs priors that keep Φ well inside the unit circle."
        )
    gaps = details["gap"].abs()
    found = f"the largest of {len(gaps)} gaps is {gaps.max():.1f} Monte Carlo errors"
    if gaps.max() <= limit:
        return "agree", f"The custom steps and NUTS agree: {found}, and the limit is {limit:.1f}."
    return "disagree", (
        f"The custom steps and NUTS disagree on {gaps.idxmax()[0]}: {found}, past the limit of "
        f"{limit:.1f}. One of them has missed a mode, or is wrong. Try more chains."
    )

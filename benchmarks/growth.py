"""Growth at risk out of sample: ``python -m benchmarks.growth``.

Each quarter's 5% quantile of US GDP growth comes from a fit to the rows up to it. The rivals are
the same VAR without h in the mean, the quantile regression of Adrian, Boyarchenko and Giannone
(2019) with a credit spread for their index of financial conditions, and the past's own quantile.
"""

import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm

import svm_zoo as sz
from benchmarks.first_fits import quarterly
from svm_zoo.analysis.draws import Draws
from svm_zoo.evaluation import origins
from svm_zoo.evaluation.one_refit import Refit, Summary, built
from svm_zoo.evaluation.refit_queue import Sampling, run_refits
from svm_zoo.model.amendments import Amendments

GDP = "GDPC1"
SPREAD = "BAA10YM"
QUANTILE = 0.05
HORIZONS = (1, 4)
BLOCKS = {"macro": [GDP, "PAYEMS"], "financial": ["S&P 500", SPREAD]}
PRIORS = sz.Priors(own_lag_mean={SPREAD: 0.9})
FIRST = "1993Q1"
LAST = "2018Q4"
RUN = Sampling(draws=200, tune=240, chains=2, seed=1, progressbar=False)


def last_quantiles(result: Any, rng: np.random.Generator) -> Summary:
    draws = Draws(result)
    seed = int(rng.integers(2**32))
    at_the_end = partial(sz.growth_at_risk, result, GDP, dates=draws.time[-1:], seed=seed)
    found = [at_the_end(horizon, QUANTILE).item() for horizon in HORIZONS]
    return {"quantiles": np.array(found), "rhat": origins.largest_rhat(draws, rng)}


def by_refits(data: pd.DataFrame, rows: range, **options: Any) -> np.ndarray:
    build = partial(sz.svmvar, blocks=BLOCKS, lags=2, priors=PRIORS, **options)
    refits = [
        Refit(data.iloc[: row + 1], Amendments(), last_quantiles, (), row, origins.parent(i))
        for i, row in enumerate(rows)
    ]
    found = run_refits(build, built(build, refits[0]), refits, RUN)
    print(options, "R-hat, median and worst:", np.quantile(found["rhat"], [0.5, 1]).round(2))
    return found["quantiles"]


def ahead(data: pd.DataFrame, horizon: int) -> pd.Series:
    return data[GDP].rolling(horizon).mean().shift(-horizon)


def by_regression(seen: pd.DataFrame, horizon: int, columns: list[str]) -> float:
    X = sm.add_constant(seen[columns].to_numpy()) if columns else np.ones((len(seen), 1))
    fitted = sm.QuantReg(ahead(seen, horizon)[:-horizon], X[:-horizon]).fit(
        QUANTILE, max_iter=10**4
    )
    return float(X[-1] @ fitted.params)


def main() -> None:
    data = quarterly().loc["1960":"2019", [*BLOCKS["macro"], *BLOCKS["financial"]]]
    data = data.assign(**{GDP: 400 * data[GDP]})  # per cent a year
    rows = range(data.index.get_loc(FIRST), data.index.get_loc(LAST) + 1)
    forecasts = {
        "h in the mean": by_refits(data, rows),
        "h not in the mean": by_refits(data, rows, in_mean="none"),
    }
    for name, columns in ("quantile regression", [GDP, SPREAD]), ("the past's quantile", []):
        forecasts[name] = np.array(
            [[by_regression(data.iloc[: row + 1], x, columns) for x in HORIZONS] for row in rows]
        )
    for k, horizon in enumerate(HORIZONS):
        outcomes = ahead(data, horizon).iloc[rows].to_numpy()
        misses = {name: outcomes - x[:, k] for name, x in forecasts.items()}
        scores = {name: x * (QUANTILE - (x < 0)) for name, x in misses.items()}
        for name, score in scores.items():
            gain = sm.OLS(score - scores["h in the mean"], np.ones(len(score)))
            t = gain.fit(cov_type="HAC", cov_kwds={"maxlags": horizon + 3}).tvalues[0]
            print(
                f"{horizon} ahead, {name}: score {score.mean():.3f} (t = {t:.1f}), below it in "
                f"{np.mean(misses[name] < 0):.1%} of {len(score)}"
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()

"""How often the bands miss a known truth: ``python -m benchmarks.defaults SET [PRIOR ...]``.

The sets ``choose``, ``choose-more`` and ``choose-large`` have the economies on which the defaults
were chosen. ``report`` and ``report-large`` have others: do not choose on those.

A band is the 90% band of a cumulated response a year on, of three series to each shock. Where a
shock has an effect, it is found if the band of the series that follows the cycle most closely lies
below zero.
"""

import itertools
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

import svm_zoo as sz
from benchmarks.economies import FREQUENCIES, KINDS, Design, simulate
from benchmarks.panels import OUTPUT
from svm_zoo.sampling.executors import checked_cores

RUN = {"tune": 200, "draws": 400, "chains": 1, "cores": 1, "seed": 1, "progressbar": False}
FEWER_LAGS = {"monthly": 6, "quarterly": 4}
_LOOSE_PHI = {"in_mean_variance": 0.12, "persistence_variance": 0.04}

# Fields of Priors. Those that begin with "fewer lags" have half the default lags.
CANDIDATES: dict[str, dict[str, float]] = {
    "defaults": {},
    "A 0.12": _LOOSE_PHI,
    "A 0.25": _LOOSE_PHI | {"in_mean_variance": 0.25},
    "A 0.25, firm Phi": {"in_mean_variance": 0.25, "persistence_variance": 0.0025},
    "others 0.008": _LOOSE_PHI | {"cross_lag_variance": 0.008},
    "others 0.03": _LOOSE_PHI | {"cross_lag_variance": 0.03},
    "others 0.06": {"cross_lag_variance": 0.06},
    "A 0.06": {"in_mean_variance": 0.06},
    "others 0.06, A 0.06": {"cross_lag_variance": 0.06, "in_mean_variance": 0.06},
    "fewer lags": _LOOSE_PHI,
    "fewer lags, A 0.25": _LOOSE_PHI | {"in_mean_variance": 0.25},
    "fewer lags, others 0.12": _LOOSE_PHI | {"cross_lag_variance": 0.12},
    "fewer lags, tight Psi": _LOOSE_PHI | {"feedback_sd": 0.005},
    "fewer lags, tight eta": _LOOSE_PHI | {"idiosyncratic_scale": 0.04},
    "fewer lags, firm Phi": _LOOSE_PHI | {"persistence_variance": 0.005},
    "fewer lags, firm Sigma_h": _LOOSE_PHI
    | {"uncertainty_extra_dof": 19, "uncertainty_scale": 0.9},
}


def designs(sizes: list[int], first_seed: int) -> list[Design]:
    """Twelve economies of each size."""
    cells = itertools.product(sizes, FREQUENCIES, KINDS, (False, True))
    return [
        Design(frequency, kind, n, has_effect, first_seed + 1000 * n + i)
        for i, (n, frequency, kind, has_effect) in enumerate(cells)
    ]


SETS = {
    "choose": designs([3, 6, 10], 0),
    "choose-large": designs([20], 500) + designs([40], 500)[:8],
    "choose-more": designs([3, 4, 5, 6, 7, 8, 10, 14], 100_000),
    "report": designs([3, 4, 5, 6, 7, 8, 10, 14], 300_000),
    "report-large": [
        *designs([20], 200_000),
        *designs([40], 200_000)[2:10],
        *designs([16, 20, 24], 400_000),
    ],
}


def judge(candidate: str, design: Design) -> dict[str, Any]:
    economy = simulate(design)
    lags = FEWER_LAGS[design.frequency] if candidate.startswith("fewer lags") else None
    priors = sz.Priors(**CANDIDATES[candidate])
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        result = sz.fit(sz.svmvar(economy.data, economy.blocks, lags=lags, priors=priors), **RUN)
    horizon = FREQUENCIES[design.frequency].year - 1
    responses = sz.impulse_responses(result, horizon, cumulative=True).sel(horizon=horizon)
    truth = economy.responses
    responses = responses.sel(variable=list(truth.index), shock=list(truth.columns))
    draws = responses.isel(chain=0).transpose("draw", "variable", "shock")
    low, median, high = np.quantile(draws, [0.05, 0.5, 0.95], axis=0)
    missed = ((truth < low) | (truth > high)).to_numpy()
    row = {"prior": candidate, **design._asdict()}
    if not design.has_effect:
        return row | {"misses without": missed.mean()}
    shock = truth.columns.get_loc(economy.moving_block)
    closest = truth.iloc[:, shock].abs().argmax()
    return row | {
        "misses with": missed.mean(),
        "of the effect itself": missed[:, shock].mean(),
        "found": float(high[closest, shock] < 0),
        "estimate over truth": median[closest, shock] / truth.iloc[closest, shock],
    }


def summarised(rows: pd.DataFrame, *by: str) -> pd.DataFrame:
    groups = rows.groupby(["prior", *by], sort=False)
    shares = groups[["misses without", "misses with", "of the effect itself", "found"]]
    return pd.concat(
        [
            groups.size().rename("economies"),
            shares.mean(),
            shares.sem().add_suffix(": error"),
            groups["estimate over truth"].median(),
        ],
        axis=1,
    )


def main(name: str = "report", *candidates: str) -> None:
    if name not in SETS or not set(candidates) <= set(CANDIDATES):
        sys.exit(f"Name one of {', '.join(SETS)}, and then any of: {'; '.join(CANDIDATES)}.")
    jobs = list(itertools.product(candidates or ["defaults"], SETS[name]))
    with ProcessPoolExecutor(checked_cores(None)) as pool:
        rows = pd.DataFrame(pool.map(judge, *zip(*jobs, strict=True)))
    OUTPUT.mkdir(exist_ok=True)
    rows.to_csv(OUTPUT / f"defaults-{name}.csv", index=False)
    for by in [], ["frequency"], ["kind"], ["series"]:
        print(summarised(rows, *by).round(2).to_string(), end="\n\n")


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Recovering the simulated 23-variable economy: ``python -m benchmarks.recovery [SEED ...]``."""

import sys
import warnings

import pandas as pd
import xarray as xr

import svm_zoo as sz
from svm_zoo.zoo.economies import TRUE_LAGS


def recover(seed: int) -> dict[str, float]:
    economy = sz.simulate_economy(seed=seed)
    model = sz.zoo.oi_tvc(economy.data, economy.blocks, economy.unclassified, **TRUE_LAGS)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        result = sz.fit(model, seed=seed, chains=2, tune=400, draws=300, progressbar=False)
    truth = economy.truth
    sample = ("chain", "draw")
    correlation = xr.corr(result["posterior"]["h"].mean("draw"), truth["h"], "time").min("chain")
    chosen = sz.classification(result).sel(variable=economy.unclassified).argmax("block")
    right = (chosen.to_numpy() == truth["s"].to_numpy()).mean(axis=0)
    low, high = sz.impulse_responses(result, 24).quantile([0.15, 0.85], sample)
    covered = (low <= truth["responses"]) & (truth["responses"] <= high)
    return {
        **{f"h {block}": value for block, value in correlation.to_series().items()},
        **{f"s {i + 1}": value for i, value in enumerate(right)},
        "in 70% band": float(covered.mean()),
    }


if __name__ == "__main__":
    seeds = [int(seed) for seed in sys.argv[1:]] or [1, 2, 3, 4, 5]
    print(pd.DataFrame([recover(seed) for seed in seeds], pd.Index(seeds, name="seed")).round(2))

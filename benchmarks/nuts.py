"""Against NUTS: ``python -m benchmarks.nuts [sizes | three-series | variants [NAME ...]]``."""

import sys
import time
from typing import Any

import numpy as np

import svm_zoo as sz
from benchmarks.first_fits import monthly
from benchmarks.panels import OUTPUT
from tests import declared, small
from tests.geweke import ONE_MODE

PRIORS = sz.Priors(persistence_mean=0.8, persistence_variance=0.0025)


def sizes() -> None:
    """The OI model on simulated economies, with Φ held well inside the unit circle."""
    for n, T in (2, 75), (2, 300), (6, 75), (6, 300):
        model = simulated(n, T, priors=PRIORS, lags=1, in_mean_lags=0, uncertainty_lags=1)
        show(f"n={n}, T={T}", model)


def simulated(n: int, T: int, **settings: Any) -> Any:
    economy = sz.simulate_economy(block_size=n // 2, periods=T + settings["lags"] - 2, seed=1)
    return sz.zoo.oi(economy.data, economy.blocks, **settings)


def three_series() -> None:
    """Every default, on US data from 1995 to 2019."""
    blocks = {"macro": ["INDPRO", "PAYEMS"], "financial": ["Mkt-RF"]}
    comparison = show("three series", sz.svmvar(monthly().loc["1995":"2019"], blocks))
    OUTPUT.mkdir(exist_ok=True)
    sz.plot_nuts_comparison(comparison).savefig(OUTPUT / "nuts.png", dpi=100)


def variants() -> None:
    """A small instance of each named variant, and of each that the manual declares."""
    data = small.table(20)
    data = (data - data.mean()) / data.std()
    for name in sys.argv[2:] or [*small.ZOO, *declared.VARIANTS]:
        if name in small.ZOO:
            show(name, small.with_priors(name, data, ONE_MODE), as_built_seconds=0)
        else:
            show(name, declared.smallest(name, ONE_MODE, 18), as_built_seconds=0)


def show(title: str, model: Any, **options: Any) -> Any:
    started = time.perf_counter()
    comparison = sz.compare_with_nuts(model, seed=1, progressbar=False, **options)
    speeds = comparison.details[["ess_per_second_custom", "ess_per_second_nuts"]]
    ours, theirs = speeds.median()
    our_least, their_least = speeds.min()
    seconds = time.perf_counter() - started
    gaps = comparison.details[["gap", "spread_gap"]].to_numpy()
    print(
        f"{title}: {comparison.outcome} in {seconds:.0f} s; {gaps.size} gaps, "
        f"r.m.s. {np.sqrt((gaps**2).mean()):.2f}, largest {np.abs(gaps).max():.1f}; ESS a second, "
        f"median {ours:.0f} / {theirs:.1f} = {ours / theirs:.1f}, least {our_least:.1f} / "
        f"{their_least:.2f} = {our_least / their_least:.1f}",
        flush=True,
    )
    print(comparison.samplers.round(2).to_string())
    if comparison.outcome != "agree":
        print(f"  {comparison.verdict}")
    return comparison


if __name__ == "__main__":
    parts = {"sizes": sizes, "three-series": three_series, "variants": variants}
    for part in sys.argv[1:2] or parts:
        parts[part]()

"""Against NUTS: ``python -m benchmarks.nuts [growth | default-priors | variants]``."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np

import svm_zoo as sz
from svm_zoo.evaluation.nuts import Comparison
from tests import small
from tests.geweke import PRIORS


def growth() -> None:
    """The OI model on simulated economies, with Φ held well inside the unit circle."""
    priors = sz.Priors(persistence_mean=0.8, persistence_variance=0.0025)
    for n, T in (2, 75), (2, 300), (6, 75), (6, 300):
        simulated(n, T, priors=priors, lags=1, in_mean_lags=0, uncertainty_lags=1)


def default_priors() -> None:
    """The default priors, with the economy's true lags."""
    simulated(6, 300, lags=2, in_mean_lags=1, uncertainty_lags=1)


def simulated(n: int, T: int, **settings: Any) -> None:
    economy = sz.simulate_economy(block_size=n // 2, periods=T + settings["lags"] - 2, seed=1)
    model = sz.zoo.oi(economy.data, economy.blocks, **settings)
    show(f"n={n}, T={T}", sz.compare_with_nuts(model, draws=500, seed=1, progressbar=False))


def variants() -> None:
    """A small instance of each named variant, under the joint-distribution test's priors."""
    data = small.table(20)
    priors = replace(PRIORS, persistence_variance=0.01, in_mean_variance=0.05)
    for name in sys.argv[2:] or small.ZOO:
        model = small.with_priors(name, (data - data.mean()) / data.std(), priors)
        show(name, sz.compare_with_nuts(model, draws=600, tune=300, seed=1, progressbar=False))


def show(title: str, comparison: Comparison) -> None:
    speeds = comparison.details[["ess_per_second_custom", "ess_per_second_nuts"]]
    (ours, theirs), (our_least, their_least) = speeds.median(), speeds.min()
    gaps = comparison.details["gap"]
    print(
        f"{title}: {comparison.outcome}; {len(gaps)} gaps, r.m.s. {np.sqrt((gaps**2).mean()):.2f}, "
        f"largest {gaps.abs().max():.1f}; ESS a second, median {ours:.1f} / {theirs:.2f} = "
        f"{ours / theirs:.1f}, least {our_least:.2f} / {their_least:.3f} = "
        f"{our_least / their_least:.1f}",
        flush=True,
    )
    if comparison.outcome != "agree":
        print(f"  {comparison.verdict}")


if __name__ == "__main__":
    parts = {"growth": growth, "default-priors": default_priors, "variants": variants}
    for part in sys.argv[1:2] or parts:
        parts[part]()

"""The manual's eight variants beside the plain model: ``python -m benchmarks.declared [NAME ...]``.

Each model is fitted to a simulated table, of six series and 300 months, in which it is true. A CPU
second counts tuning and sampling.
"""

import sys
import warnings
from typing import Any

import numpy as np

import svm_zoo as sz
from svm_zoo.analysis.convergence import rhat_and_ess
from tests import declared

RUN: dict[str, Any] = {"draws": 1500, "tune": 350, "chains": 2, "seed": 1, "progressbar": False}


def speed(model: Any) -> tuple[np.ndarray, float]:
    """Effective draws of h a CPU second, for the median and the 5% quantile; and ms a sweep."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        posterior = sz.fit(model, **RUN)["posterior"]
    seconds = posterior.attrs["worker_time"]
    ess = rhat_and_ess(posterior["h"])["ess"]
    sweeps = RUN["chains"] * (RUN["tune"] + RUN["draws"])
    return np.quantile(ess, [0.5, 0.05]) / seconds, 1e3 * seconds / sweeps


def main(names: list[str]) -> None:
    # Before and after, since a shared machine's speed drifts.
    plain = sz.svmvar(declared.economy("plain")[0], declared.BLOCKS, lags=2)
    found = {"plain, before": speed(plain)}
    for name in names or declared.VARIANTS:
        found[name] = speed(declared.VARIANTS[name].build(declared.economy(name)[0], lags=2))
    found["plain, after"] = speed(plain)
    reference = (found["plain, before"][0] + found["plain, after"][0]) / 2
    print("ms a sweep; effective draws of h a second, median and 5% quantile; over the plain's")
    for name, (rates, ms) in found.items():
        print(f"{name}: {ms:.0f}; {rates.round(1)}; {(rates / reference).round(2)}")


if __name__ == "__main__":
    main(sys.argv[1:])

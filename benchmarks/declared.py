"""The manual's eight variants beside the plain model: ``python -m benchmarks.declared [NAME ...]``.

Both are fitted to the same simulated table, of six series and 300 months, in which the variant is
true. A CPU second counts tuning and sampling.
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
    seconds, ess = posterior.attrs["worker_time"], rhat_and_ess(posterior["h"])["ess"]
    sweeps = RUN["chains"] * (RUN["tune"] + RUN["draws"])
    return np.quantile(ess, [0.5, 0.05]) / seconds, 1e3 * seconds / sweeps


def main(names: list[str]) -> None:
    print("variant: median and 5% quantile, ms a sweep; the plain model's; the ratios")
    for name in names or declared.VARIANTS:
        data, _ = declared.economy(name)
        blocks = declared.THREE if name == "signs" else declared.BLOCKS
        models = declared.VARIANTS[name].build(data, lags=2), sz.svmvar(data, blocks, lags=2)
        (ours, ms), (plain, plain_ms) = map(speed, models)
        print(
            f"{name}: {ours.round(1)}, {ms:.0f}; {plain.round(1)}, {plain_ms:.0f}; "
            f"{(ours / plain).round(2)}",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:])

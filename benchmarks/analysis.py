"""Time and memory of the analysis, for 2,000 draws of OI-TVC-43: ``python -m benchmarks.analysis``.

Neither depends on convergence, so the draws are a short run's, repeated.
"""

import resource
import time
import tracemalloc
import warnings
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import svm_zoo as sz
from benchmarks.panels import us43
from svm_zoo.model.results import container, group

CALLS = {
    "impulse_responses": partial(sz.impulse_responses, horizon=48, cumulative=True),
    "variance_decomposition": partial(sz.variance_decomposition, horizon=48),
    "historical_decomposition": sz.historical_decomposition,
    "forecast": partial(sz.forecast, horizon=12, seed=1),
    "forecast, FEDFUNDS held": partial(
        sz.forecast, horizon=12, seed=1, conditions={"FEDFUNDS": [0] * 12}
    ),
}


def many_draws() -> Any:
    short = sz.fit(us43(), tune=400, draws=25, thin=2, chains=2, seed=1, progressbar=False)
    repeats = {"chain": np.arange(4) % 2, "draw": np.arange(500) % 25}
    posterior = (
        group(short, "posterior").isel(repeats).assign_coords(chain=range(4), draw=range(500))
    )
    for name, values in posterior.items():
        posterior[name] = values.copy(data=np.ascontiguousarray(values))
    data = {name: group(short, name) for name in ("observed_data", "constant_data")}
    return container({"posterior": posterior, **data})


def main() -> None:
    result = many_draws()
    print(f"the draws hold {group(result, 'posterior').nbytes / 2**30:.2f} GB")
    for name, call in CALLS.items():
        tracemalloc.start()
        started = time.perf_counter()
        call(result)
        seconds = time.perf_counter() - started
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        whole = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        print(f"{name}: {seconds:.1f} s, {peak / 2**20:.0f} MB; the process so far {whole:.2f} GB")


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore", category=UserWarning):
        main()

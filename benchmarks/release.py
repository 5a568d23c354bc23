"""Today's sampler beside release 0.2.0's: ``python -m benchmarks.release [N ...]``.

Both fit the same model, under today's default priors, to N real series of 300 months, and go on
until they converge. The release is taken from the history, so run this in a clone.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd

import svm_zoo as sz

RELEASE = "65456d7"
ROOT = Path(__file__).parents[1]
MACRO = ["INDPRO", "PAYEMS", "UNRATE", "DPCERA3M086SBEA", "PCEPI", "AMDMNOx"]
FINANCIAL = ["Mkt-RF", "HML", "SMB", "BAAFFM", "GS10", "EXUSUKx"]
MOST_SWEEPS = {2: 32_000, 6: 32_000, 12: 16_000}
LAGS = 2
PERIODS = 300
PRIORS = {
    "own_lag_variance": 0.25,
    "cross_lag_variance": 0.03,
    "lag_decay": 1,
    "in_mean_variance": 0.04,
    "persistence_variance": 0.005,
    "uncertainty_extra_dof": 3,
    "uncertainty_scale": 0.12,
}


def table(n: int) -> pd.DataFrame:
    """Up to 2019, with the macro series first. ``attrs`` holds their number."""
    from benchmarks import first_fits

    chosen = MACRO[: n // 2] + FINANCIAL[: n // 2]
    data = first_fits.monthly().loc[:"2019", chosen].iloc[-PERIODS - LAGS :]
    data.attrs = {"macro": n // 2}
    return data


def measure(path: str) -> None:
    """Runs under either commit, so it uses only that release's public names."""
    data = pd.read_pickle(path)
    macro, financial = np.split(data.columns.to_numpy(), [data.attrs["macro"]])
    blocks = {"macro": list(macro), "financial": list(financial)}
    options = {"chains": 2, "seed": 1, "progressbar": False}
    started = time.perf_counter()
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # R-hat is printed
        model = sz.svmvar(data, blocks, lags=LAGS, priors=sz.Priors(**PRIORS))
        sz.fit(model, draws=1, tune=0, cores=1, **options)
        compiled = time.perf_counter()
        goal = {"until_rhat": 1.02, "until_ess": 200, "max_sweeps": MOST_SWEEPS[data.shape[1]]}
        result = sz.fit(model, draws=1000, thin=2, tune=500, cores=1, **goal, **options)
    sampled = time.perf_counter()
    sz.diagnose(result)
    diagnosed = time.perf_counter()
    run = result["posterior"].attrs
    sweeps = run["tuning_steps"] + 1000 * run["thin"]
    print(
        f"  {sweeps} sweeps of {500 * run['worker_time'] / sweeps:.1f} ms. Apart: building and "
        f"compiling {compiled - started:.0f} s, a diagnosis {diagnosed - sampled:.1f} s"
    )
    responses = sz.impulse_responses(result, 47, cumulative=True).sel(horizon=[0, 11, 47])
    for name, draws in ("h", result["posterior"]["h"]), ("responses", responses):
        draws = draws.transpose("chain", "draw", ...).to_numpy().reshape(2, 1000, -1)
        each = [x for x in np.moveaxis(draws, 2, 0) if x.std() > 0]
        rates = np.quantile([az.ess(x) for x in each], [0.5, 0.05]) / run["worker_time"]
        rhat = np.quantile([az.rhat(x) for x in each], 0.95)
        print(f"  {name}: ESS a second {rates[0]:.3g}, for 95% {rates[1]:.3g}; R-hat {rhat:.3f}")


def main(sizes: list[int]) -> None:
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        for n in sizes or MOST_SWEEPS:
            table(n).to_pickle(path := f"{folder}/table.pickle")
            for name, source in ("today", ROOT), ("release 0.2.0", folder):
                print(f"n = {n}, {name}", flush=True)
                variables = {"PYTHONPATH": str(source), "OPENBLAS_NUM_THREADS": "1"}
                command = [sys.executable, "-P", __file__, "--measure", path]
                subprocess.run(command, env=os.environ | variables, check=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(sys.argv[2])
    else:
        main(list(map(int, sys.argv[1:])))

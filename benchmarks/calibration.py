"""Simulation-based calibration of the whole sampler: ``python -m benchmarks.calibration [COUNT]``.

Each replicate draws an economy from the prior, and runs a chain as ``fit`` does: from a dispersed
start, through tuning. If the sampler is right, the truth's rank among the draws is uniform (Talts
et al. 2018). The log likelihood is ranked too, since it depends on the data (Modrák et al. 2023).
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from scipy import stats
from threadpoolctl import threadpool_limits

import svm_zoo as sz
from custom_steps.glue.base import PointWriter
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference
from svm_zoo.sampling.chain import Sampler
from svm_zoo.sampling.starts import Starts

TUNE = 60
DRAWS = 19
THIN = 5
BINS = 5
# Under the default priors much of Φ's mass is explosive, and the simulated data overflow.
PRIORS = sz.Priors(
    own_lag_variance=0.04,
    cross_lag_variance=0.01,
    persistence_mean=0.5,
    persistence_variance=0.01,
    uncertainty_extra_dof=8,
    uncertainty_scale=1,
    initial_uncertainty_variance=1,
    level_variance=0.5,
    idiosyncratic_persistence_mean=0.6,
)


@cache
def machinery() -> tuple[Any, ...]:
    threadpool_limits(1)
    data = pd.DataFrame(np.random.default_rng(0).standard_normal((31, 4)), columns=list("abcd"))
    blocks = {"first": ["a", "b"], "second": ["d"]}
    model = sz.zoo.oi_tvc(data, blocks, ["c"], lags=1, in_mean_lags=1, priors=PRIORS)
    names = ["B", "A", "B0", "Phi", "Psi", "Sigma_h", "m", "rho", "sigma2", "P"]
    watched = {name: model[name].ravel()[1] for name in names}
    watched |= {
        "B0_tau": model["B0_tau"],
        "h": model["h"][15, 0],
        "gap": (model["h"][:, 0] - model["h"][:, 1]).mean(),
        "eta": model["eta"][15, 2],
        "s": model["s"].mean(),
        "log likelihood": model.observedlogp,
    }
    simulate = pm.compile([], [*model.free_RVs, model["y"]], random_seed=0, mode="FAST_COMPILE")
    read = Reader(model, tuple(watched.values()))
    return model, simulate, Sampler(model, sz.steps(model)), Starts(model), read, list(watched)


def ranks(seed: int) -> dict[str, int]:
    model, simulate, sampler, starts, read, names = machinery()
    rng = np.random.default_rng(seed)
    for shared in simulate.get_shared():
        if isinstance(shared.get_value(borrow=True), np.random.Generator):
            shared.set_value(rng.spawn(1)[0])
    *values, y = simulate()
    model["y_data"].set_value(y)
    truth = reference(model).initial_point
    for variable, value in zip(model.free_RVs, values, strict=True):
        truth = PointWriter(model, variable)(truth, value)

    chain = sampler.advance(
        sampler.start(starts(rng), rng, TUNE, DRAWS * THIN), TUNE, 1, True
    ).chain
    rows = [read(truth)]
    for _ in range(DRAWS):
        chain = sampler.advance(chain, 1, THIN, False).chain
        rows.append(read(chain.point))
    untied = np.array(rows) + 1e-12 * rng.random((DRAWS + 1, len(names)))
    return dict(zip(names, (untied[1:] < untied[0]).sum(axis=0), strict=True))


def main(count: int) -> None:
    with ProcessPoolExecutor() as pool:
        table = pd.DataFrame(pool.map(ranks, range(count))) // ((DRAWS + 1) // BINS)
    counts = table.apply(np.bincount, minlength=BINS).T
    counts["p"] = stats.chisquare(counts, axis=1).pvalue
    print(counts.round(3))
    if counts["p"].min() < 0.01 / len(counts):
        sys.exit("The ranks are not uniform, at 1% after a Bonferroni correction.")
    print(f"The ranks of {count} replicates are consistent with a uniform law.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)

"""What each extra move is worth: ``python -m benchmarks.moves [MODEL[:MOVE,MOVE] ...]``.

A model is sampled with every move, and then with one taken out at a time. Where another step would
take its place, that one does. The table gives effective draws a CPU second without the move, over
those with it. A move pays if some model loses a fifth without it.
"""

import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import svm_zoo as sz
from benchmarks.first_fits import CASES, monthly
from benchmarks.panels import OUTPUT, data_folder, table, us30_blocks
from svm_zoo.data.reading.sources import Files
from svm_zoo.sampling.executors import checked_cores
from svm_zoo.sampling.schedule import planned
from svm_zoo.studies.replication import correlated, drifting, shock_volatility, threshold
from tests import declared

RUN = {"tune": 300, "draws": 700, "chains": 2, "cores": 1, "progressbar": False}
SEEDS = 1, 2
BLOCKS = {"macro": ["PAYEMS", "INDPRO", "UNRATE"], "financial": ["Mkt-RF", "HML"]}


def five_series() -> pd.DataFrame:
    return monthly().loc["1995":"2019"]


def panel(country: str) -> Any:
    data, blocks, _ = sz.load_panel(f"usa-{country}", data_folder())
    return sz.zoo.csvm_pvar(data, blocks)


def endogenous() -> Any:
    data, blocks, _ = sz.load_panel("us-monthly", data_folder())
    return sz.zoo.endogenous(data.loc["1985":], "VIXCLSx", variables=blocks["economy"][:4])


def bivariate() -> Any:
    data, _, _ = sz.load_panel("us-quarterly", data_folder())
    return sz.zoo.endogenous(data, "JLN financial", variables=["GDPC1"], lags=1)


def simulated_index() -> Any:
    economy = sz.simulate_economy(block_size=3, periods=200, seed=1)
    return sz.zoo.endogenous(economy.data, "financial_1", variables=economy.blocks["macro"], lags=2)


def each_shock() -> Any:
    data = shock_volatility.table(Files(data_folder(), None))
    return sz.zoo.shock_volatility(data, foreign=list(data)[:3])


def variant(name: str) -> Any:
    return declared.VARIANTS[name].build(declared.economy(name)[0], lags=2)


def twelve(**options: Any) -> Any:
    return CASES["m12-switching-2020"].model(lags=6, **options)


def thirty() -> Any:
    blocks = us30_blocks()
    unclassified = [blocks["financial"].pop(0), blocks["financial"].pop(0)]
    return sz.zoo.oi_tvc(table().loc["1985":"2019"], blocks, unclassified)


MODELS: dict[str, Callable[[], Any]] = {
    "monthly": lambda: CASES["m6-switching"].model(lags=None),
    "quarterly": lambda: CASES["q7-switching-2020"].model(lags=None),
    "twelve": twelve,
    "thirty": thirty,
    "constant": lambda: CASES["uk6-constant"].model(),
    "intercept": lambda: sz.svmvar(five_series(), BLOCKS, lags=4, intercept=True),
    "learned": lambda: sz.svmvar(five_series(), BLOCKS, lags=4, tightness="learned"),
    "learned-ten": lambda: CASES["m10-2020"].model(lags=6, tightness="learned"),
    "loadings": lambda: sz.zoo.ccm_loadings(five_series(), BLOCKS),
    "loadings-ten": lambda: CASES["m10-2020"].model(impact="triangular", loadings="estimated"),
    "canada": partial(panel, "canada"),
    "australia": partial(panel, "australia"),
    "new-zealand": partial(panel, "new-zealand"),
    "endogenous": endogenous,
    "bivariate": bivariate,
    "simulated-index": simulated_index,
    "drifting": lambda: sz.zoo.drifting_svm(drifting.table(Files(data_folder(), None))),
    "shock-volatility": each_shock,
    "threshold": lambda: sz.zoo.threshold_svm(threshold.table(Files(data_folder(), None))),
    "correlated": lambda: sz.zoo.correlated_svm(correlated.table(Files(data_folder(), None))),
    **{name: partial(variant, name) for name in ("slump", "square", "leverage", "drift")},
}


def extra_moves(name: str) -> list[str]:
    return planned(MODELS[name]()).extra_moves


def speeds(name: str, move: str, seed: int) -> pd.DataFrame:
    """Effective draws a CPU second: the median's, and those that 95% of the entries reach."""
    warnings.simplefilter("ignore", UserWarning)  # of short runs
    model = MODELS[name]()
    schedule = planned(model, without=move.split("+"))
    sz.fit(model, step=schedule, **RUN | {"tune": 12, "draws": 12})  # loads the kernels
    started = time.process_time()
    result = sz.fit(model, step=schedule, seed=seed, **RUN)
    seconds = min(time.process_time() - started, result["posterior"].attrs["worker_time"])
    summary = sz.diagnose(result).summary
    found = summary[["ess_median", "ess_5"]] / seconds
    about = {"model": name, "without": move, "seed": seed, "seconds": seconds}
    return found.assign(rhat=summary["rhat_95"], **about).rename_axis("quantity").reset_index()


def relative(rows: pd.DataFrame) -> pd.DataFrame:
    """Geometric means over the seeds, as shares of those with every move."""
    logs = np.log(rows.set_index(["model", "without", "quantity"])[["ess_median", "ess_5"]])
    means = logs.groupby(logs.index.names, sort=False).mean().unstack(sort=False)
    return np.exp(means.sub(means.xs("", level="without"), level="model")).drop("", level="without")


def main(arguments: list[str]) -> None:
    jobs = []
    for argument in arguments or MODELS:
        name, _, listed = argument.partition(":")
        if name not in MODELS:
            sys.exit(f"Unknown model {name!r}. Choose from {', '.join(MODELS)}.")
        moves = listed.split(",") if listed else extra_moves(name)
        jobs += [(name, move, seed) for move in ("", *moves) for seed in SEEDS]
    with ProcessPoolExecutor(checked_cores(None)) as pool:
        rows = pd.concat(pool.map(speeds, *zip(*jobs, strict=True)))
    OUTPUT.mkdir(exist_ok=True)
    rows.to_csv(OUTPUT / "moves.csv", index=False)
    print(relative(rows).round(2).to_string(na_rep=""))


if __name__ == "__main__":
    main(sys.argv[1:])

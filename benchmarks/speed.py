"""The cost of a sweep. Run these with nothing else on the machine."""

import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import blas, lapack

import svm_zoo as sz
from benchmarks.panels import us30, us43
from svm_zoo.sampling.chain import Sampler
from svm_zoo.sampling.starts import Starts

# One step for each variable, as in the papers, but with the Hamiltonian move for h.
BASIC = {"B", "eta", "rho", "h", "Phi", "Sigma_h", "s", "P", "B0_levels", "B0_tau"}


def seconds(work: Callable[[], object], repeats: int) -> float:
    started = time.perf_counter()
    for _ in range(repeats):
        work()
    return (time.perf_counter() - started) / repeats


def side_by_side(works: dict[str, Callable[[], object]]) -> pd.Series:
    """Median seconds over rounds that take turns, so that a drift in speed touches all alike."""
    # Twelve sweeps hold whole cycles of the default schedule at both sizes.
    rounds = [{name: seconds(work, 12) for name, work in works.items()} for _ in range(5)]
    return pd.DataFrame(rounds).median()


def sweeper(model: Any, settle: int) -> Callable[..., Callable[[], None]]:
    """Tune a chain, and return a maker of functions that each take one sweep of some kind."""
    schedule = sz.steps(model)
    rng = np.random.default_rng(1)
    sampler = Sampler(model, schedule)
    chain = sampler.start(Starts(model)(rng), rng, settle, 0)
    point = sampler.advance(chain, settle, 1, True).chain.point
    usual = [(getattr(step, "turns", 1), step.period) for step in schedule.methods]

    def kind(*, whole: bool, only: set[str] | None = None) -> Callable[[], None]:
        def sweep() -> None:
            nonlocal point
            for step, spread in zip(schedule.methods, usual, strict=True):
                step.turns, step.period = (1, 1) if whole else spread
                if only is None or step.label in only:
                    point, _ = step.step(point)

        return sweep

    return kind


def floor(X: np.ndarray, equations: int) -> None:
    for _ in range(equations):
        lapack.dpotrf(blas.dsyrk(1.0, X, trans=1))


def sweep_against_floor() -> None:
    for model in us30(), us43():
        T, n = model["eta"].type.shape
        X = np.asfortranarray(np.random.default_rng(1).standard_normal((T, 1 + 6 * n + 6)))
        kind = sweeper(model, 60)
        works = {
            "floor": partial(floor, X, n),
            "every variable drawn once": kind(whole=True, only=BASIC),
            "all of B and every extra move": kind(whole=True),
            "default": kind(whole=False),
        }
        times = side_by_side(works)
        for name, took in times.items():
            print(f"n={n}, {name}: {took * 1e3:.0f} ms, {took / times['floor']:.2f} of the floor")


def against_srvar() -> None:
    from srvar import Dataset, VolatilitySpec
    from srvar.api import fit
    from srvar.spec import ModelSpec, PriorSpec, SamplerConfig

    model = us30(impact="triangular")
    y = np.vstack([model[name].get_value() for name in ("y_initial", "y_data")])
    arguments = (
        Dataset.from_arrays(values=y, variables=model.coords["variable"]),
        ModelSpec(p=6, volatility=VolatilitySpec(dynamics="ar1", covariance="triangular")),
        PriorSpec.niw_minnesota_canonical(p=6, y=y),
    )

    def theirs(sweeps: int) -> float:
        lengths = SamplerConfig(draws=sweeps, burn_in=sweeps - 1)
        return seconds(lambda: fit(*arguments, lengths, rng=np.random.default_rng(1)), 1)

    theirs(2)
    other = (theirs(35) - theirs(5)) / 30  # the difference leaves out their set-up
    kind = sweeper(model, 60)
    print(f"srvar-toolkit: {other * 1e3:.0f} ms")
    sweeps = {
        "every variable drawn once": kind(whole=True, only=BASIC),
        "default": kind(whole=False),
    }
    for name, sweep in sweeps.items():
        took = seconds(sweep, 24)
        print(f"  {name}: {took * 1e3:.0f} ms, {other / took:.2f} times as fast")


def growth() -> None:
    for n, T in (43, 736), (43, 2208), (43, 7360), (100, 736):
        rng = np.random.default_rng(1)
        data = pd.DataFrame(rng.standard_t(6, (T + 6, n))).add_prefix("y")
        first, second, third = np.array_split(data.columns, 3)
        kind = sweeper(sz.svmvar(data, {"a": first, "b": second}, unclassified=third), 4)
        sweep = kind(whole=False)
        took = seconds(sweep, 6)
        tracemalloc.start()
        seconds(sweep, 2)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"n={n}, T={T}: {took * 1e3:.0f} ms and {peak / 2**20:.0f} MB a sweep")


def first_draw() -> None:
    with warnings.catch_warnings(action="ignore"):
        sz.fit(us43(), draws=1, tune=0, chains=1, progressbar=False)

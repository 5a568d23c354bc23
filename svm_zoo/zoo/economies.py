"""The simulated economy of Davidson, Hou and Koop (2025, section 3.1)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from custom_steps.kernels import Array
from svm_zoo.data import checks
from svm_zoo.data.preparing.panel import MAX_VARIABLES
from svm_zoo.model.dynamics import Dynamics
from svm_zoo.model.simulation import Economy, from_the_start
from svm_zoo.parts.classification import Classification
from svm_zoo.parts.common_volatility import CommonVolatility
from svm_zoo.parts.effects import Effects
from svm_zoo.parts.impact import ImpactMatrix
from svm_zoo.parts.lags import OwnAndCrossLags
from svm_zoo.parts.loadings import BlockLoadings
from svm_zoo.parts.recorded import statement_of_parts

_BLOCKS = ["macro", "financial"]
_LAGS = 2
_PERSISTENCE = 0.95
_INNOVATION_VARIANCE = 0.05
_IMPACT_SD = 0.2
_TRUE_HORIZON = 60
_MOST_PERIODS = 90_000  # months, which end before the year 10000
_MAX_ATTEMPTS = 200
TRUE_LAGS: dict[str, Any] = {
    "lags": _LAGS,
    "in_mean_lags": 1,
    "uncertainty_lags": 1,
    "feedback_lags": 0,
}


@dataclass(frozen=True)
class SimulatedEconomy:
    """``data``, ``blocks`` and ``unclassified`` go to ``svmvar``; ``truth`` is what made them.

    ``truth`` holds ``B``, ``A``, ``B0``, ``Phi``, ``Sigma_h``, ``h``, ``s`` and ``responses`` (to
    horizon 60, not cumulated), in the data's units and with the dims of a fitted model's.
    """

    data: pd.DataFrame
    blocks: dict[str, list[str]]
    unclassified: list[str]
    truth: xr.Dataset


def simulate_economy(
    *, block_size: int = 10, periods: int = 600, seed: int | None = None
) -> SimulatedEconomy:
    """Simulate two blocks of variables and three unclassified ones; the defaults are the paper's.

    The first unclassified variable is macro and the third financial. The second is macro in the
    middle third of the sample, and financial otherwise. The true model has ``lags=2``,
    ``in_mean_lags=1``, ``uncertainty_lags=1`` and ``feedback_lags=0``; two rows of initial
    conditions come before the ``periods``.

    The paper draws B0's entries from "N(0, 0.2)". We read 0.2 as the standard deviation: as a
    variance, no shock would belong mainly to its own variable. Explosive draws are made again.
    """
    size = checks.whole_number("block_size", block_size, 1, (MAX_VARIABLES - 3) // 2)
    T = checks.whole_number("periods", periods, 3, _MOST_PERIODS)
    rng = np.random.default_rng(seed)
    blocks = {block: [f"{block}_{i + 1}" for i in range(size)] for block in _BLOCKS}
    unclassified = [f"unclassified_{i + 1}" for i in range(3)]
    names = [*blocks["macro"], *unclassified, *blocks["financial"]]
    n = len(names)

    dynamics = _stable_dynamics(n, rng)
    B0 = np.where(np.eye(n), 1.0, rng.normal(0, _IMPACT_SD, (n, n)))
    s = np.tile([0, 1, 1], (T, 1))
    s[T // 3 : 2 * T // 3, 1] = 0
    fixed_block = np.repeat([0, -1, 1], [size, 3, size])
    innovations = rng.normal(0, np.sqrt(_INNOVATION_VARIANCE), (T, 2))
    innovations[0] /= np.sqrt(1 - _PERSISTENCE**2)
    past = rng.standard_normal((_LAGS, n))
    shocks = rng.standard_normal((T, n))
    values = dynamics._asdict() | {
        "B0": B0,
        "Sigma_h": np.eye(2),
        "s": s,
        "y_initial": past,
    }
    walk = from_the_start(_economy(values, fixed_block), T).run(
        shocks[None, None], innovations[None, None], from_the_start=True
    )
    y, h = np.split(walk.values[0, 0], [n], axis=1)

    dates = pd.period_range("1970-01", periods=_LAGS + T, freq="M", name="date")
    Sigma_h = _INNOVATION_VARIANCE * np.eye(2)
    impulses = np.vstack([np.zeros((n, 2)), np.sqrt(Sigma_h)])
    responses = dynamics.respond(impulses, _TRUE_HORIZON)[:, :n].transpose(0, 2, 1)
    truth = xr.Dataset(
        {
            "B": (("lag", "variable", "regressor"), dynamics.B),
            "A": (("in_mean_lag", "variable", "block"), dynamics.A),
            "B0": (("variable", "regressor"), B0),
            "Phi": (("uncertainty_lag", "block", "other_block"), dynamics.Phi),
            "Sigma_h": (("block", "other_block"), Sigma_h),
            "h": (("time", "block"), h),
            "s": (("time", "unclassified"), s),
            "responses": (("horizon", "shock", "variable"), responses),
        },
        coords={
            "time": dates[_LAGS:].to_timestamp().rename("time"),
            "unclassified": unclassified,
            "lag": [1, 2],
            "in_mean_lag": [0, 1],
            "uncertainty_lag": [1],
            "horizon": np.arange(_TRUE_HORIZON + 1),
            **dict.fromkeys(("variable", "regressor"), names),
            **dict.fromkeys(("block", "other_block", "shock"), _BLOCKS),
        },
    )
    data = pd.DataFrame(np.vstack([past, y]), index=dates, columns=names)
    return SimulatedEconomy(data, blocks, unclassified, truth)


def _economy(values: dict[str, Array], fixed_block: Array) -> Economy:
    parts = [
        OwnAndCrossLags(lags=_LAGS),
        Effects(in_mean="log", in_mean_lags=1, restrict=None),
        CommonVolatility(common="var", uncertainty_lags=1, feedback_lags=0),
        Classification(unclassified=list(range(3)), classification="constant"),
        BlockLoadings(loadings="unit"),
        ImpactMatrix(impact="free", form="reduced"),
    ]
    sizes = {"time": len(values["s"]), "initial_time": _LAGS}
    sizes |= {dim: len(lags) for part in parts for dim, lags in part.lag_dims().items()}
    sizes |= dict.fromkeys(("variable", "regressor"), len(fixed_block))
    sizes |= dict.fromkeys(("block", "other_block"), len(_BLOCKS))
    statement = statement_of_parts(parts, fixed_block, sizes)
    return Economy(statement, lambda name: values[name][None], 1)


def _stable_dynamics(n: int, rng: np.random.Generator) -> Dynamics:
    for _ in range(_MAX_ATTEMPTS):
        first = np.where(np.eye(n), rng.uniform(0, 0.6, n), rng.uniform(-0.2, 0.2, (n, n)))
        dynamics = Dynamics(
            B=np.stack([first, rng.normal(0, 0.1 / 2, (n, n))]),
            A=np.stack([rng.normal(0, 0.5 / (lag + 1), (n, 2)) for lag in range(2)]),
            Phi=_PERSISTENCE * np.eye(2)[None],
            Psi=np.zeros((0, 2, n)),
        )
        if not dynamics.is_explosive():
            return dynamics
    raise ValueError(f"The recipe is explosive with {n} variables. Use a smaller block_size.")

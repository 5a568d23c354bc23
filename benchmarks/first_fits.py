"""Fifteen first fits, with every default: ``python -m benchmarks.first_fits [NAME ...]``.

The list was fixed before any of them was run. Do not change a case because it fails.
A fit that is still going on after ten minutes is interrupted, and judged by its draws so far.
Each is then checked for whether its h is a volatility. ``--default-lags`` puts those in place of
each case's own, and ``six`` names six series on which too tight a prior makes h the business cycle.
"""

import signal
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

import svm_zoo as sz
from benchmarks.panels import data_folder
from svm_zoo.analysis.causes import mean_information
from svm_zoo.analysis.draws import Draws
from svm_zoo.sampling.executors import checked_cores

PATIENCE = 600  # seconds


def monthly() -> pd.DataFrame:
    """FRED-MD under its own codes, with French's factors."""
    factors = sz.read_french(data_folder() / "french" / "F-F_Research_Data_Factors.CSV")
    return sz.read_fred(data_folder() / "fred-md" / "2026-01-MD.csv").join(factors)


def quarterly() -> pd.DataFrame:
    return sz.read_fred(data_folder() / "fred-qd" / "FRED-QD.csv")


def countries(*names: str) -> pd.DataFrame:
    """Growth, inflation, and the changes of the rates and of log real prices of assets."""
    raw = sz.read_gvar(data_folder() / "gvar" / "Country Data (1979Q2-2019Q4).xls", *names)
    return sz.transform(raw, {x: 1 if x.endswith(" Dp") else 2 for x in raw.columns})


class Case(NamedTuple):
    """Lists of series are separated by commas."""

    read: Callable[[], pd.DataFrame]
    start: str
    end: str
    macro: str
    financial: str
    unclassified: str = ""
    classification: str = "switching"
    lags: int = 2

    def model(self, **options: Any) -> Any:
        macro, financial, unclassified = (x.split(", ") if x else [] for x in self[3:6])
        return sz.svmvar(
            self.read().loc[self.start : self.end],
            {"macro": macro, "financial": financial},
            unclassified=unclassified,
            **{"classification": self.classification, "lags": self.lags} | options,
        )


_REAL = "PAYEMS, INDPRO, UNRATE"
_STOCKS = "Mkt-RF, HML"
_WIDE = f"{_REAL}, DPCERA3M086SBEA, PCEPI, AMDMNOx", f"{_STOCKS}, SMB, BAAFFM"
_ACCOUNTS = "GDPC1, PCECC96, GPDIC1"
_MARKETS = "S&P 500, BAA10YM"
_m = partial(Case, monthly)
_q = partial(Case, quarterly)


def _abroad(country: str, *roles: str, **options: Any) -> Case:
    named = (", ".join(f"{country} {x}" for x in role.split()) for role in roles)
    return Case(partial(countries, country), "1979Q3", "2019Q4", *named, **options)


CASES = {
    "m6-switching": _m("1995", "2019", _REAL, _STOCKS, "FEDFUNDS"),
    "m4": _m("1985", "2019", "INDPRO, PAYEMS", "Mkt-RF, SMB", lags=6),
    "m12-constant": _m("1990", "2019", *_WIDE, "FEDFUNDS, EXUSUKx", "constant"),
    "q7-switching": _q("1965", "2019", f"{_ACCOUNTS}, GDPCTPI", _MARKETS, "FEDFUNDS"),
    "canada5": _abroad("CANADA", "y Dp", "eq ep lr"),
    "uk6-constant": _abroad("UNITED KINGDOM", "y Dp", "eq lr", "r ep", classification="constant"),
    "japan6-switching": _abroad("JAPAN", "y Dp", "eq ep lr", "r"),
    "m6-switching-2020": _m("2000", "2024-06", _REAL, _STOCKS, "FEDFUNDS"),
    "m4-2020": _m("1990", "2024-06", "INDPRO, PCEPI", "Mkt-RF, GS10", lags=6),
    "m8-constant-2020": _m(
        "1985", "2023", f"{_REAL}, PCEPI", _STOCKS, "FEDFUNDS, M2SL", "constant"
    ),
    "m10-2020": _m("1995", "2024-06", *_WIDE),
    "m12-switching-2020": _m("1975", "2022", *_WIDE, "FEDFUNDS, EXUSUKx"),
    "q5-2020": _q("1960", "2024", _ACCOUNTS, _MARKETS, lags=4),
    "q7-switching-2020": _q("1965", "2024", f"{_ACCOUNTS}, GDPCTPI", _MARKETS, "FEDFUNDS"),
    "q8-constant-2020": _q(
        "1975", "2024", "GDPC1, PAYEMS, UNRATE, PCECTPI", _MARKETS, "FEDFUNDS, M2REAL", "constant"
    ),
}


SIX = _m("1985", "2024", "INDPRO, PAYEMS, UNRATE, CPIAUCSL", "S&P 500, BAA")
REFERENCE_RUN = {"tune": 300, "draws": 400, "chains": 2}  # enough for a mean


def timed_fit(model: Any, patience: int) -> tuple[float, Any]:
    """``patience`` is in seconds on two cores, and one core gets twice as long."""
    # As Ctrl-C, which the library holds back while compiled code runs.
    signal.signal(signal.SIGALRM, lambda *_: signal.raise_signal(signal.SIGINT))
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    started = time.perf_counter()
    signal.alarm(2 * patience // min(checked_cores(None), 2))
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the verdict follows
        result = sz.fit(model, seed=1, progressbar=False)
    signal.alarm(0)
    return time.perf_counter() - started, result


def checked(model: Any, result: Any) -> str:
    """Employment is the payrolls, or else the first series. 2020 would decide a correlation."""
    check = sz.check_uncertainty(model, result, seed=1, progressbar=False, **REFERENCE_RUN)
    y = result["observed_data"]["y"].sel(time=slice(None, "2019"))
    activity = y.sel(variable="PAYEMS") if "PAYEMS" in y["variable"] else y.isel(variable=0)
    found = {
        "correlation with the variances' h": check["correlation"],
        "with employment": xr.corr(check["h"], activity, "time"),
        "the variances' h with it": xr.corr(check["h_from_variances"], activity, "time"),
    }
    return "; ".join(f"{name} {x.to_numpy().round(2)}" for name, x in found.items())


def main(arguments: list[str]) -> None:
    options = {"lags": None} if "--default-lags" in arguments else {}
    names = [x for x in arguments if x != "--default-lags"]
    cases = CASES | {"six": SIX}
    unknown = [name for name in names if name not in cases]
    if unknown:
        sys.exit(f"Unknown case {unknown[0]!r}. Choose from {', '.join(cases)}.")
    for name in names or cases:
        model = cases[name].model(**options)
        seconds, result = timed_fit(model, PATIENCE)
        diagnosis = sz.diagnose(result)
        run = result["posterior"]
        table = diagnosis.summary
        ratio = mean_information(Draws(result))
        shares = table["rhat_max"].get("classification")
        rest = table.iloc[:2]
        print(
            f"{name}: {run.attrs['tuning_steps']} + {run.sizes['draw']} x {run.attrs['thin']} "
            f"sweeps, {seconds:.0f} s; R-hat {rest['rhat_95'].max():.3f}, ESS "
            f"{rest['ess_5'].min():.0f}{f', shares {shares:.3f}' if shares else ''}; "
            f"the mean holds {ratio:.1f} times the variances' information on h",
            f"    {checked(model, result)}",
            *([] if diagnosis.converged else [diagnosis.verdict]),
            sep="\n",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:])

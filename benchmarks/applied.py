"""Outliers, aggregates and updates on US data: ``python -m benchmarks.applied [PART ...]``.

The parts are ``tails``, ``hidden`` and ``update``. Figures go to ``benchmarks/output``.
"""

import sys
import time
import warnings
from typing import Any

import numpy as np

import svm_zoo as sz
from benchmarks.first_fits import CASES
from benchmarks.panels import OUTPUT, data_folder
from svm_zoo.data.preparing.aggregates import WEIGHTS
from svm_zoo.sampling.goal import worst

SAMPLE = "chain", "draw"
BLOCKS = {"macro": ["INDPRO", "PAYEMS", "UNRATE", "CMRMTSPLx"], "financial": ["S&P 500", "GS10"]}
RUN: dict[str, Any] = {"draws": 500, "thin": 2, "seed": 1, "progressbar": False}
ALONE: dict[str, Any] = {"cores": 1, "progressbar": False}


def vintage(name: str) -> Any:
    return sz.read_fred(data_folder() / "fred-md" / name).loc["1990":]


def mixing(result: Any) -> str:
    return "R-hat {:.3f}, ESS {:.0f}".format(*worst(sz.diagnose(result)))


def tails() -> None:
    """What each kind of shock makes of spring 2020."""
    paths = {}
    for kind in "normal", "student", "outliers":
        result = sz.fit(CASES["m6-switching-2020"].model(shocks=kind), seed=1, progressbar=False)
        found = sz.uncertainty(result)
        if sz.diagnose(result).converged:
            paths[kind] = found
        ratios = (found / found.median("time")).median(SAMPLE)
        macro = sz.classification(result).sel(block="macro").isel(variable=_open(result))
        print(f"{kind}: {mixing(result)}")
        for date in "2008-10-01", "2020-04-01":
            print(
                f"  {date}, over the median:", ratios.sel(time=date).to_series().round(1).to_dict()
            )
        for span in slice("2019-01", "2019-12"), slice("2020-03", "2020-06"):
            shares = macro.sel(time=span).mean("time").to_series().round(2).to_dict()
            print(f"  Pr(macro) from {span.start}:", shares, flush=True)
    print(sz.outliers(result).sel(time=slice("2020-03", "2020-06")).to_pandas().round(2))
    recent = {kind: x.sel(time=slice("2006", None)) for kind, x in paths.items()}
    sz.plot_uncertainty(recent, recessions="NBER").savefig(OUTPUT / "tails.png", dpi=110)


def _open(result: Any) -> Any:
    return result["constant_data"]["fixed_block"].to_numpy() < 0


def hidden() -> None:
    """How often the bands cover a monthly series that is seen only in its quarters."""
    whole = vintage("2026-01-MD.csv").loc[:"2019"]
    for name, rule in ("INDPRO", "growth"), ("PAYEMS", "growth"), ("UNRATE", "sum"):
        sums = sum(whole[name].shift(lag) * x for lag, x in enumerate(WEIGHTS[rule]) if x)
        data = whole.assign(**{name: sums.where(sums.index.month % 3 == 0)})
        result = sz.fit(sz.svmvar(data, BLOCKS, lags=3, aggregates={name: rule}), chains=2, **RUN)
        months = sz.nowcast(result).sel(variable=name)
        truth = whole[name].to_numpy()[-months.sizes["time"] :]
        rank = abs((months < truth).mean(SAMPLE).to_numpy() - 0.5) * 2
        even = data[name].bfill().to_numpy()[-len(truth) :] / WEIGHTS[rule].sum()
        error = np.std(months.median(SAMPLE).to_numpy() - truth) / np.std(even - truth)
        print(
            f"{name}, {rule}: the 70% and 90% bands cover {np.mean(rank < 0.7):.0%} and "
            f"{np.mean(rank < 0.9):.0%} of {len(truth)} months; the error is {error:.2f} of even "
            f"months'; {mixing(result)}",
            flush=True,
        )


def update() -> None:
    """A new month, and a revised vintage, each beside a fresh fit. All have every default."""
    first = vintage("2015-01.csv")
    later = vintage("2022-01.csv")
    old = sz.fit(sz.svmvar(first.loc[:"2014-09"], BLOCKS), seed=1, **ALONE)
    tables = {"a month": first.loc[:"2014-10"], "a vintage": later.loc[:"2015-09"]}
    for label, table in tables.items():
        runs = {}
        for name in "update", "fresh":
            started = time.process_time()
            if name == "update":
                runs[name] = sz.update(old, table, seed=2, **ALONE)
            else:
                runs[name] = sz.fit(sz.svmvar(table, BLOCKS), seed=3, **ALONE)
            seconds = time.process_time() - started
            posterior = runs[name]["posterior"]
            kept = posterior.sizes["draw"] * posterior.attrs["thin"]
            print(
                f"{label}, {name}: {posterior.attrs['tuning_steps']} + {kept} sweeps; "
                f"{seconds:.0f} CPU seconds; {mixing(runs[name])}"
            )
        new, fresh, before = (sz.uncertainty(x) for x in (*runs.values(), old))
        gap = abs(new.mean(SAMPLE) - fresh.mean(SAMPLE)) / fresh.std(SAMPLE)
        revision = (new.median(SAMPLE) / before.median(SAMPLE) - 1).isel(time=-1)
        print(f"  the two differ by at most {float(gap.max()):.2f} posterior s.d.")
        print("  the last old month is revised by", revision.to_series().round(3).to_dict())
    paths = {"a year later, revised": new, "to September 2014": before}
    recent = {name: x.sel(time=slice("2007", None)) for name, x in paths.items()}
    sz.plot_uncertainty(recent).savefig(OUTPUT / "update.png", dpi=110)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    OUTPUT.mkdir(exist_ok=True)
    for part in sys.argv[1:] or ["tails", "hidden", "update"]:
        {"tails": tails, "hidden": hidden, "update": update}[part]()

"""``svm-zoo demo``."""

import math
import warnings
from pathlib import Path

import matplotlib
import xarray as xr

import svm_zoo as sz
from svm_zoo.data import files
from svm_zoo.plots.style import as_png
from svm_zoo.sampling.store import reports
from svm_zoo.zoo.economies import TRUE_LAGS

_FIGURES = "uncertainty", "classification", "responses", "diagnosis"
_REMEDY = "Name another folder with --out."


def run_demo(out: Path, seed: int) -> None:
    matplotlib.use("agg")
    page = out / reports.PAGE
    files.refuse_to_replace(page, reports.is_page, _REMEDY)
    for name in _FIGURES * (not page.exists()):
        files.refuse_to_replace(out / f"{name}.png", lambda _: False, _REMEDY)
    economy = sz.simulate_economy(block_size=2, periods=300, seed=seed)
    truth = economy.truth
    print(f"Simulated {economy.data.shape[1]} variables over {truth.sizes['time']} months.")
    model = sz.zoo.oi_tvc(economy.data, economy.blocks, economy.unclassified, **TRUE_LAGS)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the verdict follows
        result = sz.fit(model, draws=250, tune=200, thin=2, chains=2, seed=seed, until_rhat=1.05)

    diagnosis = sz.diagnose(result)
    figures = {
        "uncertainty": sz.plot_uncertainty(
            sz.uncertainty(result), truth=math.e ** (truth["h"] / 2)
        ),
        "classification": sz.plot_classification(sz.classification(result), truth=truth["s"]),
        "responses": sz.plot_impulse_responses(
            sz.impulse_responses(result, 36), truth=truth["responses"]
        ),
        "diagnosis": sz.plot_diagnosis(diagnosis),
    }
    print(diagnosis.verdict)
    correlation = xr.corr(result["posterior"]["h"].mean(("chain", "draw")), truth["h"], "time")
    for block, value in correlation.to_series().items():
        print(f"Correlation of {block} h with the truth: {value:.2f}")
    sz.write_report(result, page, truth=truth, title="A simulated economy")
    images = {out / f"{name}.png": as_png(figures[name], 130) for name in _FIGURES}
    files.write_whole(images)
    print(*(f"Wrote {path}" for path in images), sep="\n")
    print(f"Wrote {page}: open it in a browser.")

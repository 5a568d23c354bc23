"""``svm-zoo demo``."""

import warnings
from pathlib import Path
from typing import Any

import matplotlib

import svm_zoo as sz
from svm_zoo.data import files
from svm_zoo.plots.style import as_png
from svm_zoo.sampling.store import reports

_FIGURES = "uncertainty", "responses", "diagnosis"
_BLOCKS = {
    "macro": ["output", "consumption", "investment"],
    "financial": ["stocks", "value", "spread"],
}
_HORIZON = 20
# Half the effective draws of a default run, which is enough for a first look.
_RUN: dict[str, Any] = {
    "chains": 2,
    "tune": 200,
    "draws": 500,
    "until_rhat": 1.05,
    "until_ess": 100,
}
_REMEDY = "Name another folder with --out."


def run_demo(out: Path, seed: int) -> None:
    matplotlib.use("agg")
    page = out / reports.PAGE
    files.refuse_to_replace(page, reports.is_page, _REMEDY)
    for name in _FIGURES * (not page.exists()):
        files.refuse_to_replace(out / f"{name}.png", lambda _: False, _REMEDY)
    data = sz.example_data()
    print(f"Fitting six US series, from {data.index[0]} to {data.index[-1]}.")
    model = sz.svmvar(data, _BLOCKS)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the verdicts follow
        result = sz.fit(model, seed=seed, thin=2, **_RUN)
        check = sz.check_uncertainty(model, result, seed=seed, **_RUN)

    diagnosis = sz.diagnose(result)
    responses = sz.impulse_responses(result, _HORIZON, levels=True)
    figures = {
        "uncertainty": sz.plot_uncertainty(sz.uncertainty(result), recessions="NBER"),
        "responses": sz.plot_impulse_responses(responses),
        "diagnosis": sz.plot_diagnosis(diagnosis),
    }
    print(diagnosis.verdict)
    print(check.attrs["verdict"])
    title = "Uncertainty and its effects in the United States"
    sz.write_report(
        result, page, horizon=_HORIZON, recessions="NBER", title=title, uncertainty_check=check
    )
    images = {out / f"{name}.png": as_png(figures[name], 130) for name in _FIGURES}
    files.write_whole(images)
    print(*(f"Wrote {path}" for path in images), sep="\n")
    print(f"Wrote {page}: open it in a browser.")

"""``svm-zoo fit``, ``resume``, ``update``, ``report`` and ``repeat``."""

import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
import xarray as xr

import svm_zoo as sz
from custom_steps.glue.graph import Model
from svm_zoo.analysis.draws import Draws
from svm_zoo.data import checks
from svm_zoo.data.date_formats import from_text
from svm_zoo.evaluation import robustness
from svm_zoo.evaluation.uncertainty_check import REFERENCE, compared, without_effects
from svm_zoo.model.recipe import recipe_of
from svm_zoo.model.results import NotKeptError, Result, group, require
from svm_zoo.sampling.resume import rebuilt
from svm_zoo.sampling.signals import Terminated
from svm_zoo.sampling.store import reports
from svm_zoo.sampling.store.folder import ALTERNATIVES, Folder
from svm_zoo.sampling.update import COLD_TUNING
from svm_zoo.studies.cli import sources
from svm_zoo.studies.cli.identifying import identified
from svm_zoo.studies.cli.study import BASELINE, CHECK, Study, responses_asked
from svm_zoo.studies.report.verdict import needs_check, verdict_on

_TABLES = ".csv", ".tsv", ".xls", ".xlsx", ".dta", ".mat", ".parquet", ".toml"


def fit_study(path: Path, out: Path, overwrite: bool, data: Path | None, cores: int | None) -> None:
    Folder(out).refuse_to_replace(overwrite)
    study = Study(path, data)
    print(_fit(_placed(study, out), out, overwrite, _with_cores(study.sampling, cores)))


def resume_run(run: Path, draws: int | None, cores: int | None) -> None:
    with _saying_how_to_go_on():
        print(_finish(sz.resume(run, draws=draws, cores=cores), run, cores))


def update_run(
    run: Path, source: Path | None, out: Path, overwrite: bool, data: Path | None, cores: int | None
) -> None:
    folder = Folder(run)
    seed = int(folder.attributes()["seed"])
    kept = folder.recipe()["notes"].get("study")
    if source is not None and not source.expanduser().is_file():
        raise FileNotFoundError(f"There is no file {source}. Name the new table, or a study.")
    if Folder(out).path.resolve() == folder.path.resolve():
        raise ValueError("The old run is kept as it is. Name another folder with --out.")
    Folder(out).refuse_to_replace(overwrite)
    if source is not None and source.suffix.lower() == ".toml":
        study = Study(source, data)
    elif kept is not None:
        start = data or folder.path / kept["folder"]
        text = kept["text"] if source is None else sources.replaced(kept["text"], source, start)
        study = Study(run, start, text)
    elif source is None:
        raise ValueError(f"The run in {run} keeps no study file. Name the new table after it.")
    else:
        study = None
    if study is None:
        new = sources.table_in(Path(source or ""))
        sampling = {}
    else:
        new = _placed(study, out)
        sampling = {k: x for k, x in study.sampling.items() if k != "tune"}
    sampling = _with_cores({"seed": seed} | sampling, cores)
    with _saying_how_to_go_on():
        result = sz.update(run, new, store=out, overwrite=overwrite, **sampling)
        print(_finish(result, out, sampling.get("cores")))


def repeat_run(
    run: Path, out: Path | None, overwrite: bool, data: Path | None, cores: int | None
) -> None:
    folder = Folder(run)
    stored = folder.attributes()
    recipe = folder.recipe()
    saved = folder.checkpoint()[0]
    out = out or folder.path.with_name(f"{folder.path.name}-repeat")
    if Folder(out).path.resolve() == folder.path.resolve():
        raise ValueError("The repeat is compared with this run. Name another folder with --out.")
    Folder(out).refuse_to_replace(overwrite)
    kept = recipe["notes"].get("study")
    if kept is None:
        raise ValueError(
            f"The run in {run} keeps no study file: it was fitted from Python, or by an earlier "
            "release. Run that script or study again."
        )
    study = Study(run, data or folder.path / kept["folder"], kept["text"])
    try:
        model = _placed(study, out)
    except FileNotFoundError as error:
        model = rebuilt(recipe)
        recipe_of(model).notes.update(recipe["notes"])
        recipe_of(model).notes["study"]["folder"] = sources.relative(study.folder, out)
        warnings.warn(
            f"A source is gone ({error.filename or error}), so this repeats the run on the table "
            "that it recorded. To check the sources, name their folder with --data.",
            stacklevel=1,
        )
    else:
        changed = sources.changes(kept["files"], recipe_of(model).notes["study"]["files"])
        if changed:
            message = f"Since the run, these sources have changed: {checks.listed(changed, 50)}."
            warnings.warn(f"{message} The repeat uses them as they are now.", stacklevel=1)
        else:
            print("Every source is as it was.")
    sampling = _with_cores(study.sampling | {"seed": int(stored["seed"])}, cores)
    verdict = _fit(model, out, overwrite, sampling)
    print(_compared(run, out, min(saved["kept"])))
    print(verdict)


def report_run(run: Path, out: Path | None, overwrite: bool) -> None:
    print(_report(run, out, sz.load(run), overwrite))


def _report(run: Path, out: Path | None, result: Result, overwrite: bool) -> str:
    """Write it, and return its verdict."""
    matplotlib.use("agg")
    notes = Folder(run).recipe()["notes"]
    settings = notes.get("report", {}) | {CHECK: _stored_check(run, result)}
    recessions = settings.get("recessions")
    if isinstance(recessions, dict):
        settings["recessions"] = pd.Series(recessions.values(), from_text(list(recessions)))
    if out is None and not Folder(run).is_writable():
        raise ValueError(
            f"{run} cannot be written to. Name another place for the page, with --out."
        )
    page = out or run / reports.PAGE
    if page.suffix.lower() in _TABLES:
        raise ValueError(f"The report is a web page. Name it so: --out {page.with_suffix('.html')}")
    numbers = reports.folder_of_tables(page)
    print("Writing the report.", flush=True)
    result = identified(result, notes)
    others = _robustness(run, result, notes)
    sz.write_report(
        result, page, csv_folder=numbers, overwrite=overwrite, robustness=others, **settings
    )
    print(f"Wrote {page}, and its numbers to {numbers}.")
    return "\n".join(verdict_on(Draws(result), sz.diagnose(result), settings[CHECK]).details)


def _with_cores(sampling: dict[str, Any], cores: int | None) -> dict[str, Any]:
    return sampling if cores is None else sampling | {"cores": cores}


def _placed(study: Study, out: Path) -> Model:
    """A run finds its sources from its own folder, so that the two can move together."""
    model = study.model()
    recipe_of(model).notes["study"]["folder"] = sources.relative(study.folder, out)
    return model


def _fit(model: Model, out: Path, overwrite: bool, sampling: dict[str, Any]) -> str:
    with _saying_how_to_go_on():
        result = sz.fit(model, store=out, overwrite=overwrite, **sampling)
        return _finish(result, out, sampling.get("cores"))


def _finish(result: Result, run: Path, cores: int | None) -> str:
    """The further fits and the report. Returns the verdict, for the last word."""
    print(f"The run is stored in {run}.")
    notes = Folder(run).recipe()["notes"]
    seed = int(Folder(run).attributes()["seed"])
    for name, other in notes.get(ALTERNATIVES, {}).items():
        sampling = other["sampling"] | {"seed": seed, "cores": cores}
        folder = robustness.folder_of(run / ALTERNATIVES, name)
        robustness.fitted(rebuilt(other["recipe"]), name, folder, sampling)
    try:
        if notes.get("report", {}).get(CHECK, True) and needs_check(Draws(result)):
            _fit_reference(run, result, seed, cores)
        return _report(run, None, result, overwrite=False)
    except NotKeptError as error:
        warnings.warn(f"There is no report. {error}", stacklevel=1)
    try:
        return sz.diagnose(result).verdict
    except NotKeptError:
        return "The chains' agreement could not be checked."


def _fit_reference(run: Path, result: Result, seed: int, cores: int | None) -> None:
    """As long as the run itself, if that was given a length."""
    folder = Folder(run)
    posterior = group(result, "posterior")
    require(posterior, "h")
    sampling: dict[str, Any] = {"seed": seed, "cores": cores, "chains": posterior.sizes["chain"]}
    if not folder.checkpoint()[0]["goal"].get("verdict"):
        sampling |= {"draws": posterior.sizes["draw"], "thin": posterior.attrs["thin"]}
        sampling["tune"] = posterior.attrs.get(COLD_TUNING, posterior.attrs["tuning_steps"])
    model = without_effects(rebuilt(folder.recipe()))
    place = _reference_in(run).path
    reference = robustness.fitted(model, REFERENCE, place, sampling)
    if group(reference, "posterior").sizes["draw"] < sampling.get("draws", 0):  # it was extended
        sz.resume(place, draws=sampling["draws"], cores=cores)


def _stored_check(run: Path, result: Result) -> xr.Dataset | None:
    folder = _reference_in(run)
    if not (folder.holds_run() and folder.is_finished()):
        return None
    return compared(Draws(result), Draws(sz.load(folder.path)))


def _reference_in(run: Path) -> Folder:
    """Among the alternatives, so that it is removed with them. None of those has such a name."""
    return Folder(run / ALTERNATIVES / "variances_alone")


def _robustness(run: Path, result: Result, notes: dict[str, Any]) -> xr.DataArray | None:
    def answer(result: Result, report: dict[str, Any]) -> xr.DataArray:
        return robustness.judged(
            result, sz.impulse_responses(result, **responses_asked(report, result))
        )

    answers = {}
    for name, other in notes.get(ALTERNATIVES, {}).items():
        folder = Folder(robustness.folder_of(run / ALTERNATIVES, name))
        if folder.holds_run() and folder.is_finished():
            answers[name] = answer(identified(sz.load(folder.path), other), other["report"])
        else:
            message = f"The alternative {name!r} is not finished, and is left out of the report."
            warnings.warn(f"{message} `svm-zoo resume` goes on with it.", stacklevel=1)
    if not answers:
        return None
    return robustness.stacked({BASELINE: answer(result, notes["report"])} | answers)


def _compared(run: Path, out: Path, count: int) -> str:
    with warnings.catch_warnings(action="ignore"):
        old, new = (group(sz.load(x), "posterior") for x in (run, out))
    if COLD_TUNING in old.attrs:
        return "The original is an update, and the repeat starts afresh. Compare the two reports."
    if not count or old.attrs["thin"] != new.attrs["thin"]:
        return "The two runs differ in length, so their draws were not compared."
    last = min(count, new.sizes["draw"]) - 1
    if all(x in new and np.array_equal(old[x][:, last], new[x][:, last]) for x in old):
        return "The draws are the same as the original's."
    then, now = (Folder(x).attributes()["versions"] for x in (run, out))
    moved = ", ".join(f"{k} {x} is now {now.get(k)}" for k, x in then.items() if now.get(k) != x)
    which = f" ({moved})" if moved else ""
    return (
        "The draws differ from the original's. Other data, versions or another kind of processor "
        f"each do that{which}. Compare the two reports."
    )


@contextmanager
def _saying_how_to_go_on() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as stop:
        print("Stopped.", *getattr(stop, "__notes__", ()), file=sys.stderr)
        if isinstance(stop, Terminated):
            sys.exit(128 + signal.SIGTERM)
        raise

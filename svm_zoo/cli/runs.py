"""``svm-zoo fit``, ``resume`` and ``report``."""

import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
import pandas as pd

import svm_zoo as sz
from svm_zoo.chains.signals import Terminated
from svm_zoo.cli.study import Study
from svm_zoo.data.date_formats import from_text
from svm_zoo.storage import reports
from svm_zoo.storage.folder import Folder
from svm_zoo.storage.results import NotKeptError, Result

_TABLES = ".csv", ".tsv", ".xls", ".xlsx", ".dta", ".mat", ".parquet", ".toml"


def fit_study(path: Path, out: Path, overwrite: bool) -> None:
    Folder(out).refuse_to_replace(overwrite)
    study = Study(path)
    with _saying_how_to_go_on():
        result = sz.fit(study.model(), store=out, overwrite=overwrite, **study.sampling)
    _finish(result, out)


def resume_run(run: Path, draws: int | None, cores: int | None) -> None:
    with _saying_how_to_go_on():
        result = sz.resume(run, draws=draws, cores=cores)
    _finish(result, run)


def report_run(run: Path, out: Path | None, result: Result = None, overwrite: bool = False) -> None:
    matplotlib.use("agg")
    result = sz.load(run) if result is None else result
    settings = Folder(run).recipe()["notes"].get("report", {})
    if isinstance(recessions := settings.get("recessions"), dict):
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
    sz.write_report(result, page, csv_folder=numbers, overwrite=overwrite, **settings)
    print(f"Wrote {page}, and its numbers to {numbers}.")


@contextmanager
def _saying_how_to_go_on() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as stop:
        print("Stopped.", *getattr(stop, "__notes__", ()), file=sys.stderr)
        if isinstance(stop, Terminated):
            sys.exit(128 + signal.SIGTERM)
        raise


def _finish(result: Result, run: Path) -> None:
    print(f"The run is stored in {run}.")
    try:
        report_run(run, None, result)
    except NotKeptError as error:
        warnings.warn(f"There is no report. {error}", stacklevel=1)

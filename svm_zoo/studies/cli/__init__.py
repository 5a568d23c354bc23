"""The command line. Commands import what they need, so that ``--help`` answers at once."""

import io
import sys
import warnings
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
_Run = Annotated[Path, typer.Argument(help="The folder of a stored run.")]
_Data = Annotated[Path | None, typer.Option(help="The folder that the study's paths start in.")]
_Cores = Annotated[int | None, typer.Option(min=1, help="The number of processes.")]


class _Paper(StrEnum):
    """Each is a module of ``svm_zoo.studies.replication``."""

    ORDER_INVARIANT = "order-invariant"
    WORKING_PAPER = "working-paper"
    CORRIGENDUM = "corrigendum"
    SPILLOVERS = "spillovers"
    ENDOGENOUS = "endogenous"
    DRIFTING = "drifting"
    SHOCK_VOLATILITY = "shock-volatility"
    THRESHOLD = "threshold"
    CORRELATED = "correlated"


@app.callback()
def _describe() -> None:
    """Stochastic-volatility-in-mean VARs for PyMC."""


@app.command()
def demo(
    out: Annotated[Path, typer.Option(help="The folder to write to.")] = Path("svm-zoo-demo"),
    seed: Annotated[int, typer.Option(min=0, help="Seeds the chains.")] = 1,
) -> None:
    """Fit six US series that need no download, and write figures and a report."""
    out.mkdir(parents=True, exist_ok=True)
    from svm_zoo.studies.cli.demonstration import run_demo

    run_demo(out, seed)


@app.command()
def models() -> None:
    """List the named variants, with a line and a citation each."""
    from svm_zoo.studies.cli.catalogue import catalogue

    print(catalogue())


@app.command()
def study(
    table: Annotated[Path, typer.Argument(help="A CSV, Excel, Stata, MATLAB or Parquet file.")],
    out: Annotated[Path, typer.Option(help="The study file to write.")] = Path("study.toml"),
    sheet: Annotated[str | None, typer.Option(help="A workbook's sheet, or a matrix.")] = None,
    header: Annotated[int | None, typer.Option(help="The line of the names, from 1.")] = None,
    date_column: Annotated[str | None, typer.Option(help="The column of dates.")] = None,
    date_format: Annotated[str | None, typer.Option(help="Such as %d/%m/%Y.")] = None,
    frequency: Annotated[str | None, typer.Option(help="Where the file has several.")] = None,
    decimal: Annotated[str | None, typer.Option(help="A point or a comma.")] = None,
    missing: Annotated[list[str] | None, typer.Option(help="A mark of missing values.")] = None,
    encoding: Annotated[str | None, typer.Option(help="Such as cp1252.")] = None,
    delimiter: Annotated[str | None, typer.Option(help="What divides the columns.")] = None,
) -> None:
    """Write a commented study file for a table."""
    from svm_zoo.studies.cli.template import write_study

    layout = {"sheet": sheet, "header": header, "encoding": encoding, "delimiter": delimiter}
    dates = {"date_column": date_column, "date_format": date_format, "frequency": frequency}
    options = {**layout, **dates, "decimal": decimal, "missing": missing or None}
    write_study(table, out, {key: x for key, x in options.items() if x is not None})
    print(f"Wrote {out}. Edit it, then run: svm-zoo fit {out} --out run")


@app.command()
def fit(
    study: Annotated[Path, typer.Argument(help="A study file.")],
    out: Annotated[Path, typer.Option(help="A new folder for the run and its report.")],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a run there.")] = False,
    data: _Data = None,
    cores: _Cores = None,
) -> None:
    """Fit a study, check that h is a volatility, store the run, and write its report."""
    from svm_zoo.studies.cli.runs import fit_study

    fit_study(study, out, overwrite, data, cores)


@app.command()
def repeat(
    run: _Run,
    out: Annotated[Path | None, typer.Option(help="A new folder; by default RUN-repeat.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a run there.")] = False,
    data: _Data = None,
    cores: _Cores = None,
) -> None:
    """Fit a run's own study again with its seed, and say if a source has changed."""
    from svm_zoo.studies.cli.runs import repeat_run

    repeat_run(run, out, overwrite, data, cores)


@app.command()
def resume(
    run: _Run,
    draws: Annotated[int | None, typer.Option(help="A new total for each chain.")] = None,
    cores: _Cores = None,
) -> None:
    """Finish or extend a stored run, and write its report."""
    from svm_zoo.studies.cli.runs import resume_run

    resume_run(run, draws, cores)


@app.command()
def update(
    run: _Run,
    out: Annotated[Path, typer.Option(help="A new folder for the run and its report.")],
    source: Annotated[
        Path | None,
        typer.Argument(help="The new table, or a study. By default the run's study is read again."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a run there.")] = False,
    data: _Data = None,
    cores: _Cores = None,
) -> None:
    """Fit a run's model to newer data, starting from that run, and report what was revised."""
    from svm_zoo.studies.cli.runs import update_run

    update_run(run, source, out, overwrite, data, cores)


@app.command()
def report(
    run: _Run,
    out: Annotated[Path | None, typer.Option(help="The page; by default in the run.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace any file.")] = False,
) -> None:
    """Write a stored run's report: one HTML page, and its numbers as CSV."""
    from svm_zoo.studies.cli.runs import report_run

    report_run(run, out, overwrite)


@app.command()
def replicate(
    paper: Annotated[_Paper, typer.Argument(metavar="PAPER", help="One of those above.")],
    data: Annotated[Path, typer.Option(help="The folder of public files; others are fetched.")],
    out: Annotated[Path | None, typer.Option(help="By default replication/PAPER.")] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Runs too short to trust.")] = False,
    effort: Annotated[int, typer.Option(min=1, help="Multiplies the draws and refits.")] = 1,
    seed: Annotated[int, typer.Option(min=0, help="Seeds the chains and simulations.")] = 1,
    cores: _Cores = None,
) -> None:
    """Rebuild a paper's figures and tables, and judge its findings. Run it again to go on.

    order-invariant: Davidson, Hou and Koop (2025)

    working-paper: their working paper on classification

    corrigendum: Carriero, Clark and Marcellino (2018, corrected 2022)

    spillovers: Cross, Hou and Poon

    endogenous: Carriero, Clark and Marcellino on endogenous uncertainty

    drifting: Chan (2017)

    shock-volatility: Mumtaz and Theodoridis (2015)

    threshold: Alessandri and Mumtaz (2019)

    correlated: Caldara, Scotti and Zhong (2021)
    """
    from svm_zoo.studies.cli.replication import Workspace, replicate_paper

    out = out or Path("replication", f"{paper}-quick" if quick else paper)
    folders = data.expanduser(), out.expanduser()
    replicate_paper(Workspace(paper.value, *folders, quick, effort, seed, cores))


def main() -> None:
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # a pipe on Windows has no Greek letters
            stream.reconfigure(errors="backslashreplace")
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")
    try:
        app()
    except (ValueError, OSError) as error:
        sys.exit(f"Error: {error}")

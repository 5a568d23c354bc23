"""The command line. Commands import what they need, so that ``--help`` answers at once."""

import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


@app.callback()
def _describe() -> None:
    """Stochastic-volatility-in-mean VARs for PyMC."""


@app.command()
def demo(
    out: Annotated[Path, typer.Option(help="The folder to write to.")] = Path("svm-zoo-demo"),
    seed: Annotated[int, typer.Option(min=0, help="Seeds the economy and the chains.")] = 1,
) -> None:
    """Simulate a small economy, fit it, and write a report with the truth drawn in."""
    out.mkdir(parents=True, exist_ok=True)
    from svm_zoo.cli.demonstration import run_demo

    run_demo(out, seed)


@app.command()
def models() -> None:
    """List the named variants, with a line and a citation each."""
    from svm_zoo.cli.catalogue import catalogue

    print(catalogue())


def main() -> None:
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")
    try:
        app()
    except (ValueError, OSError) as error:
        sys.exit(f"Error: {error}")

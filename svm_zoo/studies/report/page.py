"""One self-contained HTML page for a result."""

import base64
import os
import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import fields, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import xarray as xr

from svm_zoo.analysis import responses
from svm_zoo.analysis.diagnosis import diagnose
from svm_zoo.analysis.draws import Draws
from svm_zoo.data import checks, files
from svm_zoo.model.markup import typeset
from svm_zoo.model.results import Result
from svm_zoo.plots import captions
from svm_zoo.plots.diagnosis import plot_diagnosis
from svm_zoo.plots.marks import Recessions
from svm_zoo.plots.style import Bands
from svm_zoo.sampling.store import reports
from svm_zoo.studies.report import description, exhibits
from svm_zoo.studies.report.options import ReportOptions
from svm_zoo.studies.report.verdict import verdict_on

_REMEDY = "Name another file, or replace it with overwrite=True (--overwrite)."


def write_report(
    result: Result,
    path: str | os.PathLike[str],
    *,
    horizon: int = 36,
    cumulative: responses.Cumulative = False,
    recessions: Recessions = None,
    truth: xr.Dataset | None = None,
    title: str = "Uncertainty and its effects",
    seed: int | None = 0,
    levels: bool | None = None,
    csv_folder: str | os.PathLike[str] | None = None,
    names: captions.Names = None,
    units: captions.Unit = None,
    variables: captions.Variables = None,
    order: Sequence[Hashable] | None = None,
    shocks: Sequence[Hashable] | None = None,
    rise: float | None = None,
    bands: Bands | None = None,
    percent: bool = False,
    initial: bool = False,
    robustness: xr.DataArray | None = None,
    growth_at_risk: Mapping[str, Any] | None = None,
    uncertainty_check: xr.Dataset | None = None,
    overwrite: bool = False,
) -> Path:
    """Write one HTML page: what was found and whether to trust it, and then the evidence.

    The page needs no other file and no network. Under each figure is a link to its numbers as CSV.

    Parameters
    ----------
    horizon, cumulative, levels, order, shocks, rise
        As in ``impulse_responses``. ``levels`` and ``order`` hold for every figure that has them.
        By default the page shows levels if the data remember their transformations and nothing is
        ``cumulative``.
    recessions, names, units, variables
        As in the figures. The opening sentences quote the first of ``variables``.
    bands
        One probability or several, by default 0.7. The sentences quote the first.
    percent, initial
        Show logged series ``in_percent``; and h's first value in the historical decomposition.
    robustness
        What ``robustness`` returned, to show beside the responses.
    growth_at_risk
        That function's ``variable``, ``horizon`` and any ``quantile``, by name, for its figure.
    uncertainty_check
        What ``check_uncertainty`` returned. Without it, the verdict on a model with h in its mean
        says that h has not been checked.
    truth, seed
        A simulated economy's truth, to draw in; and the forecast's seed.
    csv_folder, overwrite
        A folder for the CSV files too. An earlier report is replaced, with its CSV files, and any
        other file only with ``overwrite``.
    """
    given = locals()
    options = ReportOptions(**{x.name: given[x.name] for x in fields(ReportOptions)})
    draws = Draws(result)
    path = Path(path).expanduser()
    options.check(result)
    options = options.settled(result)
    # Long names are those of the whole table, whichever series a figure has.
    options = replace(options, names=captions.Captions([draws.constants], names, units).names)
    gallery = exhibits.Gallery(result, draws, options)
    if path.is_dir():
        raise ValueError(f"{path} is a folder. Name the file, as in {path / 'report.html'}.")
    checks.known("overwrite", overwrite, (True, False))
    folder = None if csv_folder is None else Path(csv_folder).expanduser()
    if not overwrite:
        files.refuse_to_replace(path, reports.is_page, _REMEDY)

    diagnosis = diagnose(result)
    summary = diagnosis.summary.rename_axis("quantity").reset_index()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        shown = [
            *gallery.of_states(),
            *gallery.of_revision(),
            *gallery.of_outliers(),
            *gallery.of_responses(),
            *gallery.of_decompositions(),
            *gallery.of_volatilities(),
            *gallery.of_months(),
            *gallery.of_forecast(seed),
            *gallery.of_growth(seed),
        ]
        checked = [*gallery.of_uncertainty_check(), *gallery.of_checks()]
    convergence = gallery.encoded("Convergence", plot_diagnosis(diagnosis), summary)
    loader = jinja2.PackageLoader("svm_zoo.studies.report", ".")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    page = environment.get_template("page.html").render(
        title=title,
        verdict=verdict_on(draws, diagnosis, uncertainty_check),
        summary=summary,
        convergence=convergence,
        run=draws.posterior.sizes,
        cautions=dict.fromkeys(str(x.message) for x in caught if x.category is UserWarning),
        sample=description.sample(draws),
        data=description.data_table(draws),
        equations=map(typeset, description.equations(draws)),
        choices=description.settings(draws, priors=False),
        priors=description.prior_table(draws),
        recursive=description.recursive(draws),
        sources=description.sources(draws),
        making=description.making(draws),
        exhibits=shown,
        checks=checked,
        is_prior=draws.is_prior,
        version=version("svm-zoo"),
    )
    contents = {}
    for exhibit in (convergence, *shown, *checked) if folder else ():
        table = Path(folder or "", f"{exhibit.slug}.csv")
        contents[table] = base64.b64decode(exhibit.csv)
        if not overwrite:
            files.refuse_to_replace(table, reports.is_table, _REMEDY)
    files.write_whole(contents | {path: page.encode()})
    for stale in set(reports.tables_in(folder) if folder else ()) - set(contents):
        stale.unlink()
    return path

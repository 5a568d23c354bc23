"""One self-contained HTML page for a result."""

import base64
import os
import warnings
from importlib.metadata import version
from pathlib import Path

import jinja2
import xarray as xr

from svm_zoo.analysis import responses
from svm_zoo.analysis.diagnosis import diagnose
from svm_zoo.analysis.draws import Draws
from svm_zoo.analysis.levels import checked_levels
from svm_zoo.data import checks, files
from svm_zoo.model.markup import typeset
from svm_zoo.plots import captions
from svm_zoo.plots.diagnosis import plot_diagnosis
from svm_zoo.plots.marks import Recessions
from svm_zoo.report import description, exhibits
from svm_zoo.storage import reports
from svm_zoo.storage.results import Result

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
    levels: bool = False,
    csv_folder: str | os.PathLike[str] | None = None,
    names: captions.Names = None,
    units: captions.Unit = None,
    variables: captions.Variables = None,
    overwrite: bool = False,
) -> Path:
    """Write one HTML page: what was found and whether to trust it, and then the evidence.

    The page needs no other file and no network. Under each figure is a link to its numbers as CSV.
    ``truth`` is a simulated economy's, to draw in. ``seed`` is the forecast's. ``levels`` shows
    responses, nowcasts and forecasts in levels. The CSV files are also written to ``csv_folder``.
    ``recessions``, ``names``, ``units`` and ``variables`` are as in the figures, and the opening
    sentences quote the first of ``variables``, if those are not all.

    An earlier report is replaced, with its CSV files. Any other file is only with ``overwrite``.
    """
    draws, path = Draws(result), Path(path).expanduser()
    checks.whole_number("horizon", horizon, 0, responses.MAX_HORIZON)
    responses.cumulated_columns(cumulative, draws.variables)
    # Long names are those of the whole table, whichever series a figure has.
    names = captions.Captions([draws.constants], names, units).names
    captions.chosen(draws.variables, variables)
    gallery = exhibits.Gallery(result, draws, recessions, truth, names, units, variables)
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
        undone = checked_levels(levels, draws)
        shown = [
            *gallery.of_states(),
            *gallery.of_effects(horizon, cumulative, levels),
            *gallery.of_volatilities(),
            *gallery.of_forecast(seed, undone),
        ]
        checked = list(gallery.of_checks())
    convergence = exhibits.encoded("Convergence", "", plot_diagnosis(diagnosis), summary)
    loader = jinja2.PackageLoader("svm_zoo.report", ".")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    page = environment.get_template("page.html").render(
        title=title,
        diagnosis=diagnosis,
        summary=summary,
        convergence=convergence,
        run=draws.posterior.sizes,
        cautions=dict.fromkeys(str(x.message) for x in caught if x.category is UserWarning),
        sample=description.sample(draws),
        data=description.data_table(draws),
        equations=map(typeset, description.equations(draws)),
        choices=description.settings(draws, priors=False),
        priors=description.prior_table(draws),
        exhibits=shown,
        checks=checked,
        is_prior=draws.is_prior,
        version=version("svm-zoo"),
    )
    contents = {}
    for exhibit in (convergence, *shown, *checked) if folder else ():
        contents[table := Path(folder or "", f"{exhibit.slug}.csv")] = base64.b64decode(exhibit.csv)
        if not overwrite:
            files.refuse_to_replace(table, reports.is_table, _REMEDY)
    files.write_whole(contents | {path: page.encode()})
    for stale in set(reports.tables_in(folder) if folder else ()) - set(contents):
        stale.unlink()
    return path

"""Cross, Hou and Poon: each country's chosen model, its A and its generalised responses."""

from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from svm_zoo import zoo
from svm_zoo.analysis.generalised import generalised_responses
from svm_zoo.analysis.states import uncertainty
from svm_zoo.data.reading.paper_panels import PaperPanel, load_panel
from svm_zoo.plots.responses import plot_generalised_responses
from svm_zoo.plots.states import plot_uncertainty
from svm_zoo.plots.style import SAMPLE
from svm_zoo.studies.replication import panel_contest
from svm_zoo.studies.replication.readings import median
from svm_zoo.studies.replication.verdicts import Assessment, from_draws, is_of_its_size
from svm_zoo.studies.replication.workspace import Workspace
from svm_zoo.studies.report.tables import tidy

TITLE = zoo.panel.CITATION
_HORIZON = 20
_TEMPERED = "Canada"  # half of its plain chains stay in a mode that has no weight


class _Published(NamedTuple):
    """Table B.2, in the order of ``panel_contest.MODELS``, and Tables B.3 to B.5 by column."""

    log_marginal_likelihoods: list[float]
    from_usa: list[float]
    from_itself: list[float]
    growth_ratio: float  # of the peak response to a US shock, over the USA's own


_PUBLISHED = {
    "Australia": _Published(
        [-990.02, -917.47, -904.54, -921.48, -903.64, -905.76, -917.23, -916.41],
        [-0.93, 1.05, 0.03, -0.32, 0.37, -0.54],
        [0, 0, 0, 0.52, 3.17, 3.48],
        0.5,
    ),
    "Canada": _Published(
        [-923.65, -887.59, -859.79, -875.77, -869.16, -869.02, -879.18, -870.20],
        [-3.35, 1.13, -1.25, -2.39, 1.64, -0.88],
        [1.59, 2.30, 1.93, 0.90, 1.78, 1.56],
        1.0,
    ),
    "New Zealand": _Published(
        [-1187.20, -1050.79, -1051.38, -1053.61, -1041.01, -1047.93, -1053.87, -1037.95],
        [-1.03, 1.36, 0.15, -0.54, 1.82, -0.06],
        [0] * 6,
        0.5,
    ),
}


def replicate(workspace: Workspace) -> None:
    for country, published in _PUBLISHED.items():
        slug = country.lower().replace(" ", "-")
        panel = load_panel(f"usa-{slug}", workspace.data)
        evidence = dict(zip(panel_contest.MODELS, published.log_marginal_likelihoods, strict=True))
        _describe(workspace, country, slug, panel, max(evidence, key=evidence.__getitem__))
        panel_contest.replicate(workspace, country, slug, panel, evidence)


def _describe(
    workspace: Workspace, country: str, slug: str, panel: PaperPanel, chosen: str
) -> None:
    published = _PUBLISHED[country]
    name = f"{country}, {chosen}"
    model = panel_contest.MODELS[chosen](panel.data, panel.blocks)
    result = workspace.fit(name, model, None, tempering=country == _TEMPERED)
    paths = uncertainty(result)
    figure = plot_uncertainty(paths, band=0.9)
    workspace.figure(f"{slug}-uncertainty", f"Uncertainty: {name}.", figure, **{chosen: paths})

    A = result["posterior"]["A"].isel(in_mean_lag=0, drop=True).load()
    theirs = median(A).copy(data=np.transpose([published.from_usa, published.from_itself]))
    table = tidy(A).assign(
        mean=A.mean(SAMPLE).to_numpy().ravel(), published=theirs.to_numpy().ravel()
    )
    workspace.table(f"{slug}-A", f"The matrix A: {name}.", table)
    usa, small = panel.blocks
    for claim, block, variables in (
        ("US uncertainty lowers US growth and raises US inflation", usa, panel.blocks[usa][:2]),
        ("it lowers local growth and interest, and raises inflation", usa, panel.blocks[small]),
        ("local uncertainty raises all three local series", small, panel.blocks[small]),
    ):
        where = {"block": block, "variable": variables}
        if theirs.sel(where).any():
            read = partial(_has_effects, theirs.sel(where))
            workspace.record(from_draws(f"{country}: {claim}", read, A.sel(where)))

    responses = generalised_responses(result, _HORIZON, seed=workspace.seed)
    for shock in theirs["block"].to_numpy()[theirs.any("variable")]:
        shown = responses.sel(shock=[shock])
        caption = f"Generalised responses to a shock from {shock}: {name}."
        file = f"{slug}-responses-to-{'usa' if shock == usa else 'itself'}"
        workspace.figure(file, caption, plot_generalised_responses(shown), **{chosen: shown})
    growth = [names[0] for names in panel.blocks.values()]
    claim = (
        f"growth's peak response to a US shock is {published.growth_ratio} of the USA's (± 0.25)"
    )
    read = partial(_peak_ratio, published.growth_ratio)
    average = responses.sel(shock=usa, variable=growth).mean("time")
    workspace.record(from_draws(f"{country}: {claim}", read, average))


def _has_effects(published: xr.DataArray, draws: xr.DataArray) -> Assessment:
    ours = draws.mean(SAMPLE).to_numpy()
    theirs = published.to_numpy()
    pairs = (f"{x:.2f} (paper {y:.2f})" for x, y in zip(ours, theirs, strict=True))
    return Assessment(is_of_its_size(ours, theirs), ", ".join(pairs))


def _peak_ratio(published: float, responses: xr.DataArray) -> Assessment:
    paths = median(responses).transpose("variable", "horizon").to_numpy()
    large, small = (path[np.abs(path).argmax()] for path in paths)
    numbers = f"{small / large:.2f}: peaks of {small:.2f} and {large:.2f} points"
    return Assessment(bool(abs(small / large - published) <= 0.25), numbers)

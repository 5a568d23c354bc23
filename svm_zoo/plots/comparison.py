"""Figures that compare models."""

from collections.abc import Hashable, Mapping
from typing import Any, Unpack

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from svm_zoo.data import checks, glossary
from svm_zoo.plots import inputs, marks, style
from svm_zoo.plots.sheet import FigureOptions, opened, with_options

_SCORES = {"rmsfe": "RMSFE", "mafe": "MAFE", "log_score": "log score", "crps": "CRPS"}
_EVIDENCE = {"log_bayes_factor": "log Bayes factor", "log_marginal_likelihood": "log likelihood"}


@with_options
def plot_forecast_scores(
    scores: xr.Dataset | dict[Any, xr.Dataset], **options: Unpack[FigureOptions]
) -> Figure:
    """A panel for each score of ``forecast_scores(...)``, or of a dict of them, by horizon."""
    models = scores if isinstance(scores, dict) and scores else {"": scores}
    curves = {}
    for name, found in models.items():
        inputs.require(found, "forecast_scores", *_SCORES)
        assert isinstance(found, xr.Dataset)
        for horizon in found["horizon"].to_numpy():
            curves[style.joined(style.text(name), f"{horizon} ahead")] = found.sel(horizon=horizon)
    kinds = {bool(x.attrs.get("relative")) for x in curves.values()}
    if len(kinds) > 1:
        raise ValueError("Only some of these scores have a benchmark. Give all of them the same.")
    with opened(options, *curves.values()) as sheet:
        names = sheet.chosen(inputs.labels_along(curves, "variable"), 0)
        panels = sheet.row_each(names, len(_SCORES), min(0.5, 0.14 + 0.05 * len(curves)))
        if True not in kinds and any(map(sheet.captions.unit, names)):
            labels = (f"{sheet.captions.name(x)} ({sheet.captions.unit(x)})" for x in names)
            panels[0].set_yticklabels([style.text(x.removesuffix(" ()")) for x in labels])
        for panel, (score, title) in zip(panels, _SCORES.items(), strict=True):
            for k, (label, found) in enumerate(curves.items()):
                rows = np.arange(len(names)) + style.nudge(k, len(curves))
                values = found[score].reindex(variable=names)
                panel.plot(values, rows, style.marker(k), color=style.colour(k), label=label)
            if True in kinds:
                look: dict[str, Any] = {"color": style.ink(), "linewidth": style.thin()}
                panel.axvline(int(score != "log_score"), label="benchmark", **look)
            panel.set_title(
                title + (" gain" if score == "log_score" else " ratio") * (True in kinds)
            )
            panel.set_xlabel(f"{'higher' if score == 'log_score' else 'lower'} is better")
            panel.locator_params("x", nbins=3)
    return sheet.figure


@with_options
def plot_evidence(
    models: Mapping[Hashable, xr.Dataset], **options: Unpack[FigureOptions]
) -> Figure:
    """Values of ``bayes_factor`` or of ``marginal_likelihood``, by name, with their errors."""
    found = list(models.values()) if isinstance(models, Mapping) else []
    datasets = found and all(isinstance(x, xr.Dataset) for x in found)
    kinds = [kind for kind in _EVIDENCE if datasets and all(kind in x for x in found)]
    if not kinds:
        raise ValueError("Pass a dict of Bayes factors, or one of marginal likelihoods, by name.")
    if "time" in found[0].dims and not all(x["time"].equals(found[0]["time"]) for x in found):
        raise ValueError("These marginal likelihoods cover different dates. Use one `start`.")
    with opened(options, *found) as sheet:
        names = sheet.chosen(models, 0)
        values, errors = np.array([[models[x][kinds[0]], models[x]["mc_error"]] for x in names]).T
        (panel,) = sheet.row_each(names)
        label = "estimate ± 2 Monte Carlo errors"
        panel.errorbar(values, range(len(names)), xerr=2 * errors, fmt="o", label=label)
        panel.set_xlabel(_EVIDENCE[kinds[0]])
    return sheet.figure


@with_options
def plot_prior_evidence(
    evidence: xr.Dataset,
    *,
    horizon: int | None = None,
    band: float = style.BAND,
    **options: Unpack[FigureOptions],
) -> Figure:
    """The values of ``prior_evidence(...)``, beside the responses at one ``horizon``.

    By default those of one series are shown, a headline one or else the first, where they are
    largest under the model's own value.
    """
    inputs.require(evidence, "prior_evidence", "log_marginal_likelihood", "response")
    (setting,) = evidence["mc_error"].dims
    responses = evidence["response"]
    x = evidence[setting].to_numpy()
    variables = list(responses["variable"].to_numpy())
    lead = glossary.lead(variables)
    with opened(options | {"variables": options.get("variables") or [lead]}, responses) as sheet:
        names = sheet.chosen(variables)
        words = sheet.captions
        first, *panels = sheet.grid(1 + len(names), sheet.columns_for(1 + len(names), 2.6), 2.0)
        shown = [_at(responses.sel(variable=name), horizon, evidence) for name in names]
        titles = (
            f"{words.name(name)}, {words.period} {int(x['horizon'])}"
            for name, x in zip(names, shown, strict=True)
        )
        sheet.label(
            ["What the data support", *titles],
            ["log marginal likelihood", *(words.unit(name) or "response" for name in names)],
        )
        logs = evidence["log_marginal_likelihood"]
        errors = 2 * evidence["mc_error"]
        look: dict[str, Any] = {"color": style.ink(), "markersize": 3}
        first.errorbar(x, logs, errors, fmt="o-", label="± 2 Monte Carlo errors", **look)
        for draws, panel in zip(shown, panels, strict=True):
            for k, shock in enumerate(responses["shock"].to_numpy()):
                label = f"{sheet.name(shock)} shock"
                marks.draw_band(sheet, panel, draws.sel(shock=shock), band, k, label)
            panel.axhline(0, color=style.ink(), linewidth=style.thin(0.4))
            converged = responses["converged"].to_numpy()
            if not converged.all():
                panel.plot(x[~converged], 0 * x[~converged], "x", label="not converged", **look)
        for panel in sheet.panels:
            own = {"color": style.GREY, "linestyle": ":", "label": "the model's value"}
            panel.axvline(evidence.attrs["own"], **own)  # type: ignore[arg-type]
            panel.set_xscale("log")
            panel.set_xlabel(style.text(setting))
    return sheet.figure


def _at(responses: xr.DataArray, horizon: int | None, evidence: xr.Dataset) -> xr.DataArray:
    if horizon is None:
        own = responses.sel({evidence["mc_error"].dims[0]: evidence.attrs["own"]})
        horizon = int(abs(own.median(("chain", "draw"))).max("shock").idxmax("horizon"))
    last = int(responses["horizon"][-1])
    return responses.sel(horizon=checks.whole_number("horizon", horizon, 0, last))

"""How the responses depend on a number in the priors."""

import warnings
from collections.abc import Hashable, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from custom_steps.glue.graph import Model
from svm_zoo.analysis import responses, units
from svm_zoo.analysis.draws import labelled
from svm_zoo.analysis.verdicts import CONVERGED
from svm_zoo.data import checks
from svm_zoo.data.preparing.panel import as_frame
from svm_zoo.evaluation.one_refit import Build, Refit, Summary, built
from svm_zoo.evaluation.refit_queue import Sampling, run_refits
from svm_zoo.model.amendments import Amendments
from svm_zoo.model.priors import Priors
from svm_zoo.model.results import Result, with_one_draw
from svm_zoo.sampling.store import identity


def prior_sensitivity(
    build: Build,
    data: pd.DataFrame,
    values: Sequence[float],
    horizon: int,
    cumulative: responses.Cumulative = False,
    *,
    setting: str = "in_mean_variance",
    order: Sequence[Hashable] | None = None,
    levels: bool = False,
    rise: float | None = None,
    **sampling: Any,
) -> xr.DataArray:
    """``impulse_responses`` from a fit for each of the ``values`` of a field of ``Priors``.

    The first dim is named after the ``setting``, and the coordinate ``converged`` along it holds
    ``diagnose``'s verdicts. Every other prior stays as ``build`` sets it. ``build`` and
    ``sampling`` are ``backtest``'s, but each fit starts cold.
    """
    how = Sampling.of(sampling)
    grid = checks.names(values)
    checks.known("setting", setting, [x.name for x in fields(Priors) if x.name != "families"])
    for value in grid:
        Priors(**{setting: value})  # type: ignore[arg-type]
    if not grid or len(set(grid)) < len(grid):
        raise ValueError("values must list some numbers, each once.")
    horizon = checks.whole_number("horizon", horizon, 0, responses.MAX_HORIZON)
    asked: dict[str, Any] = {"horizon": horizon, "cumulative": cumulative, "order": order}
    asked |= {"levels": levels, "rise": rise}
    changes = [Amendments({setting: float(value)}) for value in np.array(grid)]
    refits = [Refit(as_frame(data), change, _respond, (asked,)) for change in changes]
    model = built(build, refits[0])
    _refuse_unreached(build, model, refits, setting)
    like = responses.impulse_responses(with_one_draw(model), **asked)

    found = run_refits(build, model, refits, how)
    apart = list(np.array(grid)[~found["converged"]])
    if apart:
        warnings.warn(
            f"The chains have not converged for {setting} = {checks.listed(apart)}. Raise `tune` "
            "and `thin`; or fit that model alone, and `diagnose` it.",
            stacklevel=2,
        )
    sizes = zip(("chain", "draw", "horizon"), found["response"].shape[1:], strict=False)
    coords = {setting: np.array(grid)} | {dim: np.arange(size) for dim, size in sizes}
    coords |= {dim: like[dim].to_numpy() for dim in ("shock", "variable")}
    stacked = labelled(found["response"], "response", **coords)
    stacked = stacked.assign_coords(converged=(setting, found["converged"]))
    stacked.attrs[CONVERGED] = int(not apart)
    return units.carrying(stacked, units.carried(like))


def _refuse_unreached(build: Build, first: Model, refits: list[Refit], setting: str) -> None:
    """The responses would agree perfectly, and say nothing of robustness."""
    value = refits[0].amendments.priors[setting]
    described = identity.describe(first)
    others = refits[1:] or [refits[0]._replace(amendments=Amendments({setting: value / 2 or 1}))]
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        models = (built(build, refit) for refit in others)
        if not any(identity.differences(described, model, always_zero=[]) for model in models):
            raise ValueError(
                f"Every value of {setting} gives the same model. Choose a setting that this model "
                "uses; and build the model inside the function, from the table that it is given, "
                "with that prior left to `Priors`."
            )


def _respond(result: Result, _: np.random.Generator, asked: dict[str, Any]) -> Summary:
    found = responses.impulse_responses(result, **asked)
    return {"response": found.to_numpy(), "converged": np.array(bool(found.attrs[CONVERGED]))}

"""Davidson, Hou and Koop's working paper: the classifications and the Bayes factors."""

import json
import math
import warnings
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from custom_steps.glue.graph import Model
from svm_zoo import zoo
from svm_zoo.analysis.states import classification, uncertainty
from svm_zoo.data.files import write_whole
from svm_zoo.data.reading.paper_panels import PaperPanel, load_panel
from svm_zoo.evaluation.averages import FEWEST_EFFECTIVE
from svm_zoo.evaluation.bayes_factors import bayes_factor
from svm_zoo.model.priors import Priors
from svm_zoo.model.results import Result
from svm_zoo.plots.states import plot_classification, plot_uncertainty
from svm_zoo.studies.replication.readings import median, mostly_macro, time_in_macro
from svm_zoo.studies.replication.verdicts import (
    FEW_DRAWS,
    SIZE_FACTOR,
    Assessment,
    Mixing,
    from_draws,
    is_of_its_size,
    settled,
)
from svm_zoo.studies.replication.workspace import Plan, Workspace

TITLE = zoo.working_paper.CITATION
_PLAN = Plan(chains=4, tune=500, draws=250, thin=6)
_TIGHT_PLAN = _PLAN._replace(chains=2)
_UNCLASSIFIED = ["FEDFUNDS", "S&P 500", "BAA_GS10"]
_AS_IN_CCM = {"macro": _UNCLASSIFIED[:1], "financial": _UNCLASSIFIED[1:]}
_ANNEALING_SWEEPS = 2000
_PRINTED_AS_ZERO = math.log(0.005)
_SWITCHING_LOG_FACTOR = -69.5  # the only one whose size is printed


def load_sample(folder: Path) -> PaperPanel:
    return load_panel("us30", folder, end="2020-12")


def build_models(sample: PaperPanel, priors: Priors) -> dict[str, Model]:
    data, blocks, _ = sample
    fixed = {k: [x for x in names if x not in _UNCLASSIFIED] for k, names in blocks.items()}
    return {
        "SVMVAR": zoo.svmvar(data, blocks, priors=priors),
        "SVMVAR-TIC": zoo.svmvar_tic(data, fixed, _UNCLASSIFIED, priors=priors),
        "SVMVAR-TVC": zoo.svmvar_tvc(data, fixed, _UNCLASSIFIED, priors=priors),
    }


def replicate(workspace: Workspace) -> None:
    sample = load_sample(workspace.data)
    factors = []
    for view, priors in workspace.with_and_without_loose(zoo.WORKING_PAPER_PRIORS):
        models = build_models(sample, priors)
        plan = _TIGHT_PLAN if view.is_tight else _PLAN
        results = {name: view.fit(name, x, plan) for name, x in models.items()}
        tested = [*((name, None) for name in models), *((x, _AS_IN_CCM) for x in list(models)[1:])]
        # Under tight priors the first is enough to show what the prior does.
        for name, members in tested[: 1 if view.is_tight else None]:
            factors.append(_weigh(view, name, models[name], results[name], members))
        _classifications(view, results)
        _uncertainty(view, results)
    caption = "Log Bayes factors for each restriction. The paper prints every factor as 0.00, but "
    workspace.table(
        "table-2", f"{caption}SVMVAR-TVC's for CCM's blocks: exp(−69.5).", pd.DataFrame(factors)
    )


def _weigh(
    workspace: Workspace,
    run: str,
    model: Model,
    result: Result,
    blocks: dict[str, list[str]] | None,
) -> dict[str, Any]:
    """The Bayes factor for these blocks, or else for A = 0.

    It is judged by its own chains, whose disagreement is in its error, and not by the run's.
    """
    found = _kept_factor(workspace, run, model, result, blocks)
    value, error, carried = (found[x] for x in ("log_bayes_factor", "mc_error", "effective_draws"))
    restriction = "A = 0" if blocks is None else "CCM's blocks"
    numbers = f"log factor {value:.1f} ± {error:.1f}"
    claim = f"{run}: the Bayes factor for {restriction} is 0.00"
    holds = value < _PRINTED_AS_ZERO
    boundary = _PRINTED_AS_ZERO
    if run == "SVMVAR-TVC" and blocks is not None:
        claim = f"{run}: the log Bayes factor for {restriction} is {_SWITCHING_LOG_FACTOR}"
        holds = is_of_its_size(value, _SWITCHING_LOG_FACTOR)
        boundary = _SWITCHING_LOG_FACTOR / SIZE_FACTOR
    doubt = "" if abs(value - boundary) > 2 * error else "its Monte Carlo error spans both answers"
    doubt = doubt if carried >= FEWEST_EFFECTIVE else FEW_DRAWS
    workspace.record(settled(claim, Assessment(holds, numbers), Mixing(math.nan, carried), doubt))
    return {"run": workspace.labelled(run), "restriction": restriction} | found


def _kept_factor(
    workspace: Workspace,
    run: str,
    model: Model,
    result: Result,
    blocks: dict[str, list[str]] | None,
) -> dict[str, float]:
    """Each takes minutes, so it is saved for a replication that is resumed."""
    sweeps = 0 if workspace.quick else _ANNEALING_SWEEPS * workspace.effort
    name = f"{workspace.slug(run)}-{'blocks' if blocks else 'effects'}-{sweeps}.json"
    file = workspace.path("factors", name)
    if not file.exists():
        print(f"Bayes factor: {file.stem}", flush=True)
        how: dict[str, Any] = {
            "max_sweeps": sweeps,
            "seed": workspace.seed,
            "cores": workspace.cores,
        }
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # the verdict says it
            found = bayes_factor(model, result, classification=blocks, **how)
        write_whole({file: json.dumps(found.to_pandas().to_dict()).encode()})
    return dict(json.loads(file.read_text("utf-8")))


def _classifications(workspace: Workspace, results: dict[str, Result]) -> None:
    constant = results["SVMVAR-TIC"]
    switching = results["SVMVAR-TVC"]
    blocks = classification(switching).sel(variable=_UNCLASSIFIED)
    figure = plot_classification(blocks, recessions=workspace.recessions)
    caption = "Classification in SVMVAR-TVC."
    workspace.figure("figure-1", caption, figure, **{"SVMVAR-TVC": blocks})

    claim = "SVMVAR-TIC: the funds rate and stocks are financial, the spread macro"
    shares = time_in_macro(constant, _UNCLASSIFIED)
    workspace.record(from_draws(claim, mostly_macro([False, False, True]), shares))
    for name, first, last, is_macro in (
        ("FEDFUNDS", "1980", "1982", True),
        ("S&P 500", "2007", "2008", False),
        ("BAA_GS10", "1982", "1995", True),
    ):
        block = "macro" if is_macro else "financial"
        claim = f"SVMVAR-TVC: {name} is {block} in {first}–{last}"
        shares = time_in_macro(switching, [name], first, last)
        workspace.record(from_draws(claim, mostly_macro(is_macro), shares))


def _uncertainty(workspace: Workspace, results: dict[str, Result]) -> None:
    paths = {name: uncertainty(x) for name, x in results.items()}
    figure = plot_uncertainty(paths, recessions=workspace.recessions)
    workspace.figure("figure-2", "Uncertainty.", figure, **paths)
    crisis = {"block": "macro", "time": slice("2007-12", "2009-06")}
    levels = (paths[name].sel(crisis).mean("time") for name in ("SVMVAR", "SVMVAR-TVC"))
    claim = "SVMVAR: macro uncertainty in the 2008 recession is below SVMVAR-TVC's"
    workspace.record(from_draws(claim, _first_is_lower, *levels))


def _first_is_lower(*levels: xr.DataArray) -> Assessment:
    first, second = (float(median(x)) for x in levels)
    return Assessment(first < second, f"{first:.2f} against {second:.2f}")

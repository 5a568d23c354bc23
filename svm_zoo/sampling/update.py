"""``update``: the fit for a longer or revised table, started from the old one."""

import inspect
import json
import math
import os
import warnings
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from custom_steps.glue.graph import Model
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference
from svm_zoo.analysis import crossings
from svm_zoo.analysis.diagnosis import diagnose
from svm_zoo.analysis.draws import Draws
from svm_zoo.analysis.revisions import remembered
from svm_zoo.analysis.verdicts import CONVERGED, verdict_in
from svm_zoo.data import checks
from svm_zoo.data.preparing.panel import labelled_plainly
from svm_zoo.model.recipe import ARGUMENTS, read_arguments, recipe_of
from svm_zoo.model.results import (
    Result,
    assemble,
    attached_statement,
    drawn_group,
    left_out,
    require,
    with_one_draw,
)
from svm_zoo.sampling.fit import fit, sampled
from svm_zoo.sampling.goal import DEFAULT_ESS, worst
from svm_zoo.sampling.job import Warm
from svm_zoo.sampling.lengths import MAX_CHAINS, WARM_SHARE
from svm_zoo.sampling.resume import recorded_model
from svm_zoo.sampling.schedule import checked_model
from svm_zoo.sampling.store.folder import Folder
from svm_zoo.sampling.store.loading import load
from svm_zoo.sampling.store.states import unpack
from svm_zoo.sampling.warm_starts import warm_points
from svm_zoo.zoo.building.svmvar import svmvar

COLD_TUNING = "cold_tuning_steps"  # an attribute of updated fits alone
_LENGTHS = {"draws", "tune", "thin", "chains", "until_rhat", "until_ess", "max_sweeps"}
_SPARE = 1.4  # since a run that falls short is doubled
_UNLIKE = 1.0  # a column's typical revision, in its standard deviations


def update(
    result: Result | str | os.PathLike[str], data: pd.DataFrame | Model, **options: Any
) -> Result:
    """Fit a result's model to a longer or revised table, starting where its chains ended.

    The posterior is that of a fresh fit to the new table, whose scaling and priors it takes. The
    chains tune for a quarter as long as the first fit's did. If the old run had more effective
    draws than a default run asks for, the new one is shorter in proportion, and goes on until it
    meets a default run's goal. The report shows how uncertainty was revised. A tempered run is
    tempered afresh, since new data change the weights of its modes.

    Parameters
    ----------
    result
        A result of ``fit`` or ``update``, or the folder of a stored one, which is left as it is.
    data
        The whole new table, transformed as the old one was. For a model that was customised in
        PyMC, give the model that you built from it.
    **options
        ``fit``'s. ``chains`` and ``keep`` are by default the old run's, and so are ``draws`` and
        ``thin`` if you give any length or goal.
        ``store`` names a folder for the new run.
    """
    parameters = list(inspect.signature(fit).parameters.values())[1:]
    checks.known_names("keyword", list(options), [x.name for x in parameters])
    folder = None if hasattr(result, drawn_group(result)) else Folder(result)
    result = load(result)
    old = Draws(result)
    folder = folder if folder and folder.holds_run() else None
    if old.is_prior:
        raise ValueError("A prior has no chains to go on from. Pass the result of `fit`.")
    if old.is_identified:
        raise ValueError(
            "The new fit would lose these shocks' restrictions. Update the result of `fit`, and "
            "then `identify` that."
        )
    model = checked_model(data) if isinstance(data, pm.Model) else _built(old, folder, data)
    _compare(old, Draws(with_one_draw(model)))

    attrs = old.posterior.attrs
    sizes = old.posterior.sizes
    cold = int(attrs.get(COLD_TUNING, attrs.get("tuning_steps", 0)))
    usual: dict[str, Any] = {"draws": sizes["draw"], "chains": sizes["chain"]}
    usual |= {"thin": int(attrs.get("thin", 1)), "tune": cold // WARM_SHARE}
    if left_out(old.posterior):
        usual["keep"] = [x for x in old.posterior if x in model.named_vars]
    if options.get("tempering") is None and len(crossings.table(result)):
        warnings.warn(
            "This run was tempered, and new data change the weights of its modes. So it is "
            "tempered afresh. tempering=False goes on with plain chains, which may not cross.",
            stacklevel=2,
        )
        options["tempering"] = True
    usual["tune"] = cold if options.get("tempering") else usual["tune"]
    given = {name: x for name, x in options.items() if x is not None}
    is_open = _LENGTHS.isdisjoint(given) and not options.get("tempering")
    shorter = _lengths_that_suffice(result, usual["draws"], usual["thin"]) if is_open else {}
    settings = {x.name: x.default for x in parameters} | usual | shorter | given
    chains = checks.whole_number("chains", settings["chains"], 1, MAX_CHAINS)
    ends = _ends(old, folder, model, chains)
    points = warm_points(model, ends, old.constants["scale"])
    warm = Warm(points, {COLD_TUNING: cold} | remembered(result), is_open=bool(shorter))
    return sampled(model, warm, **settings)


def _lengths_that_suffice(result: Result, draws: int, thin: int) -> dict[str, Any]:
    """For a default run's effective draws at the old run's pace, if it had reached them."""
    if result["posterior"].sizes["chain"] == 1 or not verdict_in(result).get(CONVERGED):
        return {}
    effective = worst(diagnose(result))[1]
    if effective < DEFAULT_ESS:
        return {}
    sweeps = draws * thin * min(1, _SPARE * DEFAULT_ESS / effective)
    thin = math.ceil(sweeps / draws)
    return {"draws": math.ceil(sweeps / thin), "thin": thin}


def _built(old: Draws, folder: Folder | None, data: pd.DataFrame) -> Model:
    """With the old model's order of the columns, on which a triangular B0 depends."""
    table = labelled_plainly(data)
    ranks = {str(name): i for i, name in enumerate(old.variables)}
    table = table.iloc[:, np.argsort([ranks.get(str(x), -1) for x in table], kind="stable")]
    statement = attached_statement(old.constants)
    is_as_built = ARGUMENTS in old.posterior.attrs
    with pm.Model(model=None):
        if is_as_built and statement is not None and statement.rebuild is not None:
            return statement.rebuild(table)
        arguments = json.loads(old.posterior.attrs.get(ARGUMENTS, "null"))
        if arguments:
            model = svmvar(table, **read_arguments(arguments))
        elif folder is not None and recorded_model(folder) is not None:
            model = svmvar(table, **read_arguments(folder.recipe()["arguments"]))
        else:
            raise ValueError(
                "This result does not say how to build its model again: it was customised in PyMC, "
                "or comes from pm.sample or an earlier release. Build the model from the new "
                "table, and pass that: update(result, model)."
            )
    if folder is not None:  # but not the study, whose sources did not make this table
        notes = folder.recipe()["notes"]
        recipe_of(model).notes.update(
            {k: notes[k] for k in ("report", "identification") if k in notes}
        )
    return model


def _compare(old: Draws, new: Draws) -> None:
    odd = sorted(set(map(str, old.variables)) ^ set(map(str, new.variables)))
    if odd:
        raise ValueError(f"Only one of the two models has {checks.listed(odd)}. Use `fit`.")
    before, after = (
        pd.DataFrame(x.spread_y * x.series("y").scale + x.series("y").center, x.time, x.variables)
        for x in (old, new)
    )
    if (
        before.index.dtype.kind != after.index.dtype.kind
        or not before.index.isin(after.index).any()
    ):
        raise ValueError(
            "The new table shares no period with the old sample. Pass the whole table, with its "
            "old rows too."
        )
    then, now = before.align(after, join="inner")
    changes = (now - then).abs().median() / np.fmin(then.std(), now.std())
    unlike = list(changes.index[changes > _UNLIKE])
    if unlike:
        warnings.warn(
            f"The old periods of {checks.listed(unlike)} have changed by more than a revision "
            "would explain. Check that the table is transformed and scaled as before. If it is "
            "meant so, the old chains are a poor start: use `fit`.",
            stacklevel=3,
        )
    elif before.shape == after.shape and np.allclose(before, after[before.columns], equal_nan=True):
        warnings.warn("The table has no new period and no revised value.", stacklevel=3)


def _ends(old: Draws, folder: Folder | None, model: Model, chains: int) -> xr.Dataset:
    """Each chain's last draw, and earlier ones for any further chains."""
    posterior = old.posterior
    needed = [x.name for x in model.free_RVs]
    dropped = [name for name in needed if name in left_out(posterior)]
    if dropped:
        then = None if folder is None else recorded_model(folder)
        if folder is None or then is None:
            require(posterior, *dropped)
        else:
            posterior = _checkpointed(folder, then)
    rounds, chain = np.divmod(np.arange(chains), posterior.sizes["chain"])
    draw = posterior.sizes["draw"] - 1 - rounds * posterior.sizes["draw"] // (rounds.max() + 1)
    posterior = posterior.drop_vars(["chain", "draw"], errors="ignore")
    each = [posterior.isel(chain=i, draw=j).load() for i, j in zip(chain, draw, strict=True)]
    return xr.concat(each, "chain", data_vars="all")


def _checkpointed(folder: Folder, model: Model) -> xr.Dataset:
    """A store holds each chain's last point, whatever it kept of the draws."""
    saved, arrays = folder.checkpoint()
    like = reference(model).initial_point
    variables = *model.free_RVs, *model.deterministics
    read = Reader(model, variables)
    rows = [read(unpack(x["fields"]["point"], arrays, like)) for x in saved["chains"]]
    draws = {x.name: np.array([row[i] for row in rows])[:, None] for i, x in enumerate(variables)}
    return Draws(assemble(model, draws, {}, {})).posterior

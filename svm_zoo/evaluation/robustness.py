"""The same responses from several models, side by side."""

import hashlib
import inspect
import os
import re
import sys
import warnings
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from custom_steps.glue.graph import Model
from svm_zoo.analysis import units
from svm_zoo.analysis.diagnosis import diagnose
from svm_zoo.analysis.draws import Of
from svm_zoo.analysis.labels import SAMPLE
from svm_zoo.analysis.responses import Cumulative, impulse_responses
from svm_zoo.analysis.verdicts import CONVERGED
from svm_zoo.data import checks
from svm_zoo.model.results import Result, drawn_group, with_one_draw
from svm_zoo.sampling.fit import fit
from svm_zoo.sampling.resume import model_difference, resume
from svm_zoo.sampling.store.folder import Folder

SPECIFICATION = "specification"
_WHERE = "cores", "progressbar", "start_method", "executor"


def robustness(
    models: Mapping[Any, Model | Result],
    horizon: int,
    cumulative: Cumulative = False,
    *,
    levels: bool = False,
    order: Sequence[Hashable] | None = None,
    shocks: Sequence[Hashable] | None = None,
    of: Of = "y",
    rise: float | None = None,
    **sampling: Any,
) -> xr.DataArray:
    """``impulse_responses`` of each named model, along a first dim ``specification``.

    The coordinates ``converged`` and ``verdict`` along it are ``diagnose``'s. A series or a shock
    that a model lacks is NaN there. ``plot_robustness`` draws it, and ``write_table`` writes it.

    Parameters
    ----------
    models
        By name: other lags, samples, priors, variants, or orders of the blocks. A result stands for
        a model that is fitted already. Longer runs are thinned to the draws of the shortest.
    **sampling
        ``fit``'s options, for every model. ``store`` is a folder that holds a run for each. The
        same call goes on from there, and a model that has changed needs ``overwrite=True``.
    """
    if not isinstance(models, Mapping) or not models:
        raise ValueError("models must map names to models, as in {'four lags': svmvar(...)}.")
    checks.known_names("keyword", list(sampling), list(inspect.signature(fit).parameters)[1:])
    if "step" in sampling:
        raise ValueError("A `step` serves one model. Fit that one yourself, and pass its result.")
    asked: dict[str, Any] = {"levels": levels, "order": order, "shocks": shocks, "of": of}
    asked |= {"horizon": horizon, "cumulative": cumulative, "rise": rise}
    store = sampling.pop("store", None)
    folders = {name: None if store is None else folder_of(store, name) for name in models}
    for name, model in models.items():  # before any long work
        try:
            refuse_unanswerable(model, asked)
            folder = folders[name]
            if folder and not sampling.get("overwrite"):
                refuse_another_run(Folder(folder), model, sampling)
        except ValueError as error:
            raise ValueError(f"{name!r}: {error}") from None
    answers = {}
    for name, model in models.items():
        result = fitted(model, name, folders[name], sampling)
        answers[name] = judged(result, impulse_responses(result, **asked))
    return stacked(answers)


def folder_of(store: str | os.PathLike[str], name: Any) -> Path:
    """Safe on any file system, and apart for names that differ only in case."""
    words = re.sub(r"[^a-z0-9]+", "-", str(name).lower()).strip("-")[:40]
    return Folder(store).path / f"{words}-{hashlib.sha256(str(name).encode()).hexdigest()[:6]}"


def refuse_unanswerable(model: Model | Result, asked: dict[str, Any]) -> None:
    if isinstance(model, pm.Model):
        with warnings.catch_warnings(action="ignore"):
            impulse_responses(with_one_draw(model), **asked)
    elif not hasattr(model, drawn_group(model)):
        raise ValueError(f"Pass a model or a result, and not a {type(model).__name__}.")


def fitted(
    model: Model | Result,
    name: Any,
    folder: str | os.PathLike[str] | None,
    sampling: dict[str, Any],
) -> Result:
    if not isinstance(model, pm.Model):
        return model
    if sampling.get("progressbar", True):
        print(f"Fitting {name!r}.", file=sys.stderr, flush=True)
    with warnings.catch_warnings():  # the verdicts are given together
        warnings.filterwarnings(
            "ignore", "The chains|The run stopped|The R-hat|One chain|There are"
        )
        if folder is not None and Folder(folder).holds_run() and not sampling.get("overwrite"):
            return resume(folder, model, **{k: x for k, x in sampling.items() if k in _WHERE})
        return fit(model, store=folder, **sampling)


def judged(result: Result, responses: xr.DataArray) -> xr.DataArray:
    diagnosis = diagnose(result)
    verdict = diagnosis.verdict.splitlines()[0]
    return responses.assign_coords(converged=diagnosis.converged, verdict=verdict)


def stacked(answers: Mapping[Any, xr.DataArray]) -> xr.DataArray:
    """Of responses that were ``judged``."""
    known, at_odds = units.shared(list(answers.values()))
    if at_odds:
        warnings.warn(
            f"The models have {checks.listed(at_odds)} in different units. Set levels=True, or "
            "scale them alike.",
            stacklevel=3,
        )
    apart = [name for name, x in answers.items() if not x["converged"]]
    if apart:
        warnings.warn(
            f"The chains have not converged for {checks.listed(apart)}: see `verdict`. Run longer, "
            "or fit that model alone and `diagnose` it.",
            stacklevel=3,
        )
    first, *_ = parts = list(answers.values())
    labels = {
        dim: list(dict.fromkeys(label for x in parts for label in x[dim].to_numpy()))
        for dim in first.dims[2:]
    }
    sizes = {dim: min(x.sizes[dim] for x in parts) for dim in SAMPLE}
    for i, x in enumerate(parts):
        rows = {k: np.arange(size) * x.sizes[k] // size for k, size in sizes.items()}
        counted = {k: np.arange(size) for k, size in sizes.items()}
        parts[i] = x.isel(rows).assign_coords(counted).reindex(labels)
    names = pd.Index(list(map(checks.plain, answers)), name=SPECIFICATION)
    coords = ["converged", "verdict"]
    found = xr.concat(parts, names, coords=coords, compat="equals", combine_attrs="drop_conflicts")
    found.attrs[CONVERGED] = int(not apart)
    found.encoding = {}
    return units.carrying(found, known)


def refuse_another_run(folder: Folder, model: Model | Result, sampling: dict[str, Any]) -> None:
    if not (isinstance(model, pm.Model) and folder.holds_run()):
        return
    saved = folder.checkpoint()[0]
    held = {"chains": len(saved["kept"]), "seed": int(folder.attributes()["seed"])}
    held["tempering"] = saved.get("ladder") is not None
    held |= saved["lengths"] | {f"until_{k}": saved["goal"][k] for k in ("rhat", "ess")}
    if held["until_rhat"] or held["until_ess"]:  # it may have been doubled
        del held["draws"]
    odd = [k for k, x in held.items() if sampling.get(k) not in (None, x)]
    difference = model_difference(folder, model) or (odd and f"its `{odd[0]}` differs")
    if difference:
        raise ValueError(
            f"{folder.path} holds another run: {difference}. Give it another name, or fit all "
            "anew with overwrite=True."
        )

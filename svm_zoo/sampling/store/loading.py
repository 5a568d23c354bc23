"""Opening a stored run. Its draws stay on disk until they are used."""

import json
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
import zarr
from xarray.backends import BackendArray
from xarray.core import indexing

from custom_steps.glue.graph import Model
from custom_steps.kernels import Array
from svm_zoo.model.joint import statement_of
from svm_zoo.model.recipe import as_built
from svm_zoo.model.record import (
    ALWAYS_ZERO,
    FINGERPRINT,
    changed_settings,
    labels_along,
    read_settings,
)
from svm_zoo.model.results import (
    Result,
    attached,
    container,
    drawn_group,
    group,
    group_names,
    has_data_of,
    left_out,
    up_to_date,
)
from svm_zoo.model.upgrades import Record, upgraded
from svm_zoo.model.variables import variables_recorded
from svm_zoo.sampling.store.chunks import Chunks, DamagedRunError
from svm_zoo.sampling.store.folder import GROUPS, Folder, stored_rows
from svm_zoo.sampling.store.recorded import as_recorded


def load(
    store: str | os.PathLike[str] | Result, model: Model = None, *, skip_damaged: bool = False
) -> Result:
    """Open a run that ``fit(store=...)`` wrote, finished or not, as ``fit`` returns it.

    An unfinished run gives the draws that every chain has so far, with a warning. Draws are read
    from the folder as they are used, so keep it in place.

    A file that is missing, damaged or half-copied is an error when its draws are read.
    ``skip_damaged`` reads them all at once, and leaves out those draws, or else their chains.

    ``store`` may also be a netCDF file, or one of PyMC's own results. None of these holds code, so
    with equations of your own the analysis needs the ``model`` again. Any other model is refused.
    """
    if hasattr(store, drawn_group(store)):
        result = store
    elif Folder(store).path.is_file():
        result = _from_netcdf(Folder(store).path)
    else:
        result = open_result(Folder(store), skip_damaged=skip_damaged)
        posterior = result["posterior"]
        if not posterior.attrs["finished"]:
            warnings.warn(
                f"This run is unfinished: it has {posterior.sizes['draw']} of "
                f"{posterior.attrs['planned_draws']} draws in each chain. If it has stopped, "
                "`resume` goes on with it.",
                stacklevel=2,
            )
    return up_to_date(result) if model is None else with_model(result, model)


def _from_netcdf(path: Path) -> Result:
    try:
        tree = xr.open_datatree(path, engine="h5netcdf")
    except (OSError, ValueError) as error:
        raise ValueError(
            f"{path} is neither a run's folder nor a netCDF file ({error})."
        ) from error
    return container({name: node.to_dataset() for name, node in tree.children.items()})


def with_model(result: Result, model: Model) -> Result:
    """The result, with this model's equations for the analysis."""
    if not isinstance(model, pm.Model):
        raise ValueError(f"Pass the pm.Model that was fitted, not {type(model).__name__}.")
    result = up_to_date(result)
    model = as_recorded(model, result)
    statement = statement_of(model)
    posterior = group(result, drawn_group(result))
    constants = group(result, "constant_data")
    unknown = set(statement.variables) - {
        *posterior,
        *left_out(posterior),
        *constants,
        *group(result, "observed_data"),
    }
    derived = [x.name for x in model.deterministics if x.name in unknown]
    theirs = constants[FINGERPRINT].to_numpy().tolist() if FINGERPRINT in constants.coords else []
    settings = (
        read_settings(constants["setting"].to_numpy()).items()
        - read_settings(model.coords["setting"]).items()
    )
    differences = {
        "their data differ, or the result is a selection": not has_data_of(model, result),
        "their equations differ": theirs != list(model.coords.get(FINGERPRINT, ())),
        "their settings differ": any(not name.startswith("add_to") for name, _ in settings),
        "their variables differ": unknown - set(derived),
    }
    for difference in (text for text, applies in differences.items() if applies):
        raise ValueError(
            f"This result is not a fit of this model: {difference}."
            f"{changed_settings(constants['setting'].to_numpy(), model)} Pass the whole result, "
            "and the model as it was fitted."
        )
    if derived:  # `var_names` left them out, or the model has gained them
        posterior = posterior.merge(
            pm.compute_deterministics(posterior, var_names=derived, model=model, progressbar=False),
            combine_attrs="override",
        )
    groups = {name: group(result, name) for name in group_names(result)}
    posterior = posterior.assign_attrs(as_built(model) | variables_recorded(model))
    return container(
        groups | {drawn_group(result): posterior, "constant_data": attached(constants, statement)}
    )


def open_result(folder: Folder, *, skip_damaged: bool = False) -> Result:
    attributes = folder.attributes()
    saved, _ = folder.checkpoint()
    stored = _stored_groups(folder)
    chains, rows = _counted(saved)
    is_finished = len(rows) == saved["lengths"]["draws"]
    if skip_damaged:
        chains, rows = _whole([x for each in stored.values() for x in each.sampled], chains, rows)
    groups = {name: x.opened(chains, rows, attributes["id"]) for name, x in stored.items()}
    statistics = groups["sample_stats"]["statistics"].load()
    groups["sample_stats"] = statistics.to_dataset("statistic")
    groups = dict(upgraded(Record(groups)).groups)
    lengths = saved["lengths"]
    groups["posterior"].attrs |= {
        "tuning_steps": lengths["tune"],
        "thin": lengths["thin"],
        "seed": attributes["seed"],
        "versions": json.dumps(attributes["versions"]),
        "sampling_time": saved["sampling_time"],
        "worker_time": saved["worker_time"],
        "planned_draws": lengths["draws"],
        "finished": int(is_finished),
        **saved["verdict"],
    }
    return container(groups)


def refuse_damaged(folder: Folder) -> None:
    """Read every draw, a chunk at a time."""
    saved, _ = folder.checkpoint()
    for stored in _stored_groups(folder).values():
        for array in stored.sampled:
            for chain, count in enumerate(saved["kept"]):
                array.require_whole(chain, stored_rows(saved["thinned"], np.arange(count)))


def _stored_groups(folder: Folder) -> dict[str, "_StoredGroup"]:
    stored = {name: _StoredGroup(folder, name) for name in GROUPS}
    nothing = np.zeros(0, int)
    groups = {
        name: stored[name].opened(nothing, nothing, "") for name in ("posterior", "constant_data")
    }
    constants = upgraded(Record(groups)).groups["constant_data"]
    # A run that goes on does not write these.
    always_zero = labels_along(ALWAYS_ZERO, constants)
    stored["posterior"].sampled = [
        x for x in stored["posterior"].sampled if x.name not in always_zero
    ]
    return stored


def _counted(saved: dict[str, Any]) -> tuple[Array, Array]:
    """The chains, and the rows of the draws that they all have."""
    rows = stored_rows(saved["thinned"], np.arange(min(saved["kept"])))
    return np.arange(len(saved["kept"])), rows


def _whole(arrays: list[Chunks], chains: Array, rows: Array) -> tuple[Array, Array]:
    """Without the damaged rows or without their chains, whichever leaves more draws."""
    is_whole = np.all([[x.are_whole(chain, rows) for chain in chains] for x in arrays], axis=0)
    if is_whole.all():
        return chains, rows
    choices = (chains, rows[is_whole.all(axis=0)]), (chains[is_whole.all(axis=1)], rows)
    chains, rows = max(choices, key=lambda choice: len(choice[0]) * len(choice[1]))
    if not len(chains) * len(rows):
        raise DamagedRunError(f"No draw in {arrays[0].run} is whole in every chain. Fit it again.")
    warnings.warn(
        f"This run is damaged. Of its {is_whole.size} draws, {len(chains) * len(rows)} are kept: "
        f"{len(rows)} in each of the chains {chains.tolist()}.",
        stacklevel=4,
    )
    return chains, rows


class _StoredGroup:
    def __init__(self, folder: Folder, name: str) -> None:
        self.folder = folder
        with folder.reading(name) as path:
            stored: Any = zarr.open_group(path, mode="r", zarr_format=3)
            self.attrs = stored.attrs["attrs"]
            self.coords = {
                dim: list(pd.to_datetime(x["labels"])) if x["dated"] else x["labels"]
                for dim, x in stored.attrs["coords"].items()
            }
            places = stored.attrs["arrays"]
        self.arrays = []
        never_zero = folder.attributes().get("never_zero", ())
        for variable, place in places.items():
            with folder.reading(f"{name}/{place}/zarr.json"):
                where = folder.path, f"{name}/{place}"
                self.arrays.append(
                    Chunks(stored[place], variable, *where, variable not in never_zero)
                )
        self.sampled = [x for x in self.arrays if x.is_sampled]

    def opened(self, chains: Array, rows: Array, run: str) -> xr.Dataset:
        variables = {}
        for each in self.arrays:
            dims = each.array.metadata.dimension_names or ()
            if each in self.sampled:
                values = indexing.LazilyIndexedArray(
                    _LazyDraws(each, chains, rows, self.folder, run)
                )
                variables[each.name] = xr.Variable(dims, values)
            elif each.is_sampled:
                zeros = np.zeros((len(chains), len(rows), *each.array.shape[2:]))
                variables[each.name] = xr.Variable(dims, zeros)
            else:
                variables[each.name] = xr.Variable(dims, each.constant())
        sample = {"chain": range(len(chains)), "draw": np.arange(len(rows))} if self.sampled else {}
        return xr.Dataset(variables, self.coords | sample, self.attrs)


class _LazyDraws(BackendArray):
    """Some rows of some chains in a Zarr array, for as long as the folder holds the same run."""

    def __init__(
        self, chunks: Chunks, chains: Array, rows: Array, folder: Folder, run: str
    ) -> None:
        self.chunks = chunks
        self.chains = chains
        self.rows = rows
        self.folder = folder
        self.run = run
        self.shape = len(chains), len(rows), *chunks.array.shape[2:]
        self.dtype = chunks.dtype
        for chain in chains.tolist():
            chunks.require_files(chain, rows)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Array:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        if self.folder.attributes()["id"] != self.run:
            raise ValueError(f"The run in {self.folder.path} has been replaced. `load` it again.")
        asked = [np.arange(size)[part] for part, size in zip(key, self.shape, strict=True)]
        chains, draws, *entries = map(np.atleast_1d, asked)
        found = np.empty([len(x) for x in (chains, draws, *entries)], self.dtype)
        for i, chain in enumerate(self.chains[chains].tolist()):
            for at, values in self.chunks.pieces(chain, self.rows[draws]):
                for axis, wanted in enumerate(entries, start=1):
                    values = values.take(wanted, axis)
                found[i, at] = values
        return found.reshape([len(x) for x in asked if x.ndim])

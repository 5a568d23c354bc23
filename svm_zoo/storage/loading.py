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
    FINGERPRINT,
    LAYOUT,
    changed_settings,
    earlier_layout,
    read_settings,
)
from svm_zoo.storage.folder import GROUPS, Folder, stored_rows
from svm_zoo.storage.recorded import as_recorded
from svm_zoo.storage.results import (
    Result,
    attached,
    container,
    drawn_group,
    group,
    group_names,
    has_data_of,
    left_out,
)


def load(store: str | os.PathLike[str] | Result, model: Model = None) -> Result:
    """Open a run that ``fit(store=...)`` wrote, finished or not, as ``fit`` returns it.

    An unfinished run gives the draws that every chain has so far, with a warning. Draws are read
    from the folder as they are used, so keep it in place.

    ``store`` may also be a netCDF file, or one of PyMC's own results. None of these holds code, so
    with equations of your own the analysis needs the ``model`` again. Any other model is refused.
    """
    if hasattr(store, drawn_group(store)):
        result = store
    elif (folder := Folder(store)).path.is_file():
        result = _from_netcdf(folder.path)
    else:
        result = open_result(folder)
        if not (posterior := result["posterior"]).attrs["finished"]:
            warnings.warn(
                f"This run is unfinished: it has {posterior.sizes['draw']} of "
                f"{posterior.attrs['planned_draws']} draws in each chain. If it has stopped, "
                "`resume` goes on with it.",
                stacklevel=2,
            )
    return result if model is None else with_model(result, model)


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
    model = as_recorded(model, result)
    statement, posterior, constants = (
        statement_of(model),
        group(result, drawn_group(result)),
        group(result, "constant_data"),
    )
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
    if derived:  # an earlier release, or `var_names`, left them out
        posterior = posterior.merge(
            pm.compute_deterministics(posterior, var_names=derived, model=model, progressbar=False),
            combine_attrs="override",
        )
    groups = {name: group(result, name) for name in group_names(result)}
    posterior = posterior.assign_attrs(as_built(model))
    return container(
        groups | {drawn_group(result): posterior, "constant_data": attached(constants, statement)}
    )


def open_result(folder: Folder) -> Result:
    attributes, (saved, _) = folder.attributes(), folder.checkpoint()
    chains, rows = len(saved["kept"]), stored_rows(saved["thinned"], np.arange(min(saved["kept"])))
    groups = {}
    for name in GROUPS:
        with folder.reading(name):
            groups[name] = _open_group(folder, name, chains, rows, attributes["id"])
    statistics = groups["sample_stats"]["statistics"].load()
    groups["sample_stats"] = statistics.to_dataset("statistic")
    if LAYOUT not in groups["constant_data"].dims:  # a run of an earlier release
        coords = {
            dim: x
            for name in ("posterior", "observed_data", "constant_data")
            for dim, x in groups[name].indexes.items()
        }
        labels, sizes = earlier_layout(coords)
        groups["constant_data"]["layout_size"] = xr.DataArray(sizes, {LAYOUT: labels})
        groups["constant_data"]["period_number"] = xr.DataArray(
            np.arange(len(coords["time"])), {"time": coords["time"]}
        )
    lengths = saved["lengths"]
    groups["posterior"].attrs |= {
        "tuning_steps": lengths["tune"],
        "thin": lengths["thin"],
        "seed": attributes["seed"],
        "versions": json.dumps(attributes["versions"]),
        "sampling_time": saved["sampling_time"],
        "worker_time": saved["worker_time"],
        "planned_draws": lengths["draws"],
        "finished": int(len(rows) == lengths["draws"]),
        **saved.get("verdict", {}),
    }
    return container(groups)


def _open_group(folder: Folder, name: str, chains: int, rows: Array, run: str) -> xr.Dataset:
    stored: Any = zarr.open_group(folder.path / name, mode="r", zarr_format=3)
    coords = {
        dim: list(pd.to_datetime(x["labels"])) if x["dated"] else x["labels"]
        for dim, x in stored.attrs["coords"].items()
    }
    variables = {}
    for variable, path in stored.attrs["arrays"].items():
        array = stored[path]
        dims = array.metadata.dimension_names or ()
        sampled = dims[:1] == ("chain",)
        shape = (chains, rows.max(initial=-1) + 1, *array.shape[2:]) if sampled else array.shape
        counts = [-(-size // chunk) for size, chunk in zip(shape, array.chunks, strict=True)]
        files = set(os.listdir(folder.path / name / path))
        for chunk in np.ndindex(*counts):
            if (file := ".".join(["c", *map(str, chunk)])) not in files:
                raise FileNotFoundError(f"{path}/{file} is gone")
        if sampled:
            coords |= {"chain": range(chains), "draw": np.arange(len(rows))}
            values = indexing.LazilyIndexedArray(_Draws(array, chains, rows, folder, run))
        variables[variable] = xr.Variable(dims, values if sampled else array[...])
    return xr.Dataset(variables, coords, stored.attrs["attrs"])


class _Draws(BackendArray):
    """Some rows of each chain in a Zarr array, for as long as the folder holds the same run."""

    def __init__(self, array: Any, chains: int, rows: Array, folder: Folder, run: str) -> None:
        self.array, self.rows, self.folder, self.run = array, rows, folder, run
        self.shape, self.dtype = (chains, len(rows), *array.shape[2:]), array.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Array:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        if self.folder.attributes()["id"] != self.run:
            raise ValueError(f"The run in {self.folder.path} has been replaced. `load` it again.")
        within = [
            slice(*part.indices(size)) if isinstance(part, slice) else part
            for part, size in zip(key, self.shape, strict=True)
        ]
        if len(self.rows) and self.rows[-1] >= len(self.rows):  # the run was thinned
            within[1] = self.rows[key[1]]
        return np.asarray(self.array.oindex[tuple(within)])

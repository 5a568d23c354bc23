"""Opening a stored run. Its draws stay on disk until they are used."""

import os
import warnings
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
import zarr
from xarray.backends import BackendArray
from xarray.core import indexing

from custom_steps.kernels import Array
from svm_zoo.sampling.results import Result, container
from svm_zoo.storage.folder import GROUPS, Folder, stored_rows


def load(store: str | os.PathLike[str]) -> Result:
    """Open a run that ``fit(store=...)`` wrote, finished or not, as ``fit`` returns it.

    An unfinished run gives the draws that every chain has so far, with a warning. Draws are read
    from the folder as they are used, so keep it in place.
    """
    result = open_result(Folder(store))
    posterior = result["posterior"]
    if not posterior.attrs["finished"]:
        warnings.warn(
            f"This run is unfinished: it has {posterior.sizes['draw']} of "
            f"{posterior.attrs['planned_draws']} draws in each chain. If it has stopped, `resume` "
            "goes on with it.",
            stacklevel=2,
        )
    return result


def open_result(folder: Folder) -> Result:
    attributes, (saved, _) = folder.attributes(), folder.checkpoint()
    chains, rows = len(saved["kept"]), stored_rows(saved["thinned"], np.arange(min(saved["kept"])))
    groups = {}
    for name in GROUPS:
        with folder.reading(name):
            groups[name] = _open_group(folder, name, chains, rows, attributes["id"])
    statistics = groups["sample_stats"]["statistics"].load()
    groups["sample_stats"] = statistics.to_dataset("statistic")
    lengths = saved["lengths"]
    groups["posterior"].attrs |= {
        "tuning_steps": lengths["tune"],
        "thin": lengths["thin"],
        "seed": attributes["seed"],
        "sampling_time": saved["sampling_time"],
        "worker_time": saved["worker_time"],
        "planned_draws": lengths["draws"],
        "finished": int(len(rows) == lengths["draws"]),
    }
    return container(groups)


def _open_group(folder: Folder, name: str, chains: int, rows: Array, run: str) -> xr.Dataset:
    group: Any = zarr.open_group(folder.path / name, mode="r", zarr_format=3)
    coords = {
        dim: list(pd.to_datetime(x["labels"])) if x["dated"] else x["labels"]
        for dim, x in group.attrs["coords"].items()
    }
    variables = {}
    for variable, path in group.attrs["arrays"].items():
        array = group[path]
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
    return xr.Dataset(variables, coords, group.attrs["attrs"])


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

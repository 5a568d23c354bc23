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
from svm_zoo.storage.folder import GROUPS, Folder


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
    sample = len(saved["kept"]), min(saved["kept"])
    groups = {}
    for name in GROUPS:
        with folder.reading(name):
            groups[name] = _open_group(folder, name, sample, attributes["id"])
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
        "finished": int(sample[1] == lengths["draws"]),
    }
    return container(groups)


def _open_group(folder: Folder, name: str, sample: tuple[int, int], run: str) -> xr.Dataset:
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
        shape = (*sample, *array.shape[2:]) if sampled else array.shape
        counts = [-(-size // chunk) for size, chunk in zip(shape, array.chunks, strict=True)]
        files = set(os.listdir(folder.path / name / path))
        for chunk in np.ndindex(*counts):
            if (file := ".".join(["c", *map(str, chunk)])) not in files:
                raise FileNotFoundError(f"{path}/{file} is gone")
        if sampled:
            coords |= {"chain": range(sample[0]), "draw": np.arange(sample[1])}
            values = indexing.LazilyIndexedArray(_Draws(array, shape, folder, run))
        variables[variable] = xr.Variable(dims, values if sampled else array[...])
    return xr.Dataset(variables, coords, group.attrs["attrs"])


class _Draws(BackendArray):
    """The first draws of a Zarr array, for as long as the folder holds the same run."""

    def __init__(self, array: Any, shape: tuple[int, ...], folder: Folder, run: str) -> None:
        self.array, self.folder, self.run = array, folder, run
        self.shape, self.dtype = shape, array.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Array:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        if self.folder.attributes()["id"] != self.run:
            raise ValueError(f"The run in {self.folder.path} has been replaced. `load` it again.")
        within = tuple(
            slice(*part.indices(size)) if isinstance(part, slice) else part
            for part, size in zip(key, self.shape, strict=True)
        )
        return np.asarray(self.array.oindex[within])

"""A result made of some of another's draws."""

import xarray as xr

from custom_steps.kernels import Array
from svm_zoo.analysis.draws import Draws
from svm_zoo.analysis.labels import SAMPLE, shared
from svm_zoo.analysis.verdicts import CONVERGED, DIAGNOSED, SOURCE_CONVERGED, has_converged
from svm_zoo.model.results import Result, container, drawn_group, group

_MOST_LOADED = 2**30  # bytes


def picked(posterior: xr.Dataset, chains: Array, draws: Array) -> xr.Dataset:
    """The draws at these positions, which are two arrays (new chain, new draw)."""
    new = [f"new_{dim}" for dim in SAMPLE]
    where = {"chain": xr.Variable(new, chains), "draw": xr.Variable(new, draws)}
    found = posterior.drop_vars(SAMPLE, errors="ignore").isel(where)
    # Scattered draws are slow to read from a store, again for each analysis.
    found = found.load() if found.nbytes <= _MOST_LOADED else found
    found = found.rename(dict(zip(new, SAMPLE, strict=True)))
    return found.assign_coords(chain=range(len(chains)), draw=range(chains.shape[1]))


def with_draws(result: Result, posterior: xr.Dataset) -> Result:
    """They are diagnosed afresh, and pass only if the whole result has."""
    attrs = {name: x for name, x in posterior.attrs.items() if name not in (CONVERGED, DIAGNOSED)}
    posterior = posterior.copy()
    posterior.attrs = attrs | {SOURCE_CONVERGED: int(has_converged(Draws(result)))}
    data = {name: shared(group(result, name)) for name in ("observed_data", "constant_data")}
    if hasattr(result, "sample_stats"):
        data["sample_stats"] = group(result, "sample_stats")
    return container({drawn_group(result): posterior, **data})

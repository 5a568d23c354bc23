"""The latent states: uncertainty, and the variables' blocks."""

import numpy as np
import pandas as pd
import xarray as xr

from svm_zoo.analysis import units
from svm_zoo.analysis.draws import Draws
from svm_zoo.analysis.verdicts import answered
from svm_zoo.model.results import Result


def uncertainty(result: Result) -> xr.DataArray:
    """Each block's uncertainty, exp(h / 2), with dims (chain, draw, time, block).

    An observed index comes back as it was given. With no common volatility, uncertainty is 1.
    """
    draws = Draws(result)
    # Each entry stands alone, so any selection will do.
    h = draws.in_every_draw(draws.find("h")) if draws.has_h else draws["h"]
    h = h.transpose(*(dim for dim in ("chain", "draw", "time", "block") if dim in h.dims))
    if draws.has_observed_h:
        found = h * draws.constants["h_scale"] + draws.constants["h_center"]
        unit = units.OWN
    else:
        with np.errstate(over="ignore"):  # in a prior's explosive draws
            found = h.copy(data=np.exp(h.to_numpy() / 2))
            unit = "exp(h / 2)"
    return answered(found.rename("uncertainty"), draws, unit)


def classification(result: Result) -> xr.DataArray:
    """The probability that a variable is in a block, with dims (time, variable, block).

    It is 0 or 1 for the fixed members of a block.
    """
    draws = Draws(result)
    fixed = np.atleast_1d(draws.constants["fixed_block"])
    positions = np.arange(len(draws.blocks))
    names = np.atleast_1d(draws.constants["variable"])  # any selection will do
    coords = {"time": draws.time.to_numpy(), "variable": names, "block": draws.blocks}
    probability = np.tile(fixed[:, None] == positions, (len(coords["time"]), 1, 1)).astype(float)
    if (fixed < 0).any():
        shares = draws.mean(lambda chunk: chunk["s"][..., None] == positions)
        columns = pd.Index(draws.labels("unclassified")).get_indexer(names[fixed < 0])
        if (columns < 0).any():  # the variables were renamed
            columns = np.arange(np.count_nonzero(draws.fixed_block < 0))
        probability[:, fixed < 0] = shares[:, columns]
    found = xr.DataArray(probability, coords, dims=list(coords), name="classification")
    return answered(found, draws, "probability")


def time_shares(draws: Draws) -> xr.DataArray:
    """Each unclassified variable's share of time in each block, draw by draw."""
    shares = draws.map(lambda chunk: (chunk["s"][..., None] == np.arange(draws.K)).mean(axis=1))
    names = draws.variables[draws.fixed_block < 0]
    return draws.label(shares, "s", unclassified=names, block=draws.blocks)

"""The latent states: uncertainty, and the variables' blocks."""

import numpy as np
import xarray as xr

from svm_zoo.analysis.draws import Draws
from svm_zoo.sampling.results import Result


def uncertainty(result: Result) -> xr.DataArray:
    """Each block's uncertainty, exp(h / 2), with dims (chain, draw, time, block).

    An observed index comes back as it was given. With no common volatility, uncertainty is 1.
    """
    draws = Draws(result)
    h = draws["h"]
    if draws.has["observed"]:
        return (h * draws.constants["h_scale"] + draws.constants["h_center"]).rename("uncertainty")
    return h.copy(data=np.exp(h.to_numpy() / 2)).rename("uncertainty")


def classification(result: Result) -> xr.DataArray:
    """The probability that a variable is in a block, with dims (time, variable, block).

    It is 0 or 1 for the fixed members of a block.
    """
    draws = Draws(result)
    fixed, positions = draws.fixed_block, np.arange(len(draws.blocks))
    coords = {
        "time": draws.time.to_numpy(),
        "variable": draws.variables,
        "block": draws.blocks,
    }
    probability = np.tile(fixed[:, None] == positions, (len(coords["time"]), 1, 1)).astype(float)
    if (fixed < 0).any():
        probability[:, fixed < 0] = draws.mean(lambda chunk: chunk["s"][..., None] == positions)
    return xr.DataArray(probability, coords, dims=list(coords), name="classification")


def time_shares(draws: Draws) -> xr.DataArray:
    """Each unclassified variable's share of time in each block, draw by draw."""
    shares = draws.map(lambda chunk: (chunk["s"][..., None] == np.arange(draws.K)).mean(axis=1))
    names = draws.variables[draws.fixed_block < 0]
    return draws.label(shares, "s", unclassified=names, block=draws.blocks)

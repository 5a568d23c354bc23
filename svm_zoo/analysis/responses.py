"""Responses to uncertainty shocks."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from custom_steps.kernels import Array
from svm_zoo.analysis.draws import Chunk, Draws
from svm_zoo.data import checks
from svm_zoo.sampling.results import Result

MAX_HORIZON = 2000


def impulse_responses(
    result: Result,
    horizon: int,
    cumulative: bool | Sequence[Hashable] = False,
    *,
    order: Sequence[Hashable] | None = None,
) -> xr.DataArray:
    """Responses of y to one-s.d. uncertainty shocks, in the data's units.

    The dims are (chain, draw, horizon, shock, variable), with horizons 0 to ``horizon``. They
    include the feedback from y to h. Where exp(h) enters the mean, they are from a baseline at
    which it stays at its sample mean. A model with no A has responses of zero.

    Parameters
    ----------
    cumulative
        ``True`` cumulates every response over the horizons, and a list of names only those: the
        response of a growth rate becomes that of its level.
    order
        The blocks, in the order of the Cholesky factor of Σ_h: within a period, a shock moves only
        its own block and later ones. The default is the order of ``blocks``.
    """
    draws = Draws(result)
    horizon = checks.whole_number("horizon", horizon, 0, MAX_HORIZON)
    if isinstance(cumulative, bool | np.bool_):
        cumulated = np.full(len(draws.variables), cumulative)
    else:
        names = checks.known_names("variable in cumulative:", cumulative, list(draws.variables))
        cumulated = np.array([name in names for name in draws.variables])
    positions, scale = _positions(order, list(draws.blocks)), draws.constants["scale"].to_numpy()

    def respond(chunk: Chunk) -> Array:
        dynamics, impulses = chunk.dynamics(), np.zeros((chunk.size, *positions.shape * 2))
        if draws.has["Sigma_h"]:
            impulses = shock_impacts(chunk["Sigma_h"], positions)
        if draws.has["exponential"]:
            paths = dynamics.respond_in_levels(impulses, horizon, np.exp(chunk["h"]).mean(axis=1))
        else:
            paths = dynamics.respond(impulses, horizon)
        responses = paths[:, :, : len(scale)].swapaxes(2, 3) * scale
        return np.where(cumulated, responses.cumsum(axis=1), responses)

    coords = {"horizon": np.arange(horizon + 1), "shock": draws.blocks, "variable": draws.variables}
    return draws.label(draws.map(respond), "response", **coords)


def shock_impacts(Sigma: Array, positions: Array) -> Array:
    """(..., block, shock): the Cholesky factor in the given order, with the blocks' own labels."""
    factor = np.linalg.cholesky(Sigma[..., positions[:, None], positions])
    back = np.argsort(positions)
    return factor[..., back[:, None], back]


def _positions(order: Sequence[Hashable] | None, blocks: list[Hashable]) -> Array:
    names = blocks if order is None else checks.known_names("block in order:", order, blocks)
    positions = [blocks.index(name) for name in names]
    if sorted(positions) != list(range(len(blocks))):
        raise ValueError(f"order must name each block once: {checks.listed(blocks)}.")
    return np.array(positions)

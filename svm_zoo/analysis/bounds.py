"""What keeps simulated futures sensible. docs/forecasts.md gives the reasons."""

import numpy as np

from custom_steps.kernels import Array
from svm_zoo.analysis.draws import Chunk
from svm_zoo.analysis.extremes import fenced
from svm_zoo.analysis.simulation import Origin
from svm_zoo.model.now import UNCERTAINTY, H, Y
from svm_zoo.model.simulation import Ceiling

CAPPED = "capped"
_H_MARGIN = np.log(25)  # uncertainty five times as high as at its peak


def bounded(origin: Origin, chunk: Chunk) -> Origin:
    """A prior's futures have no data to bound them, and a few periods do not show their range."""
    if chunk.draws.is_prior or not chunk.draws.is_whole:
        return origin
    origin = origin._replace(ceiling=Ceiling(_of_shocks(chunk), _of_h(chunk)))
    if Y not in origin.past:
        return origin
    lags = fenced(origin.past[Y], chunk.draws.spread_y)
    is_fenced = (lags != origin.past[Y]).any(axis=2)
    return origin._replace(past={**origin.past, Y: lags}, is_fenced=is_fenced)


def for_replays(chunk: Chunk) -> Ceiling:
    """The sample without some shocks can run away too, and under a squared h either way."""
    h = chunk[H]
    highest = np.maximum(_of_h(chunk), _H_MARGIN)
    lowest = np.minimum(h.min(axis=1, keepdims=True), 0) - _H_MARGIN
    return Ceiling(np.array(np.inf), highest, np.where(np.isfinite(highest), lowest, -np.inf))


def _of_shocks(chunk: Chunk) -> Array:
    """A shock's s.d. were each series in its row of B0 to vary by its whole range."""
    data = chunk.draws.spread_y
    ranges = np.nanmax(data, axis=0) - np.nanmin(data, axis=0)
    return np.log(chunk.B0**2 @ ranges**2)[:, None]


def _of_h(chunk: Chunk) -> Array:
    """Under linear equations bounded shocks are enough. If exp(h) moves y and y moves h, not so."""
    draws = chunk.draws
    has_loop = draws.has_latent_h and draws.statement.uses(UNCERTAINTY, Y)
    if draws.statement.is_linear or not has_loop:
        return np.full((chunk.size, 1, draws.K), np.inf)
    return chunk[H].max(axis=1, keepdims=True) + _H_MARGIN

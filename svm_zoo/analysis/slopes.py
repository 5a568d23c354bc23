"""The coefficients by which changes in y and h spread, read from the equations."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from custom_steps.glue.graph import Tensor
from custom_steps.kernels import Array
from svm_zoo.analysis.draws import Chunk
from svm_zoo.analysis.regimes import in_regime, is_in_each
from svm_zoo.model.dynamics import Dynamics
from svm_zoo.model.now import LOG_VARIANCE, MEAN, UNCERTAINTY, H, Reading, Y
from svm_zoo.model.regimes import regimes_of

_SPAN = 0.1  # of a secant, in the series' standard deviations; h's is taken as 1
_PERIODS = 64
_PARTS = (MEAN, Y), (MEAN, H), (UNCERTAINTY, H), (UNCERTAINTY, Y)


def closed(chunk: Chunk) -> Dynamics:
    """Of the terms that are linear in y, and in h or exp(h). In reduced form."""
    return _reduced(chunk, *(coefficients(chunk, *each) for each in _PARTS))


def linearised(chunk: Chunk) -> Dynamics:
    """Of all the terms: exp(h) by its tangent at its mean, and others by their mean slopes.

    A regime's slopes count by its share of the sample.
    """
    regimes = regimes_of(chunk.draws.statement)
    if regimes is not None and not chunk.draws.statement.has_closed_dynamics:
        shares = is_in_each(chunk).mean(axis=1).T[..., None, None, None]
        each = [linearised(Chunk(in_regime(chunk.draws, x), *chunk.where)) for x in regimes.held]
        return Dynamics._make(_weighted(shares, parts) for parts in zip(*each, strict=True))
    B, A, Phi, Psi = (coefficients(chunk, *each) for each in _PARTS)
    if chunk.draws.statement.lags[MEAN, H].exponential:
        A = A * np.exp(chunk[H]).mean(axis=1)[:, None, None]
    return _reduced(
        chunk,
        *(_with_slopes(chunk, x, *each) for x, each in zip((B, A, Phi, Psi), _PARTS, strict=True)),
    )


def coefficients(chunk: Chunk, equation: str, series: str) -> Array:
    """(draws, lags, rows, the series' width)."""
    return chunk.economy.value(chunk.draws.statement.lags[equation, series].coefficients)


def variance_information(chunk: Chunk) -> Array:
    """(draws, K): the Fisher information on a period's h in its variances, on average."""
    omega = chunk.draws.statement.totals[LOG_VARIANCE]
    steps = _SPAN * np.eye(chunk.draws.K)
    slopes = np.array([_difference(chunk, omega, Reading(H), step) / _SPAN for step in steps])
    return (slopes**2).sum(axis=3).mean(axis=2).T / 2


def _reduced(chunk: Chunk, B: Array, A: Array, Phi: Array, Psi: Array) -> Dynamics:
    A = _with_lags(A, 1)
    if chunk.draws.statement.structural:
        B, A = (np.linalg.inv(chunk.B0)[:, None] @ x for x in (B, A))
    return Dynamics(B, A, Phi, Psi)


def _weighted(weights: Array, parts: Sequence[Array]) -> Array:
    lags = max(x.shape[1] for x in parts)
    return np.asarray((weights * np.array([_with_lags(x, lags) for x in parts])).sum(axis=0))


def _with_lags(known: Array, lags: int) -> Array:
    return np.pad(known, [(0, 0), (0, max(0, lags - known.shape[1])), (0, 0), (0, 0)])


def _with_slopes(chunk: Chunk, known: Array, equation: str, series: str) -> Array:
    """Secants, and not derivatives, so that a jump counts by how often it is near."""
    draws = chunk.draws
    first = int((equation, series) != (MEAN, H))
    for term in draws.statement.nonlinear(equation, series):
        spans = _SPAN * (np.nanstd(draws.spread_y, axis=0) if series == Y else np.ones(draws.K))
        for moved in (x for x in term.reads if x.series == series):
            known = _with_lags(known, moved.lag - first + 1)
            for i, step in enumerate(np.diag(spans)):
                change = _difference(chunk, term.value, moved, step).mean(axis=1)
                known[:, moved.lag - first, :, i] += change / spans[i]
    return known


def _difference(chunk: Chunk, tensor: Tensor, moved: Reading, step: Array) -> Array:
    """(draws, some periods, rows): half the change from a step below that reading to one above."""
    periods = chunk.draws.periods[:: -(-len(chunk.draws.periods) // _PERIODS)]
    window = cache(chunk.window(periods))
    above = chunk.economy(tensor, lambda at: window(at) + step if at == moved else window(at))
    below = chunk.economy(tensor, lambda at: window(at) - step if at == moved else window(at))
    return (above - below) / 2

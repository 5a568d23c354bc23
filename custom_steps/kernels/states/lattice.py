"""Summing out one shock's log variance η and its states s together, exactly.

Write η_t = m + σ x_t, and x_t = offset_t + SPACING × (an integer). Given the offsets, the integers
and the states form one hidden Markov chain, so a forward filter sums them out and backward sampling
draws them (an embedded hidden Markov model: Neal, Beal and Roweis 2003). Nothing is rounded: the
offsets are part of the current path, and other steps change them.

The filter keeps only paths within a range, with bounded increments and no vanishing weight. A move
confined to that set is exact for a path inside it, and must leave a path outside it alone.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics.compiling import compiled
from custom_steps.kernels.numerics.exponential import quick_exp

SPACING = 2.0  # wider, and the offsets would start to pin the parameters
_RANGE_IN_SDS = 5.5
_RANGE_IN_LOGS = 10.0
_MOST_POINTS = 50
_LARGEST_INCREMENT = 7.0
_VANISHING = 1e-120


class Filtered(NamedTuple):
    """``log_evidence`` is log Σ p(x, s, shocks), up to a constant that no parameter changes."""

    log_evidence: float
    probability: Array  # (T, K, G)
    taps: Array  # (T, 2 reach + 1): the weight of each step between lattice points
    P: Array

    def holds(self, integers: Array, s: Array) -> bool:
        """Whether the filter kept this path."""
        T, _, G = self.probability.shape
        reach = self.taps.shape[1] // 2
        return bool(
            np.isfinite(self.log_evidence)
            and np.abs(integers).max() <= G // 2
            and np.abs(np.diff(integers)).max(initial=0) <= reach
            and self.probability[np.arange(T), s, integers + G // 2].all()
        )

    def draw(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """The integers and the states."""
        return _sample_backward(self.probability, self.taps, self.P, rng.random(len(self.taps)))


def locate(x: Array) -> tuple[Array, Array]:
    """The integers and the offsets of a standardised path."""
    integers = np.rint(x / SPACING)
    return integers.astype(np.int64), x - SPACING * integers


def run_filter(
    squares: Array,
    h: Array,
    offsets: Array,
    m: float,
    rho: float,
    sigma: float,
    P: Array,
    first: Array | None = None,
) -> Filtered:
    """For shock_t² = squares_t, with log variance η_t + h[t, s_t] and η an AR(1).

    x starts in its stationary law, unless ``first`` holds another mean and variance.
    """
    extent = min(_RANGE_IN_SDS / math.sqrt(1 - rho**2), _RANGE_IN_LOGS / sigma)
    half = min(math.ceil(extent / SPACING), _MOST_POINTS)
    reach = min(2 * half, math.ceil(_LARGEST_INCREMENT / SPACING / math.sqrt(max(rho, 1e-3))))
    points = SPACING * np.arange(-half, half + 1)
    # The AR(1) density is a product of exp(−ρ (x_t − x_{t−1})² / 2) for each step, which is the
    # same all along the lattice, and of a factor for each point.
    probability, log_scale = _weigh_points(squares, h, offsets, points, m, rho, sigma)
    taps = _weigh_steps(offsets, rho, reach)
    if first is None:
        log_scale += 0.5 * math.log(1 - rho**2)
    else:
        x = offsets[0] + points
        change = ((1 - rho**2) * x**2 - (x - first[0]) ** 2 / first[1] - math.log(first[1])) / 2
        probability[0] *= np.exp(change - change.max())
        log_scale += change.max()
    log_scale += _filter_in_place(probability, taps, P)
    return Filtered(log_scale, probability, taps, P)


@compiled
def _weigh_points(
    squares: Array, h: Array, offsets: Array, points: Array, m: float, rho: float, sigma: float
) -> tuple[Array, float]:
    """Each point's likelihood times its factor, (T, K, G), and the log of a scale taken out."""
    T, K = h.shape
    G = len(points)
    weights = np.empty((T, K, G))
    log_scale = 0.0
    shrink = np.empty(G)
    for g in range(G):
        shrink[g] = np.exp(-sigma * points[g])
    for t in range(T):
        pull = (1 - rho) * (1 - rho + rho * (t == 0) + rho * (t == T - 1))
        offset = offsets[t]
        lowest = h[t, 0]
        highest = h[t, 0]
        for k in range(K):
            lowest = min(lowest, h[t, k])
            highest = max(highest, h[t, k])
        centre = m + sigma * offset
        margin = sigma * points[-1]
        best = min(max(np.log(squares[t]), centre + lowest - margin), centre + highest + margin)
        least = best + squares[t] * np.exp(-best)
        log_scale -= least / 2
        for k in range(K):
            level = centre + h[t, k]
            size = squares[t] * np.exp(-level)
            for g in range(G):
                x = offset + points[g]
                misfit = level + sigma * points[g] + size * shrink[g] - least
                weights[t, k, g] = -0.5 * (misfit + pull * x * x)
    flat = weights.reshape(-1)
    for i in range(len(flat)):
        flat[i] = quick_exp(flat[i])
    return weights, log_scale


@compiled
def _weigh_steps(offsets: Array, rho: float, reach: int) -> Array:
    """Entry [t, d] is for the step into period t from the point d − reach above."""
    taps = np.zeros((len(offsets), 2 * reach + 1))
    narrowing = np.exp(-rho * SPACING * SPACING)
    for t in range(1, len(offsets)):
        gap = offsets[t] - offsets[t - 1] + SPACING * reach
        tap = np.exp(-0.5 * rho * gap * gap)
        ratio = np.exp(rho * SPACING * (gap - SPACING / 2))
        for d in range(2 * reach + 1):
            taps[t, d] = tap
            tap = tap * ratio
            ratio = ratio * narrowing
    return taps


@partial(compiled, fastmath={"reassoc", "contract"})
def _filter_in_place(probability: Array, taps: Array, P: Array) -> float:
    """Turn the points' weights into filtered ones, and return the log of their sum over paths."""
    T, K, G = probability.shape
    width = taps.shape[1]
    # The states' lattices lie in one row, with zeros between, so that each tap is one long loop.
    # Unsigned indices spare numba a test for negative ones, which would stop it vectorising.
    reach = np.uint64(width // 2)
    stride = np.uint64(G + width // 2)
    length = (K * (G + width // 2) + 15) // 16 * 16
    mixed = np.zeros(length + width)
    predicted = np.ones(length)
    total = 0.0
    scale = 1.0
    for t in range(T):
        if t > 0:
            for i in range(length):
                mixed[i] = 0.0
                predicted[i] = 0.0
            for k in range(K):
                start = reach + np.uint64(k) * stride
                for j in range(K):
                    weight = P[j, k] * scale
                    for g in range(G):
                        mixed[start + np.uint64(g)] += weight * probability[t - 1, j, g]
            for d in range(width):
                weight = taps[t, d]
                for i in range(length):
                    predicted[i] += weight * mixed[np.uint64(i + d)]
        evidence = 0.0
        for k in range(K):
            start = np.uint64(k) * stride
            for g in range(G):
                value = predicted[start + np.uint64(g)] * probability[t, k, g]
                value = value if value > _VANISHING else 0.0
                probability[t, k, g] = value
                evidence += value
        if not 0 < evidence < np.inf:
            return -np.inf
        total = total + np.log(evidence)
        scale = 1 / evidence
    return total


@compiled
def _sample_backward(
    probability: Array, taps: Array, P: Array, uniforms: Array
) -> tuple[Array, Array]:
    T, K, G = probability.shape
    reach = taps.shape[1] // 2
    point = np.zeros(T, dtype=np.int64)
    s = np.zeros(T, dtype=np.int64)
    cumulative = np.empty(K * G)
    for t in range(T - 1, -1, -1):
        low = 0
        high = G
        if t < T - 1:
            low = max(0, point[t + 1] - reach)
            high = min(G, point[t + 1] + reach + 1)
        total = 0.0
        count = 0
        for g in range(low, high):
            for k in range(K):
                onward = (
                    P[k, s[t + 1]] * taps[t + 1, g - point[t + 1] + reach] if t < T - 1 else 1.0
                )
                total += probability[t, k, g] * onward
                cumulative[count] = total
                count += 1
        chosen = 0
        while chosen < count - 1 and cumulative[chosen] <= uniforms[t] * total:
            chosen += 1
        point[t] = low + chosen // K
        s[t] = chosen % K
    for t in range(T):
        point[t] -= G // 2
    return point, s

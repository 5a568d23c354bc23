"""The compiled inner loops for one row b of an impact matrix.

Its density is ∝ |b · cofactors|^T exp(−b' gram b / 2) × a normal prior, since det B0 is linear in
a row, with the matching column of B0⁻¹ as cofactors.
"""

import math

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics.compiling import compiled, inlined

# free: the free positions. factor: L, of their precision. In the whitened y = L'(b − base), the
# density is ∝ |shift + tilt · (y − centre)|^T N(y | centre, I), and tilt has length 1 or 0.
Whitened = tuple[Array, Array, Array, Array, float]


@compiled
def whiten(gram: Array, weight: float, base: Array, precision: Array, cofactors: Array) -> Whitened:
    """For the Gram matrix times ``weight``. ``base`` is the prior mean; precision 0 means fixed."""
    free = np.empty(len(base), np.int64)
    size = 0
    for a in range(len(base)):
        free[size] = a
        size = size + (precision[a] != 0)
    factor = np.empty((size, size))
    centre = np.empty(size)
    tilt = np.empty(size)
    shift = dot(base, cofactors, len(base))
    for a in range(size):
        for b in range(a):
            factor[a, b] = (
                weight * gram[free[a], free[b]] - dot(factor[a], factor[b], b)
            ) / factor[b, b]
        pivot = weight * gram[free[a], free[a]] + precision[free[a]] - dot(factor[a], factor[a], a)
        factor[a, a] = np.sqrt(pivot)
        pull = -weight * dot(gram[free[a]], base, len(base))
        centre[a] = (pull - dot(factor[a], centre, a)) / factor[a, a]
        tilt[a] = (cofactors[free[a]] - dot(factor[a], tilt, a)) / factor[a, a]
        shift += tilt[a] * centre[a]
    length = np.sqrt(dot(tilt, tilt, size))
    if length > 0:
        for a in range(size):
            tilt[a] /= length
    return free[:size], factor, centre, tilt, shift / length


@compiled
def colour(whitened: Whitened, base: Array, noise: Array, along: float) -> Array:
    """The row whose whitened value is centre + noise + along × tilt."""
    free, factor, centre, tilt, _ = whitened
    row = base.copy()
    y = np.empty(len(free))
    for a in range(len(free)):
        y[a] = centre[a] + noise[a] + along * tilt[a]
    for a in range(len(free) - 1, -1, -1):
        step = y[a] / factor[a, a]
        row[free[a]] += step
        for b in range(a):
            y[b] -= factor[a, b] * step
    return row


@compiled
def draw(whitened: Whitened, base: Array, T: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """An exact draw of the row, and its whitened value less the centre."""
    free, _, _, tilt, shift = whitened
    noise = np.empty(len(free))
    for a in range(len(free)):
        noise[a] = rng.standard_normal()
    if np.isfinite(shift):  # otherwise det B0 does not depend on this row
        along = draw_tilted_normal(shift, T, rng) - dot(tilt, noise, len(free))
        for a in range(len(free)):
            noise[a] += along * tilt[a]
    return colour(whitened, base, noise, 0.0), noise


@compiled
def draw_tilted_normal(shift: float, power: int, rng: np.random.Generator) -> float:
    """Draw x with density ∝ |shift + x|^power exp(−x² / 2), exactly.

    On each side of −shift the log density curves at least as much as a standard normal's, so one
    of those at each mode is an envelope. The paper uses two normals with no rejection stage.
    """
    above = upper_mode(shift, power)
    below = -upper_mode(-shift, power)
    log_odds = power * (math.log(above) - math.log(-below)) + (above - below) * (above + below) / 2
    while True:
        mode = below if rng.random() * (1 + np.exp(-log_odds)) < 1 else above
        noise = rng.standard_normal()
        relative = noise * mode / power  # at a mode, shift + x = power / x
        if relative > -1 and rng.standard_exponential() > power * (relative - math.log1p(relative)):
            return mode + noise


@compiled
def upper_mode(shift: float, power: int) -> float:
    """The positive root of x (shift + x) = power, written so that a huge shift loses no digits."""
    far = (abs(shift) + math.hypot(shift, 2 * math.sqrt(power))) / 2
    return power / far if shift > 0 else far


@compiled
def replace_in_place(B0: Array, cofactors: Array, i: int, row: Array) -> None:
    """Set row i, and update ``cofactors``, the transposed inverse, by Sherman-Morrison."""
    n = len(B0)
    ratio = dot(row, cofactors[i], n)
    for k in range(n):
        cofactors[i, k] /= ratio
        B0[i, k] = row[k]
    for j in range(n):
        if j != i:
            overlap = dot(row, cofactors[j], n)
            for k in range(n):
                cofactors[j, k] -= overlap * cofactors[i, k]


@inlined
def dot(x: Array, y: Array, length: int) -> float:
    """Two sums, so that each addition need not wait for the last."""
    even = x[length - 1] * y[length - 1] if length % 2 else 0.0
    odd = 0.0
    for k in range(length // 2):
        even += x[2 * k] * y[2 * k]
        odd += x[2 * k + 1] * y[2 * k + 1]
    return even + odd

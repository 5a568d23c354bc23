"""B0, moved together with its horseshoe's local scales and the levels of its shocks' variances.

A unit diagonal ties the weight of a shock's own variable to the level of that shock's variance.
With the level held, the weight can change by only 1/√(2T) a sweep.
"""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.impact import impact_row
from custom_steps.kernels.impact.horseshoe import Horseshoe, draw_local_scales, precision_of
from custom_steps.kernels.impact.rows import Impact, cofactors_of
from custom_steps.kernels.numerics.compiling import compiled, shaped
from custom_steps.kernels.numerics.metropolis import accepts

# The Gram matrices serve every pass. In a small model a pass costs less than the call does.
_LEAST_PASSES = 3
_ROWS = 30
_SMALLEST_STEP = 0.1
_LARGEST_STEP = 0.8


class ImpactLevels(NamedTuple):
    """p(b, λ, m | the rest), where ω moves with m. ``impact.omega`` is ω − m."""

    impact: Impact
    horseshoe: Horseshoe
    tau: Array
    m_mean: Array
    m_sd: Array

    def log_density(self, b: Array, lam: Array, m: Array) -> float:
        fit = self.impact._replace(omega=self.impact.omega + m).log_density(b)
        prior = self.horseshoe._replace(b=b).log_density(self.tau, lam)
        squares = ((m - self.m_mean) / self.m_sd) ** 2
        return fit - self.impact.prior.log_density(b) + prior - float(squares.sum()) / 2


def draw_impact_and_levels(
    levels: ImpactLevels, b: Array, lam: Array, m: Array, rng: np.random.Generator
) -> tuple[Array, Array, Array, float]:
    """Each pass draws every row exactly, proposes a new level for it, and moves λ."""
    impact, horseshoe, tau, m_mean, m_sd = levels
    prior = levels.impact.prior
    B0 = prior.matrix(b)
    m = m.copy()
    T = len(impact.residual)
    rows = impact.grams(), shaped(prior.fixed), prior.position, T
    priors = horseshoe.laid_out(), float(tau), shaped(m_mean), shaped(m_sd)
    lam, rate = _draw_in_place(B0, m, shaped(lam), *rows, *priors, rng)
    return prior.values(B0), lam, m, rate


@compiled
def _draw_in_place(
    B0: Array,
    m: Array,
    lam: Array,
    grams: Array,
    bases: Array,
    position: Array,
    T: int,
    horseshoe: Horseshoe,
    tau: float,
    m_mean: Array,
    m_sd: Array,
    rng: np.random.Generator,
) -> tuple[Array, float]:
    n = len(B0)
    accepted = 0
    _, slab, global_scale, local_scale = horseshoe
    passes = max(_LEAST_PASSES, _ROWS // n)
    precisions = np.zeros((n, n))
    b = np.empty(len(lam))
    for _ in range(passes):
        for j, at in enumerate(position):
            precisions[at // n, at % n] = precision_of(tau * lam[j], slab[j])
        cofactors = cofactors_of(B0)
        for i in range(n):
            size = _SMALLEST_STEP * (_LARGEST_STEP / _SMALLEST_STEP) ** rng.random()
            level = m[i] + size * rng.standard_normal()
            gram = grams[i]
            base = bases[i]
            precision = precisions[i]
            old = impact_row.whiten(gram, np.exp(-m[i]), base, precision, cofactors[i])
            row, noise = impact_row.draw(old, base, T, rng)
            determinant = impact_row.dot(row, cofactors[i], n)

            # The row follows the level by keeping its whitened distance from the mode on its side.
            new = impact_row.whiten(gram, np.exp(-level), base, precision, cofactors[i])
            side = np.sign(determinant)
            along = 0.0
            if np.isfinite(old[4]) and np.isfinite(new[4]):
                before = side * impact_row.upper_mode(side * old[4], T)
                along = side * impact_row.upper_mode(side * new[4], T)
                for a in range(len(noise)):
                    noise[a] -= before * old[3][a]
            moved = impact_row.colour(new, base, noise, along)

            # A determinant that changes sign gives NaN, and is rejected.
            log_ratio = T * np.log(impact_row.dot(moved, cofactors[i], n) / determinant)
            log_ratio += ((m[i] - m_mean[i]) ** 2 - (level - m_mean[i]) ** 2) / (2 * m_sd[i] ** 2)
            log_ratio += _log_kernel(moved, level, gram, precision, new[1], T)
            log_ratio -= _log_kernel(row, m[i], gram, precision, old[1], T)
            if accepts(log_ratio, rng):
                row = moved
                m[i] = level
                accepted = accepted + 1
            impact_row.replace_in_place(B0, cofactors, i, row)
        for j, at in enumerate(position):
            b[j] = B0[at // n, at % n]
        lam = draw_local_scales(Horseshoe(b, slab, global_scale, local_scale), tau, lam, rng)[0]
    return lam, accepted / (n * passes)


@compiled
def _log_kernel(
    row: Array, m: float, gram: Array, precision: Array, factor: Array, T: int
) -> float:
    """The log density of a whitened row and its level, but for the determinant and m's prior."""
    total = T * m
    for a in range(len(row)):
        fit = np.exp(-m) * impact_row.dot(gram[a], row, len(row))
        total += row[a] * (fit + precision[a] * row[a])
    for a in range(len(factor)):
        total += 2 * np.log(factor[a, a])
    return -total / 2

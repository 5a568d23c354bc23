"""B0, moved together with its horseshoe's local scales and the levels of its shocks' variances.

A unit diagonal ties the weight of a shock's own variable to the level of that shock's variance.
With the level held, the weight can change by only 1/√(2T) a sweep.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from custom_steps.kernels import Array
from custom_steps.kernels.impact import impact_row
from custom_steps.kernels.impact.horseshoe import Horseshoe, draw_local_scales
from custom_steps.kernels.impact.rows import Impact, cofactors_of

_PASSES = 3  # the Gram matrices cost more than a pass, and serve them all
_SMALLEST_STEP, _LARGEST_STEP = 0.1, 0.8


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
    grams, T, prior = impact.grams(), len(impact.residual), impact.prior
    B0, m, rate = prior.matrix(b), m.copy(), 0.0
    for _ in range(_PASSES):
        precisions = prior._replace(sd=horseshoe.precision(tau * lam) ** -0.5).precision()
        sizes = _SMALLEST_STEP * (_LARGEST_STEP / _SMALLEST_STEP) ** rng.random(len(m))
        proposed = m + sizes * rng.standard_normal(len(m))
        log_priors = ((m - m_mean) ** 2 - (proposed - m_mean) ** 2) / (2 * m_sd**2)
        rate += _pass_in_place(
            B0, cofactors_of(B0), m, proposed, log_priors, grams, prior.fixed, precisions, T, rng
        )
        lam, _ = draw_local_scales(horseshoe._replace(b=prior.values(B0)), tau, lam, rng)
    return prior.values(B0), lam, m, rate / _PASSES


@njit(cache=True, error_model="numpy")
def _pass_in_place(
    B0: Array,
    cofactors: Array,
    m: Array,
    proposed: Array,
    log_priors: Array,
    grams: Array,
    bases: Array,
    precisions: Array,
    T: int,
    rng: np.random.Generator,
) -> float:
    n, accepted = len(B0), 0
    for i in range(n):
        gram, base, precision = grams[i], bases[i], precisions[i]
        old = impact_row.whiten(gram, np.exp(-m[i]), base, precision, cofactors[i])
        row, noise = impact_row.draw(old, base, T, rng)
        determinant = impact_row.dot(row, cofactors[i], n)

        # The row follows the new level by keeping its whitened distance from the mode on its side.
        new = impact_row.whiten(gram, np.exp(-proposed[i]), base, precision, cofactors[i])
        side, along = np.sign(determinant), 0.0
        if np.isfinite(old[4]) and np.isfinite(new[4]):
            before = side * impact_row.upper_mode(side * old[4], T)
            along = side * impact_row.upper_mode(side * new[4], T)
            for a in range(len(noise)):
                noise[a] -= before * old[3][a]
        moved = impact_row.colour(new, base, noise, along)

        # A determinant that changes sign gives NaN, and is rejected.
        log_ratio = T * np.log(impact_row.dot(moved, cofactors[i], n) / determinant) + log_priors[i]
        log_ratio += _log_kernel(moved, proposed[i], gram, precision, new[1], T)
        log_ratio -= _log_kernel(row, m[i], gram, precision, old[1], T)
        if -rng.standard_exponential() < log_ratio:
            row, m[i] = moved, proposed[i]
            accepted += 1
        impact_row.replace_in_place(B0, cofactors, i, row)
    return accepted / n


@njit(cache=True)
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

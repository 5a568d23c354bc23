"""An impact matrix B0 with any pattern of fixed entries, drawn a row at a time."""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.impact import impact_row
from custom_steps.kernels.numerics import dense, exponential, lapack, signal
from custom_steps.kernels.numerics.compiling import compiled, shaped
from custom_steps.kernels.numerics.placed_normals import PlacedNormals
from custom_steps.kernels.numerics.signal import Signal


class Impact(NamedTuple):
    """p(B0) ∝ prior × |det B0|^T Π_t N(B0 residual_t | 0, diag(exp(ω_t)))."""

    residual: Array  # (T, n)
    omega: Array  # (T, n)
    prior: PlacedNormals  # of B0 (n, n)
    signal: Signal | None = None  # its x is the shocks

    def log_density(self, values: Array) -> float:
        B0 = self.prior.matrix(values)
        shocks = self.residual @ B0.T
        fit = signal.log_density(self.signal, shocks)
        fit -= 0.5 * (self.omega + shocks**2 * np.exp(-self.omega)).sum()
        log_det = len(self.residual) * np.linalg.slogdet(B0)[1]
        return self.prior.log_density(values) + float(log_det + fit)

    def grams(self) -> Array:
        """(n, n, n): all that the data say about each row."""
        weights = exponential.precisions(shaped(shaped(self.omega, self.residual.shape).T))
        return dense.weighted_grams(shaped(self.residual), weights)


def draw_rows(impact: Impact, values: Array, rng: np.random.Generator) -> Array:
    """Draw each row in turn from its exact conditional (after Davidson, Hou and Koop 2025)."""
    prior = impact.prior
    B0 = prior.matrix(values)
    bases = prior.matrix(prior.mean)
    T = len(impact.residual)
    cofactors = cofactors_of(B0)
    grams = impact.grams()
    precisions = prior.precision()
    extra = impact.signal
    if extra is None:
        _draw_rows_in_place(B0, cofactors, grams, bases, precisions, T, rng)
        return prior.values(B0)
    for i, weights in enumerate(extra.weights.transpose(2, 0, 1)):
        # The signal is one more regression on row i. Its linear term goes into the prior's mean.
        shocks = impact.residual @ B0.T
        shocks[:, i] = 0
        pull = -(weights * extra.misfit(shocks)).sum(axis=1) @ impact.residual
        gram = grams[i] + (impact.residual.T * (weights**2).sum(axis=1)) @ impact.residual
        base = bases[i] + np.divide(pull, precisions[i], out=0 * pull, where=precisions[i] > 0)
        whitened = impact_row.whiten(gram, 1.0, base, precisions[i], cofactors[i])
        impact_row.replace_in_place(B0, cofactors, i, impact_row.draw(whitened, base, T, rng)[0])
    return prior.values(B0)


@compiled
def cofactors_of(B0: Array) -> Array:
    return lapack.inverse(B0.T.copy())


@compiled
def _draw_rows_in_place(
    B0: Array,
    cofactors: Array,
    grams: Array,
    bases: Array,
    precisions: Array,
    T: int,
    rng: np.random.Generator,
) -> None:
    for i in range(len(B0)):
        whitened = impact_row.whiten(grams[i], 1.0, bases[i], precisions[i], cofactors[i])
        row, _ = impact_row.draw(whitened, bases[i], T, rng)
        impact_row.replace_in_place(B0, cofactors, i, row)

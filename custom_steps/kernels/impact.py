"""Rows of an impact matrix B0 with any pattern of fixed entries."""

import math
from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array, dense
from custom_steps.kernels.metropolis import accepts
from custom_steps.kernels.placed_normals import PlacedNormals


class Impact(NamedTuple):
    """p(B0) ∝ prior × |det B0|^T Π_t N(B0 residual_t | 0, diag(exp(ω_t)))."""

    residual: Array  # (T, n)
    omega: Array  # (T, n)
    prior: PlacedNormals  # of B0 (n, n)

    def log_density(self, values: Array) -> float:
        B0 = self.prior.matrix(values)
        squares = (self.residual @ B0.T) ** 2 * np.exp(-self.omega)
        log_det = len(self.residual) * np.linalg.slogdet(B0)[1]
        return self.prior.log_density(values) + float(log_det - 0.5 * squares.sum())


def draw_rows(impact: Impact, values: Array, rng: np.random.Generator) -> Array:
    """Draw each row in turn from its exact conditional (after Davidson, Hou and Koop 2025).

    det B0 is proportional to row · cofactors, where the cofactors are the matching column of B0⁻¹.
    So the whitened row is standard normal in every direction but that of the whitened cofactors.
    """
    residual, omega, prior = impact
    B0, prior_mean = prior.matrix(values), prior.matrix(prior.mean)
    prior_precision = prior.precision()
    inverse = np.linalg.inv(B0)
    weights = np.exp(-omega.T)
    for i in range(len(B0)):
        free = np.flatnonzero(prior_precision[i])
        if not free.size:
            continue
        row, cofactors, columns = prior_mean[i].copy(), inverse[:, i].copy(), residual[:, free]
        precision = dense.weighted_gram(columns, weights[i])
        precision.flat[:: free.size + 1] += prior_precision[i, free]
        factor = dense.cholesky(precision)
        centre = -dense.solve_lower(factor, (weights[i] * (residual @ row)) @ columns)
        z = rng.standard_normal(free.size)
        tilt = dense.solve_lower(factor, cofactors[free])
        if (length := math.sqrt(tilt @ tilt)) > 0:
            shift = (row @ cofactors + tilt @ centre) / length
            tilt /= length
            z += (draw_tilted_normal(shift, len(residual), rng) - tilt @ z) * tilt
        row[free] += dense.solve_upper(factor, centre + z)
        inverse -= np.outer(cofactors / (row @ cofactors), (row - B0[i]) @ inverse)
        B0[i] = row
    return prior.values(B0)


def draw_tilted_normal(shift: float, power: int, rng: np.random.Generator) -> float:
    """Draw x with density ∝ |shift + x|^power exp(−x² / 2), exactly.

    On each side of −shift the log density curves at least as much as a standard normal's, so one
    of those at each mode is an envelope. The paper uses two normals with no rejection stage.
    """
    # The modes are x = near and x = −far, written so that a huge shift loses no digits.
    far = (abs(shift) + math.hypot(shift, 2 * math.sqrt(power))) / 2
    near = power / far
    far_odds = math.exp(power * math.log(near / far) - (far - near) * (far + near) / 2)
    while True:
        mode, base = (near, far) if rng.random() * (1 + far_odds) < 1 else (-far, -near)
        noise = rng.standard_normal()
        relative = noise / base
        if relative > -1 and accepts(power * (math.log1p(relative) - relative), rng):
            return math.copysign(1, shift) * (mode + noise)

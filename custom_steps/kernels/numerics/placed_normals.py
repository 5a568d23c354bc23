"""Independent normal priors on the free entries of a matrix."""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array


class PlacedNormals(NamedTuple):
    """matrix = fixed, but for matrix.flat[position] = values, with values ~ N(mean, sd²)."""

    fixed: Array
    position: Array
    mean: Array
    sd: Array

    def matrix(self, values: Array) -> Array:
        matrix = np.array(self.fixed, float, order="C")
        matrix.ravel()[self.position] = values
        return matrix

    def values(self, matrix: Array) -> Array:
        return matrix.ravel()[self.position]

    def precision(self) -> Array:
        """Each entry's prior precision, with 0 marking the fixed ones."""
        precision = np.zeros(self.fixed.shape)
        precision.ravel()[self.position] = self.sd**-2.0
        return precision

    def log_density(self, values: Array) -> float:
        return -0.5 * float(np.sum(((values - self.mean) / self.sd) ** 2))

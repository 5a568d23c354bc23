"""What a period's h says of its shocks, where those move it at once: h = m + ψ e + N(0, Σ_h)."""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from svm_zoo.model.now import UNCERTAINTY, E, Reading
from svm_zoo.model.simulation import Economy


class GivenH(NamedTuple):
    """For standard normal z, with e = √λ z. The leading axes are those of ``roots``."""

    loading: Array  # (..., K, n): of h on z
    variance: Array  # (..., K, K): of h − m

    @classmethod
    def of(cls, economy: Economy, roots: Array, purpose: str) -> "GivenH":
        """``roots`` (draws, ..., n) are √λ. Without such leverage ψ is zero."""
        statement = economy.statement
        for term in statement.nonlinear(UNCERTAINTY, E):
            if Reading(E) in term.reads:
                raise ValueError(
                    f"{purpose} needs h's equation to be linear in now.e(0), with coefficients "
                    f"that do not change, and {term.author} is not. Use a plain `forecast`."
                )
        between = (slice(None), *[None] * (roots.ndim - 2))
        psi = economy.value(statement.lags[UNCERTAINTY, E].coefficients)[:, :1].sum(axis=1)
        loading = psi[between] * roots[..., None, :]
        own = np.eye(statement.K) if statement.kind == "none" else economy.Sigma_h[between]
        return cls(loading, loading @ loading.mT + own)

    def surprise(self, z: Array, u: Array) -> Array:
        """h − m."""
        return (self.loading @ z[..., None])[..., 0] + u

    def mean_of_z(self, surprise: Array) -> Array:
        return (self.loading.mT @ np.linalg.solve(self.variance, surprise[..., None]))[..., 0]

    def times_covariance_of_z(self, weights: Array) -> Array:
        """weights (..., any, n) times the covariance of z given h."""
        return weights - weights @ self.loading.mT @ np.linalg.solve(self.variance, self.loading)

"""The model's equations, as tensors. The log density and the steps both read them from here."""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from custom_steps import PathPrior, Shocks
from custom_steps.graph import Tensor


class Parameters(NamedTuple):
    """All that y and h depend on. An absent part has an empty lag axis, or is a constant."""

    c: Tensor  # (n,)
    B: Tensor  # (p, n, n)
    A: Tensor  # (q + 1, n, K)
    B0: Tensor  # (n, n)
    Phi: Tensor  # (p_h, K, K)
    Psi: Tensor  # (p_y, K, n)
    Sigma_h: Tensor  # (K, K)
    initial_covariance: Tensor  # (K, K), of h_1
    eta: Tensor  # (T, n)
    membership: Tensor  # (T, n): each shock's block
    past: Tensor  # (initial rows, n)


class Term(NamedTuple):
    """One summand of a mean: design (T, k) times matrix' (k, equations)."""

    matrix: Tensor
    design: Tensor

    def value(self) -> Tensor:
        return self.design @ self.matrix.T


class Equations:
    """The parameters, joined with the data y (T, n) and a path h (T, K)."""

    def __init__(self, parameters: Parameters, y: Tensor, h: Tensor) -> None:
        self.parameters, self.y, self.h = parameters, y, h
        self.T, self.n = y.type.shape
        self.K = parameters.Sigma_h.type.shape[0]
        p = parameters
        history = pt.concatenate([p.past, y])
        self.intercept = Term(p.c[:, None], pt.ones((self.T, 1)))
        self.lagged = self._term(p.B, history, first_lag=1)
        self.feedback = self._term(p.Psi, history, first_lag=1)
        self.in_mean = self._term(p.A, h, first_lag=0)
        self.persistence = self._term(p.Phi, h, first_lag=1)

    def mean_terms(self) -> list[Term]:
        return [self.intercept, self.lagged, self.in_mean]

    def residual(self, *left_out: Term) -> Tensor:
        """y less its conditional mean, but for the terms left out."""
        return subtract(self.y, self.mean_terms(), left_out)

    def shocks(self) -> Tensor:
        return self.residual() @ self.parameters.B0.T

    def common_log_variance(self) -> Tensor:
        return self.h[np.arange(self.T)[:, None], self.parameters.membership]

    def log_variance(self) -> Tensor:
        """ω."""
        return self.parameters.eta + self.common_log_variance()

    def uncertainty_terms(self) -> list[Term]:
        return [self.persistence, self.feedback]

    def innovations(self, *left_out: Term) -> Tensor:
        """h less its conditional mean, but for the terms left out, from the second period on."""
        return subtract(self.h, self.uncertainty_terms(), left_out)[1:]

    def feedback_design(self) -> Tensor:
        """The lags of y that move h. None moves its first period."""
        return self.feedback.design * (np.arange(self.T) > 0)[:, None]

    def path_prior(self) -> PathPrior:
        p = self.parameters
        drift = self.feedback_design() @ self.feedback.matrix.T
        return PathPrior(p.Phi, p.Sigma_h, p.initial_covariance, drift)

    def path_shocks(self) -> Shocks:
        p = self.parameters
        return Shocks(self.residual(self.in_mean), p.A, p.B0, p.eta, p.membership, np.eye(self.K))

    def _term(self, coefficients: Tensor, series: Tensor, first_lag: int) -> Term:
        """Lags of a series that ends with the sample, and is zero before it starts."""
        lags, equations, width = coefficients.type.shape
        if not lags:
            return Term(pt.zeros((equations, 0)), pt.zeros((self.T, 0)))
        padded = pt.concatenate([pt.zeros((lags, width)), series])
        windows = [
            padded[-self.T - lag : -lag or None] for lag in range(first_lag, first_lag + lags)
        ]
        matrix = coefficients.transpose(1, 0, 2).reshape((equations, lags * width))
        return Term(matrix, pt.concatenate(windows, axis=1))


def subtract(series: Tensor, terms: list[Term], left_out: tuple[Term, ...]) -> Tensor:
    for term in terms:
        if not any(term is other for other in left_out):
            series = series - term.value()
    return series

"""The model's equations, as tensors. The log density and the steps both read them from here."""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from custom_steps import PathPrior, Shocks
from custom_steps.graph import Tensor
from custom_steps.kernels.signal import Signal


class Flags(NamedTuple):
    """The choices that change the equations, and not just the priors."""

    structural: bool  # the mean is that of B0 y
    exponential: bool  # g is exp
    observed: bool  # h is data, with a past of its own, and ψ moves it
    loaded: bool  # β is not 1
    student: bool


class Parameters(NamedTuple):
    """All that y and h depend on. An absent part has an empty axis, or is a constant."""

    c: Tensor  # (n,)
    B: Tensor  # (p, n, n)
    A: Tensor  # (q + 1, n, K)
    C: Tensor  # (n, columns of x)
    B0: Tensor  # (n, n)
    Phi: Tensor  # (p_h, K, K)
    Psi: Tensor  # (p_y, K, n)
    psi: Tensor  # (K, n)
    Sigma_h: Tensor  # (K, K)
    initial_covariance: Tensor  # (K, K), of a latent h_1
    beta: Tensor  # (n,)
    eta: Tensor  # (T, n)
    log_tail: Tensor  # (T, n): log λ, the scale that makes a normal shock Student's t
    membership: Tensor  # (T, n): each shock's block
    x: Tensor  # (T, columns)
    past: Tensor  # (initial rows, n)
    past_h: Tensor  # (initial rows, K), or empty if h is latent
    flags: Tensor  # a constant vector of ``Flags``
    unknown_at: Tensor  # (m,): constant positions in y.ravel() of the missing values
    unknown: Tensor  # (m,): their values


class Term(NamedTuple):
    """One summand of a mean: design (T, k) times matrix' (k, equations)."""

    matrix: Tensor
    design: Tensor

    def value(self) -> Tensor:
        return self.design @ self.matrix.T


class Equations:
    """The parameters, joined with the data y (T, n) and a path h (T, K)."""

    def __init__(self, parameters: Parameters, y: Tensor, h: Tensor) -> None:
        p = self.parameters = parameters
        (self.T, self.n), self.K = p.eta.type.shape, p.Sigma_h.type.shape[0]
        self.flags = Flags(*map(bool, p.flags.data))
        if p.unknown_at.type.shape[0]:
            y = y.ravel()[p.unknown_at].set(p.unknown).reshape((self.T, self.n))
        self.y = pt.specify_shape(y, (self.T, self.n))
        self.h = pt.specify_shape(h, (self.T, self.K))
        history = pt.concatenate([p.past, self.y])
        path = pt.concatenate([p.past_h, self.h]) if self.flags.observed else self.h
        self.intercept = Term(p.c[:, None], pt.ones((self.T, 1)))
        self.exogenous = Term(p.C, p.x)
        self.lagged = self._term(p.B, history, first_lag=1)
        self.feedback = self._term(p.Psi, history, first_lag=1)
        self.persistence = self._term(p.Phi, path, first_lag=1)
        in_mean = self._term(p.A, path, first_lag=0)
        design = pt.exp(in_mean.design) if self.flags.exponential else in_mean.design
        self.in_mean = in_mean._replace(design=design)
        # In structural form, B0 y is one more term, and the residuals are the shocks themselves.
        self.simultaneous = Term(p.B0, -self.y)
        self.mixing = pt.as_tensor(np.eye(self.n)) if self.flags.structural else p.B0
        self.endogeneity = Term(p.psi, self.standardised_shocks())

    def mean_terms(self) -> list[Term]:
        terms = [self.intercept, self.lagged, self.in_mean]
        terms += [self.exogenous] if self.parameters.x.type.shape[1] else []
        return [*terms, self.simultaneous] if self.flags.structural else terms

    def residual(self, *left_out: Term) -> Tensor:
        """y less its conditional mean, but for the terms left out. ``mixing`` makes it shocks."""
        start = pt.zeros((self.T, self.n)) if self.flags.structural else self.y
        return subtract(start, self.mean_terms(), left_out)

    def shocks(self) -> Tensor:
        return self.residual() if self.flags.structural else self.residual() @ self.mixing.T

    def normal_shocks(self) -> Tensor:
        """The shocks without their Student-t scales."""
        shocks = self.shocks()
        return shocks * pt.exp(-self.parameters.log_tail / 2) if self.flags.student else shocks

    def standardised_shocks(self) -> Tensor:
        """e: standard normal, or Student's t."""
        return self.shocks() * pt.exp(-self.log_variance() / 2)

    def own_h(self) -> Tensor:
        """(T, n): the h of each shock's block."""
        return self.h[np.arange(self.T)[:, None], self.parameters.membership]

    def common_log_variance(self) -> Tensor:
        return self.parameters.beta * self.own_h() if self.flags.loaded else self.own_h()

    def log_variance(self) -> Tensor:
        """ω."""
        return self.parameters.eta + self.common_log_variance()

    def conditional_log_variance(self) -> Tensor:
        """Of the shocks, given their Student-t scales."""
        omega = self.log_variance()
        return omega + self.parameters.log_tail if self.flags.student else omega

    def uncertainty_terms(self) -> list[Term]:
        terms = [self.persistence, self.feedback]
        return [*terms, self.endogeneity] if self.flags.observed else terms

    @property
    def moved_periods(self) -> slice:
        """The periods in which h follows its law of motion."""
        return slice(0 if self.flags.observed else 1, None)

    def innovations(self, *left_out: Term) -> Tensor:
        """h less its conditional mean, but for the terms left out, in the ``moved_periods``."""
        return subtract(self.h, self.uncertainty_terms(), left_out)[self.moved_periods]

    def signal(self, weights: Tensor) -> Signal | None:
        """The equation of an observed h, for a kernel whose x times ``weights`` is e."""
        p = self.parameters
        if not self.flags.observed:
            return None
        sd = pt.sqrt(p.Sigma_h[0, 0])
        return Signal(self.innovations(self.endogeneity)[:, 0] / sd, weights * p.psi / sd)

    def feedback_design(self) -> Tensor:
        """The lags of y that move a latent h. None moves its first period."""
        return self.feedback.design * (np.arange(self.T) > 0)[:, None]

    def path_prior(self) -> PathPrior:
        p = self.parameters
        drift = self.feedback_design() @ self.feedback.matrix.T
        return PathPrior(p.Phi, p.Sigma_h, p.initial_covariance, drift)

    def path_shocks(self) -> Shocks:
        p, group, loadings = self.parameters, self.parameters.membership, np.eye(self.K)
        if self.flags.loaded:  # a group for each pair of variable and block
            group = group + self.K * np.arange(self.n)
            loadings = (p.beta[:, None, None] * loadings).reshape((self.n * self.K, self.K))
        known = self.residual(self.in_mean), p.A, self.mixing, p.eta
        log_tail = p.log_tail if self.flags.student else None
        return Shocks(*known, group, loadings, self.flags.exponential, log_tail)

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

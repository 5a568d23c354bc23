"""A statement in a model's tensors, over the sample: its log density, and the steps' inputs."""

from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property, reduce
from operator import add, sub

import numpy as np
import pytensor.tensor as pt

from custom_steps import PathPrior, Shocks
from custom_steps.glue.graph import Tensor
from custom_steps.graphs.batching import Batch
from custom_steps.kernels import Array
from custom_steps.kernels.numerics.signal import Signal
from svm_zoo.model.now import EQUATIONS, LOG_VARIANCE, MEAN, UNCERTAINTY, E, H, Reading, Y
from svm_zoo.model.shocks import StructuralShocks, standard_log_density, times
from svm_zoo.model.statement import Statement
from svm_zoo.model.terms import Term


class Equations:
    """The statement's variables are given by name, with the data y (T, n) and a path h (T, K).

    Calling it on one of the statement's tensors gives that tensor in every period.
    """

    def __init__(
        self,
        statement: Statement,
        variables: Mapping[str, Tensor],
        y: Tensor,
        h: Tensor,
        missing: Array,
    ) -> None:
        self.statement = statement
        self.terms = statement.terms
        self.y = y
        self.h = h
        self.missing = missing  # the positions of y's unknown entries
        self.T, self.n = y.type.shape
        self.K = statement.K
        inner = statement.variables
        self._batch = Batch(
            {inner[k]: _shaped(x, inner[k].type.shape) for k, x in variables.items()}
        )
        frame = statement.frame
        self.Sigma_h = self._if_any(frame.Sigma_h)
        self.initial_covariance = self._if_any(frame.initial_covariance)
        self.initial_mean = self._if_any(frame.initial_mean)
        series = {Y: (self._if_any(frame.y_before), y), H: (self._if_any(frame.h_before), h)}
        for name, (values, before, _) in statement.series.items():
            series[name] = self._if_any(before), self(values)
        symbols = statement.symbols.items()
        self._batch.add(
            {x: self._window(*series[r.series], r) for x, r in symbols if r.series != E}
        )
        self.B0 = self(statement.impact)  # (T, n, n) if it varies
        # In structural form the residuals are the shocks themselves.
        self.mixing = pt.as_tensor(np.eye(self.n)) if statement.structural else self.B0
        self.e = self._shocks(self.log_variance()).standardised()  # standard normal, given λ = 1
        self._batch.add({x: self._window(None, self.e, at) for x, at in symbols if at.series == E})

    def __call__(self, tensor: Tensor) -> Tensor:
        return self._batch(tensor)

    def _if_any(self, tensor: Tensor | None) -> Tensor:
        return None if tensor is None else self(tensor)

    def in_every_period(self, tensor: Tensor, width: int | None = None) -> Tensor:
        found = self(tensor)
        shape = (self.T, width or tensor.type.shape[0])
        return found if found.type.shape == shape else pt.broadcast_to(found, shape)

    def total(self, terms: Sequence[Term], rows: int) -> Tensor:
        values = [self(term.value) for term in terms]
        found = reduce(add, values) if values else pt.as_tensor(np.zeros(rows))
        return found if found.type.shape == (self.T, rows) else np.zeros((self.T, rows)) + found

    def residual(self, *left_out: Term, lhs: Tensor = None) -> Tensor:
        """y, or B0 y, less its mean but for the terms left out. ``mixing`` makes it shocks."""
        if lhs is None:
            lhs = times(self.B0, self.y) if self.statement.structural else self.y
        return self._less(lhs, MEAN, left_out)

    def shocks(self) -> Tensor:
        return self._shocks(None).values

    def _shocks(self, log_variance: Tensor, more_mean: Tensor = None) -> StructuralShocks:
        residual = self.residual() if more_mean is None else self.residual() - more_mean
        if self.statement.structural:
            return StructuralShocks(residual, log_variance)
        return StructuralShocks.of_residuals(residual, self.B0, log_variance)

    def log_variance(self, *left_out: Term) -> Tensor:
        """ω, but for the terms left out."""
        return self.total([x for x in self.terms[LOG_VARIANCE] if x not in left_out], self.n)

    @cached_property
    def log_tail(self) -> Tensor | None:
        """log λ, the scale that gives a normal shock fat tails."""
        tails = self.statement.frame.tails
        return self(tails.log_scale) if tails else None

    def conditional_log_variance(self, *left_out: Term) -> Tensor:
        """Of the shocks, given their scales λ."""
        omega = self.log_variance(*left_out)
        return omega if self.log_tail is None else omega + self.log_tail

    def log_scale(self, *left_out: Term) -> Tensor | None:
        """The same, or None if nothing is left."""
        terms = [x for x in self.terms[LOG_VARIANCE] if x not in left_out]
        return self.conditional_log_variance(*left_out) if terms else self.log_tail

    def scaled_shocks(self, *left_out: Term) -> Tensor:
        """The shocks, divided so that the terms left out are all of their log variance."""
        log_scale = self.log_scale(*left_out)
        return self.shocks() if log_scale is None else self._shocks(log_scale).standardised()

    @property
    def moved_periods(self) -> slice:
        """The periods in which h follows its law of motion."""
        return slice(int(self.statement.kind != "observed"), None)

    def innovations(self, *left_out: Term) -> Tensor:
        """h less its mean but for the terms left out, in the ``moved_periods``."""
        return self._less(self.h, UNCERTAINTY, left_out)[self.moved_periods]

    @cached_property
    def whitener(self) -> Tensor:
        return pt.linalg.inv(pt.linalg.cholesky(self.Sigma_h))

    @property
    def first_deviation(self) -> Tensor:
        """(1, K): a latent h's first value, less its mean."""
        return self.h[:1] if self.initial_mean is None else self.h[:1] - self.initial_mean

    @cached_property
    def standardised_innovations(self) -> Tensor:
        """(T, K): standard normal. Of a latent h, the first is that of its first value."""
        later = self.innovations() @ self.whitener.T
        if self.statement.kind == "observed":
            return later
        whitener = pt.linalg.inv(pt.linalg.cholesky(self.initial_covariance))
        return pt.concatenate([self.first_deviation @ whitener.T, later])

    def y_log_densities(self, more_mean: Tensor = None) -> Tensor:
        """(T,): log p(y_t | h_t, the past); or that of the shocks, where they move h at once."""
        shocks = self._shocks(self.conditional_log_variance(), more_mean)
        log_jacobian = shocks.log_jacobian(_log_determinant(self.B0))
        return standard_log_density(shocks.standardised()) + log_jacobian

    def h_log_density(self) -> Tensor:
        """Of a latent path. An observed index is data, and has one for each period."""
        if self.statement.kind == "observed":
            return _normal_log_densities(self.innovations(), self.Sigma_h)
        return self.h_log_densities().sum()

    def h_log_densities(self) -> Tensor:
        """(T,): log p(h_t | the past), of a latent path."""
        first = _normal_log_densities(self.first_deviation, self.initial_covariance)
        return pt.concatenate([first, _normal_log_densities(self.innovations(), self.Sigma_h)])

    def signal(self, weights: Tensor) -> Signal:
        """h's equation as it bears on the shocks, for a kernel whose x times ``weights`` is e."""
        leverage = self.statement.lags[UNCERTAINTY, E]
        lag = self.leverage_lag
        first = self.moved_periods.start
        assert lag is not None
        target = self.innovations(*leverage.terms)[max(lag - first, 0) :] @ self.whitener.T
        if lag < first:  # the first shocks do not move a latent h's first value
            target = pt.concatenate([np.zeros((1, self.K)), target])
            weights = weights * (np.arange(self.T) > 0)[:, None]
        if lag:  # the last shocks move no h within the sample
            target = pt.concatenate([target, np.zeros((min(lag, self.T), self.K))])
            weights = weights * (np.arange(self.T) < self.T - lag)[:, None]
        return Signal(target, weights[:, None] * (self.whitener @ self(leverage.coefficients)[lag]))

    @property
    def has_leverage(self) -> bool:
        return any(term.uses(E) for term in self.terms[UNCERTAINTY])

    @property
    def leverage_lag(self) -> int | None:
        """The one lag at which the shocks move h, if they do so linearly."""
        lags = {x.lag for term in self.statement.lags[UNCERTAINTY, E].terms for x in term.reads}
        return (
            lags.pop() if len(lags) == 1 and not self.statement.nonlinear(UNCERTAINTY, E) else None
        )

    @cached_property
    def common_terms(self) -> list[Term]:
        """The terms of the log variances that are linear in this period's h."""
        if self.statement.common:
            return [self.statement.common.term]
        loadings = self.statement.lags[LOG_VARIANCE, H]
        return loadings.terms if loadings.coefficients.type.shape[0] == 1 else []

    @cached_property
    def open_terms(self) -> dict[str, list[Term]]:
        """By equation, the terms that hold h and that no closed form for it covers."""
        found = {name: self.statement.nonlinear(name, H) for name in EQUATIONS}
        found[LOG_VARIANCE] = [
            x for x in self.terms[LOG_VARIANCE] if x.uses(H) and x not in self.common_terms
        ]
        found[UNCERTAINTY] = [
            x for x in self.terms[UNCERTAINTY] if x.uses(E) or x in found[UNCERTAINTY]
        ]
        return found

    def closed_part(self) -> "Equations":
        """These equations without their ``open_terms``."""
        closed = copy(self)
        closed.terms = {
            name: [x for x in self.terms[name] if x not in found]
            for name, found in self.open_terms.items()
        }
        return closed

    def remainder(self, guessed: Tensor, expanded: Tensor | None) -> Tensor:
        """The log density less the ``closed_part``'s, were these added to h's mean and to y's."""
        closed = self.closed_part()
        found = pt.constant(0.0, dtype="float64")
        if self.open_terms[MEAN] or self.open_terms[LOG_VARIANCE]:
            found += (self.y_log_densities() - closed.y_log_densities(expanded)).sum()
        if self.open_terms[UNCERTAINTY]:
            near = closed.innovations() - guessed[self.moved_periods]
            true = self.innovations()
            found += 0.5 * (((near - true) @ pt.linalg.inv(self.Sigma_h)) * (near + true)).sum()
        return found

    def drift_terms(self) -> list[Term]:
        return [term for term in self.terms[UNCERTAINTY] if not term.uses(H)]

    def path_prior(self) -> PathPrior:
        """Of a latent h, in the ``closed_part``. No term moves its first period."""
        is_first = (np.arange(self.T) == 0)[:, None]
        drift = self.total(self.drift_terms(), self.K) * ~is_first
        if self.initial_mean is not None:
            drift = drift + is_first * self.initial_mean
        return PathPrior(
            self.coefficients(UNCERTAINTY, H), self.Sigma_h, self.initial_covariance, drift
        )

    def path_shocks(self, *offset: Term) -> Shocks:
        """In the ``closed_part``. These terms of the log variances are its ``offset``."""
        in_mean = self.statement.lags[MEAN, H]
        common = self.statement.common
        group = pt.as_tensor(np.tile(np.arange(self.n), (self.T, 1)))
        loadings = np.zeros((self.n, self.K))
        if common is not None:
            group = self.in_every_period(common.membership % self.K)
            loadings = np.eye(self.K)
            if common.beta is not None:  # a group for each pair of variable and block
                group = group + self.K * np.arange(self.n)
                loadings = (self(common.beta)[:, None, None] * loadings).reshape((-1, self.K))
        elif self.common_terms:
            loadings = self.coefficients(LOG_VARIANCE, H)[0]
        A = (
            self.coefficients(MEAN, H)
            if in_mean.terms
            else pt.as_tensor(np.zeros((1, self.n, self.K)))
        )
        known = self.residual(*in_mean.terms), A, self.mixing, self.total(offset, self.n)
        return Shocks(
            *known,
            group,
            loadings,
            in_mean.exponential,
            self.log_scale(*offset, *self.common_terms),
        )

    def coefficients(self, equation: str, series: str) -> Tensor:
        return self(self.statement.lags[equation, series].coefficients)

    def _less(self, series: Tensor, equation: str, left_out: tuple[Term, ...]) -> Tensor:
        # Terms without h come first, so that their sum need not be found again when h moves.
        terms = sorted(
            (x for x in self.terms[equation] if x not in left_out), key=lambda x: x.uses(H)
        )
        return reduce(sub, (self(term.value) for term in terms), series)

    def _window(self, before: Tensor | None, values: Tensor, reading: Reading) -> Tensor:
        """(T, ...): a series at a lag. It is zero before its initial rows."""
        longest = self.statement.longest_lag(reading.series)
        if longest:
            zeros = np.zeros((longest, *values.type.shape[1:]), values.dtype)
            history = pt.concatenate([zeros, values] if before is None else [zeros, before, values])
            end = history.type.shape[0] - reading.lag
            values = history[end - self.T : end] if reading.lag else values
        return values if reading.column is None else values[:, reading.column]


def _shaped(tensor: Tensor, shape: tuple[int, ...]) -> Tensor:
    return tensor if tensor.type.shape == shape else pt.specify_shape(tensor, shape)


def _log_determinant(matrices: Tensor) -> Tensor:
    if matrices.ndim == 2:
        return pt.linalg.slogdet(matrices)[1]
    # PyTensor 2 fails to compile the log of an absolute determinant of several matrices.
    return pt.log(pt.sqr(pt.linalg.det(matrices))) / 2


def _normal_log_densities(rows: Tensor, covariance: Tensor) -> Tensor:
    root = pt.linalg.cholesky(covariance)
    squares = pt.sqr(rows @ pt.linalg.inv(root).T).sum(axis=1)
    log_scale = pt.log(np.sqrt(2 * np.pi) * pt.diagonal(root)).sum()
    return -0.5 * squares - log_scale

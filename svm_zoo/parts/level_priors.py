"""The dummy-observation priors for data in levels (Doan, Litterman and Sims 1984; Sims 1993).

Both are about ȳ, the mean of the initial rows. Their noise has the variance d_i of each series' own
autoregression, so that they do not depend on the model's volatilities.
"""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

import custom_steps as cs
from custom_steps.glue.graph import Tensor
from custom_steps.kernels import Array
from svm_zoo.model.priors import Priors
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import Specification
from svm_zoo.model.variables import as_it_is, starting

_MOST_PRECISE = 1e7  # a dummy observation's size over its noise


def check(spec: Specification, lags: int) -> None:
    name = "sum_of_coefficients and initial_observation"
    if not lags:
        raise ValueError(f"{name} are priors on the lags, and there are none. Raise `lags`.")
    if any(part.is_structural for part in spec.parts):
        raise ValueError(f"{name} are priors on the reduced form. Leave out form='structural'.")
    if {"B", "c"} & set(spec.priors.families):
        raise ValueError(f"{name} need normal priors on B and c. Take those out of `families`.")


def add_coefficients(
    spec: Specification, sample: Sample, centre: Tensor, variance: Tensor, free: Array
) -> Tensor:
    """B (lags, n, n), from its Minnesota moments. It makes c too, if a dummy holds that."""
    priors = spec.priors
    n = len(free)
    has_c = priors.initial_observation is not None and any(x.has_intercept for x in spec.parts)

    def by_equation(of_B: Tensor, of_c: Tensor) -> Tensor:
        lagged = (pt.zeros((spec.lags, n, n)) + of_B).transpose(1, 0, 2).reshape((n, spec.lags * n))
        return pt.concatenate([lagged, pt.zeros((n, 1)) + of_c], axis=1)

    mean = by_equation(centre, 0.0)
    sd = by_equation(variance, priors.intercept_variance) ** 0.5
    X, y = _dummies(priors, sample, spec.lags)
    noise = np.sqrt(sample.residual_variances)

    # Equations with the same zeros make one variable.
    is_free = np.column_stack([np.tile(free, spec.lags), np.full(n, has_c)])
    patterns, groups = np.unique(is_free, axis=0, return_inverse=True)
    whole = pt.zeros(is_free.shape)
    for group, pattern in enumerate(patterns):
        rows = np.flatnonzero(groups == group)
        columns = np.flatnonzero(pattern)
        at = np.ix_(rows, columns)
        name = "B_by_equation" + f"_{group}" * (len(patterns) > 1)
        given = mean[at], sd[at], X[:, columns], y.T[rows], noise[rows]
        drawn = cs.normal_given_dummies(name, *given, shape=(len(rows), len(columns)))
        whole = whole[at].set(starting(drawn, as_it_is))
    if has_c:
        pm.Deterministic("c", whole[:, -1], dims="variable")
    return whole[:, :-1].reshape((n, spec.lags, n)).transpose(1, 0, 2)


def _dummies(priors: Priors, sample: Sample, lags: int) -> tuple[Tensor, Tensor]:
    """Their regressors, which are the lags and then 1, and their values of y."""
    panel = sample.variables
    level = panel.values[: panel.initial_rows].mean(axis=0)
    for name in "sum_of_coefficients", "initial_observation":
        _refuse_too_tight(name, getattr(priors, name), sample)
    X = []
    y = []
    if priors.sum_of_coefficients is not None:
        # From the series' own zero, so that centring the data does not change the prior.
        alone = np.diag(level + panel.center / panel.scale)
        X.append(np.pad(np.tile(alone, lags), [(0, 0), (0, 1)]) / priors.sum_of_coefficients)
        y.append(alone / priors.sum_of_coefficients)
    if priors.initial_observation is not None:
        X.append(np.append(np.tile(level, lags), 1)[None] / priors.initial_observation)
        y.append(level[None] / priors.initial_observation)
    return pt.concatenate(X), pt.concatenate(y)


def _refuse_too_tight(name: str, tightness: Tensor, sample: Sample) -> None:
    """The prior's covariance would be singular in floating point."""
    panel = sample.variables
    largest = max(np.abs(panel.values[: panel.initial_rows] + panel.center / panel.scale).max(), 10)
    least = largest / np.sqrt(sample.residual_variances.min()) / _MOST_PRECISE
    if isinstance(tightness, float) and tightness < least:
        raise ValueError(
            f"Priors.{name}={tightness:g} is tighter than double precision allows for these data. "
            f"Use {10 ** np.ceil(np.log10(least)):g} or more."
        )

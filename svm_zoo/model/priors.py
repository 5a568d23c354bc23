"""Every number in the priors."""

import math
import numbers
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Variable

from custom_steps.glue.graph import Tensor
from svm_zoo.data import checks

_NORMAL = ("c", "d", "B", "A", "C", "B0", "Phi", "Psi", "psi", "beta", "m")
_OPTIONAL = (
    "cross_lag_variance",
    "in_mean_variance",
    "impact_variance",
    "sum_of_coefficients",
    "initial_observation",
)


@dataclass(frozen=True, kw_only=True)
class Priors:
    """The priors, on the model's scale. Any number may be a scalar PyMC variable: a hyperprior.

    Below, N(mean, variance), and d_i is variable i's residual variance in an autoregression. Up to
    2% of the periods are left out of it, if their residuals exceed outlier_bound standard
    deviations of the others, as those of 2020 do. With an infinite bound none is, as in the papers.

    - c_i ~ N(0, intercept_variance). Any value but the default gives a c where there would be none
    - B_l[i, i] ~ N(own_lag_mean if l = 1 else 0, own_lag_variance / l^lag_decay); own_lag_mean is
      a number, or a mapping from some of the variables' names to numbers
    - B_l[i, j] ~ N(0, cross_lag_variance (d_i / d_j)^cross_lag_scaling / l^lag_decay). By default
      cross_lag_variance is 0.03 for up to 12 variables, and 0.36 / n for more
    - for data in levels, with ȳ the mean of the initial rows: if sum_of_coefficients is set, the
      prior has seen Σ_l B_l[i, j] ~ N(1 if i = j else 0, d_i (sum_of_coefficients / ȳ_j)²); and if
      initial_observation is, c_i + Σ_l B_l[i] ȳ ~ N(ȳ_i, d_i initial_observation²). For each, 1 is
      usual, and less is tighter
    - A_j[i, k] ~ N(0, in_mean_variance d_i^in_mean_scaling / (j + 1)^in_mean_decay). By default
      in_mean_variance is 0.02 for each lag of y, from 0.04 to 0.24, but to 0.06 for 15 to 20
      series. The estimated effects of uncertainty depend on it: report it, and try other values
    - C[i, j] ~ N(0, exogenous_variance d_i), and so is a trend's coefficient
    - B0[i, j] ~ N(0, 1 / (1/(τ λ_ij)² + 1/impact_slab²)), with τ ~ half-Cauchy(impact_global_scale)
      and λ_ij ~ half-Cauchy(impact_local_scale). An infinite slab gives the plain horseshoe.
      If impact_variance is set, B0[i, j] ~ N(0, impact_variance) instead
    - Φ ~ N(persistence_mean for own first lags and otherwise 0, persistence_variance)
    - Ψ ~ N(0, feedback_sd²)
    - Σ_h ~ inverse Wishart(K + uncertainty_extra_dof, uncertainty_scale I). A diagonal Σ_h has that
      law's margins, inverse gamma((uncertainty_extra_dof + 1) / 2, uncertainty_scale / 2)
    - ψ_i ~ N(0, endogeneity_variance Σ_h)
    - β_i ~ N(loading_mean, loading_variance)
    - a block's covariance ~ inverse Wishart(its size + covariance_extra_dof, covariance_scale I).
      Constant variances exp(η_i) have that law's margins, times d_i^variance_scaling
    - ν ~ gamma(tail_shape, tail_rate), for Student-t shocks (Juárez and Steel 2010)
    - a shock's probability of an outlier ~ beta(outlier_weight, regular_weight): by default one in
      48 periods, held as firmly as by 120 (Carriero, Clark, Marcellino and Mertens 2024)
    - h_1 ~ N(0, initial_uncertainty_variance I)
    - m_i ~ N(level_mean, level_variance)
    - η_i1 ~ N(initial_idiosyncratic_mean, initial_idiosyncratic_variance), if its start is diffuse
    - ρ_i ~ N(idiosyncratic_persistence_mean, idiosyncratic_persistence_variance) on (−1, 1)
    - σ_i² ~ inverse gamma(idiosyncratic_shape, idiosyncratic_scale)
    - a row of P_i ~ Dirichlet(stay_weight for staying, switch_weight for each other block)

    ``families`` replaces a normal prior, as in ``{"A": pm.Laplace}``. The family is called with
    the name, the normal's mean and its standard deviation, and with ``dims`` and ``shape``.
    """

    intercept_variance: Tensor = 100.0
    own_lag_mean: Tensor | Mapping[Hashable, float] = 0.0
    own_lag_variance: Tensor = 0.25
    cross_lag_variance: Tensor | None = None
    lag_decay: Tensor = 1.0
    in_mean_variance: Tensor | None = None
    in_mean_decay: Tensor = 2.0
    impact_slab: Tensor = 0.4
    impact_global_scale: Tensor = 1.0
    impact_local_scale: Tensor = 1.0
    persistence_mean: Tensor = 0.9
    persistence_variance: Tensor = 0.005
    feedback_sd: Tensor = 0.02
    uncertainty_extra_dof: Tensor = 3.0
    uncertainty_scale: Tensor = 0.12
    initial_uncertainty_variance: Tensor = 5.0
    level_mean: Tensor = 0.0
    level_variance: Tensor = 10.0
    idiosyncratic_persistence_mean: Tensor = 0.9
    idiosyncratic_persistence_variance: Tensor = 0.04
    idiosyncratic_shape: Tensor = 5.0
    idiosyncratic_scale: Tensor = 0.12
    stay_weight: Tensor = 200.0
    switch_weight: Tensor = 1.0
    cross_lag_scaling: Tensor = 1.0
    in_mean_scaling: Tensor = 1.0
    exogenous_variance: Tensor = 1.0
    impact_variance: Tensor | None = None
    endogeneity_variance: Tensor = 1.0
    loading_mean: Tensor = 1.0
    loading_variance: Tensor = 0.25
    covariance_extra_dof: Tensor = 4.0
    covariance_scale: Tensor = 3.0
    tail_shape: Tensor = 2.0
    tail_rate: Tensor = 0.1
    initial_idiosyncratic_mean: Tensor = 0.0
    initial_idiosyncratic_variance: Tensor = 5.0
    outlier_weight: Tensor = 2.5
    regular_weight: Tensor = 117.5
    outlier_bound: float = 12.0
    sum_of_coefficients: Tensor | None = None
    initial_observation: Tensor | None = None
    variance_scaling: Tensor = 0.0
    families: Mapping[str, Callable[..., Tensor]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in (each.name for each in fields(self)):
            value = getattr(self, name)
            if name == "families":
                value = _checked_families(value)
            elif name == "own_lag_mean" and isinstance(value, Mapping):
                value = {checks.plain(variable): _checked(name, x) for variable, x in value.items()}
            elif name not in _OPTIONAL or value is not None:
                value = _checked(name, value)
            object.__setattr__(self, name, value)
        if isinstance(self.outlier_bound, Variable):
            raise ValueError("Priors.outlier_bound is applied to the data, so it must be a number.")

    def settled(self, variables: int, lags: int) -> "Priors":
        """With the numbers that were left open, for a model of this size."""
        # So many series let h fit part of the cycle, whatever the lags.
        most_lags = 3 if 15 <= variables <= 20 else 12
        defaults: dict[str, Any] = {
            # With many series, loose lags would overfit and hide the volatilities.
            "cross_lag_variance": 0.03 * min(1, 12 / variables),
            # The fewer the lags, the more of the business cycle is left for h to take.
            "in_mean_variance": 0.02 * min(max(lags, 2), most_lags),
        }
        return replace(self, **{k: x for k, x in defaults.items() if getattr(self, k) is None})

    @property
    def has_dummy_observations(self) -> bool:
        return self.sum_of_coefficients is not None or self.initial_observation is not None

    @property
    def speaks_of_intercept(self) -> bool:
        return "c" in self.families or not _is(self.intercept_variance, Priors.intercept_variance)

    @property
    def shrinks_to_white_noise(self) -> bool:
        means = self.own_lag_mean
        return all(_is(x, 0) for x in (means.values() if isinstance(means, Mapping) else [means]))


def _is(value: Tensor, number: float) -> bool:
    return not isinstance(value, Variable) and bool(value == number)


def own_lag_means(priors: Priors, names: Sequence[Hashable]) -> list[Tensor]:
    """The prior mean of each variable's own first lag."""
    if not isinstance(priors.own_lag_mean, Mapping):
        return [priors.own_lag_mean] * len(names)
    checks.known_names("variable in own_lag_mean:", priors.own_lag_mean, names)
    return [priors.own_lag_mean.get(name, np.float64(0)) for name in names]


def _checked_families(families: Any) -> dict[str, Callable[..., Tensor]]:
    if not isinstance(families, Mapping) or not all(map(callable, families.values())):
        raise ValueError("Priors.families must map names to distributions: {'A': pm.Laplace}.")
    checks.known_names("coefficient in Priors.families:", list(families), _NORMAL)
    return dict(families)


def _checked(name: str, value: Any) -> Any:
    if isinstance(value, Variable) and value.ndim == 0:
        return pt.cast(value, "float64")
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"Priors.{name} must be a number or a scalar PyMC variable: {value!r}.")
    number = float(value)
    if math.isnan(number) or (math.isinf(number) and name not in ("impact_slab", "outlier_bound")):
        raise ValueError(f"Priors.{name} must be finite, not {value!r}.")
    is_exponent = name.endswith(("_decay", "_scaling"))
    if not name.endswith("_mean") and (number < 0 or (number == 0 and not is_exponent)):
        raise ValueError(f"Priors.{name} must be positive, not {value!r}.")
    return np.float64(number)  # PyTensor would store a Python float such as 10.0 in 32 bits

"""The conditional mean, with Minnesota priors scaled by the residual variances d."""

from collections.abc import Callable, Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from custom_steps.glue.graph import Tensor
from svm_zoo.model.now import EXOGENOUS, MEAN, Now, Series
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import Specification, allowed
from svm_zoo.model.statement import Frame, Part
from svm_zoo.model.variables import about, along, as_it_is, coefficients, lagged

TIGHTNESS = "prior_tightness"
DIMS = {
    "c": ("variable",),
    "B": ("lag", "variable", "regressor"),
    "A": ("in_mean_lag", "variable", "block"),
    "C": ("variable", "exogenous"),
    "x_data": ("time", "exogenous"),
}
UNITS = dict.fromkeys(("c", "A", "C"), lambda x, rows, _: x * rows)
UNITS |= {"B": lambda x, rows, columns: x * rows / columns}
PRIORS = {
    "c": "N(0, {intercept_variance})",
    "B": "own lags N({own_lag_mean} at lag 1 and else 0, {own_lag_variance} / l^{lag_decay}); "
    "others N(0, {cross_lag_variance} (dᵢ / dⱼ)^{cross_lag_scaling} / l^{lag_decay})",
    "A": "N(0, {in_mean_variance} dᵢ^{in_mean_scaling} / (j + 1)^{in_mean_decay})",
    "C": "N(0, {exogenous_variance} dᵢ)",
    TIGHTNESS: "exponential(1) factors on the prior variances of B and A",
}


def part(v: Callable[[str], Tensor], has: Mapping[str, bool]) -> Part:
    def mean(now: Now) -> list[Tensor]:
        terms = [v("c")] if has["c"] else []
        if has["B"]:
            terms.append(lagged(v("B"), [now.y(1 + lag) for lag in range(v("B").type.shape[0])]))
        if has["A"]:
            h = [now.h(lag) for lag in range(v("A").type.shape[0])]
            terms.append(lagged(v("A"), list(map(pt.exp, h)) if has["exponential"] else h))
        if has["C"]:
            terms.append(v("C") @ now._follow(EXOGENOUS, Series(v("x_data"))))
        return terms

    return Part({MEAN: mean})


def add(spec: Specification, sample: Sample) -> Frame:
    d = sample.residual_variances
    priors, n, factor = spec.priors, len(d), _tightness(spec, len(d))
    if spec.has_free_intercept:
        coefficients(priors, "c", 0.0, priors.intercept_variance, "variable")
    elif spec.intercept is None:
        pm.Deterministic("c", pt.as_tensor(np.zeros(n)), dims="variable")

    lag, own = np.arange(1.0, spec.lags + 1)[:, None, None], np.eye(n)
    cross = (d[:, None] / d) ** priors.cross_lag_scaling * priors.cross_lag_variance
    variance = own * priors.own_lag_variance * factor["own lags"]
    variance = variance + (1 - own) * cross * factor["other lags"]
    centre = (lag == 1) * own * pt.stack(sample.own_lag_means)
    variance, free = variance / lag**priors.lag_decay, sample.may_move("variable", "variable")
    coefficients(priors, "B", centre, variance, *DIMS["B"], free=free, start=as_it_is)

    scale = priors.in_mean_variance * factor["in mean"] * d[:, None] ** priors.in_mean_scaling
    variance = priors.exogenous_variance * d[:, None]
    coefficients(priors, "C", 0.0, variance, *DIMS["C"])
    if spec.in_mean != "none":
        _add_effects(spec, sample, scale)
    return Frame()


def _add_effects(spec: Specification, sample: Sample, scale: Tensor) -> None:
    sd = np.exp(sample.log_variances / 2)
    priors, lag = spec.priors, np.arange(1.0, spec.in_mean_lags + 2)[:, None, None]
    free = allowed(spec.in_mean_zeros, sample.variables.names, list(spec.blocks))
    free &= sample.may_move("variable", "block")
    free = free & ((lag > 1) | (spec.restrict != "phi"))
    start = about(0.0, 0.1 * (sd[:, None] if free.all() else sd.min()))
    A = coefficients(
        priors, "A", 0.0, scale / lag**priors.in_mean_decay, *DIMS["A"], free=free, start=start
    )
    if spec.common == "observed":
        pm.Deterministic("phi", A[0, :, 0], dims="variable")


def _tightness(spec: Specification, n: int) -> dict[str, Tensor]:
    """A factor on each group's prior variance."""
    present = {
        "own lags": spec.lags > 0,
        "other lags": spec.lags > 0 and n > 1,
        "in mean": spec.in_mean != "none",
    }
    factors: dict[str, Tensor] = dict.fromkeys(present, 1.0)
    if spec.tightness == "learned" and (groups := [name for name in present if present[name]]):
        pm.modelcontext(None).add_coord("shrunk", groups)
        learned = pm.Exponential(TIGHTNESS, 1.0, **along("shrunk"))
        factors |= {name: learned[i] for i, name in enumerate(groups)}
    return factors

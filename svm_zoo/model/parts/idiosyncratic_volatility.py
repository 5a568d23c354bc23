"""η: each shock's own log variance."""

from collections.abc import Callable, Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from custom_steps.glue.distributions import AR1
from custom_steps.glue.graph import Tensor
from svm_zoo.model import laws
from svm_zoo.model.now import LOG_VARIANCE, Now, Series
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import Specification
from svm_zoo.model.statement import Frame, Part
from svm_zoo.model.variables import Start, about, along, coefficients, length, starting, variances

_DIMS = ("time", "variable")
_JITTER = 0.3
DIMS = {"eta": _DIMS, **dict.fromkeys(("m", "rho", "sigma2"), ("variable",))}
UNITS = dict.fromkeys(("m", "eta"), lambda x, rows, _: x + 2 * np.log(rows))
UNITS |= {"variance": lambda x, rows, _: x * rows**2}
PRIORS = {
    "m": "N({level_mean}, {level_variance})",
    "rho": "N({idiosyncratic_persistence_mean}, {idiosyncratic_persistence_variance}) on (−1, 1)",
    "sigma2": "inverse gamma({idiosyncratic_shape}, {idiosyncratic_scale})",
    "variance": "inverse gamma(({covariance_extra_dof} + 1) / 2, {covariance_scale} / 2)",
}
STARTS = {
    "stationary": "N(m, σ² / (1 − ρ²))",
    "zero mean": "N(0, σ² / (1 − ρ²))",
    "diffuse": "N({initial_idiosyncratic_mean}, {initial_idiosyncratic_variance})",
}


def part(v: Callable[..., Tensor], has: Mapping[str, bool]) -> Part:
    def log_variance(now: Now) -> list[Tensor]:
        law = laws.Law(laws.held)
        if has["rho"]:
            law = laws.Law(laws.autoregression, (v("m"), v("rho"), v("sigma2")))
        return [now._follow("eta", Series(v("eta"), law=law))]

    return Part({LOG_VARIANCE: log_variance})


def add(spec: Specification, sample: Sample) -> Frame:
    priors = spec.priors
    if spec.idiosyncratic == "ar1":
        _add_paths(spec, about(sample.log_variances, _JITTER))
    elif spec.idiosyncratic == "zero":
        add_constant(np.zeros(length("variable")))
    elif spec.impact != "block covariance":  # whose variances come with B0
        settings = priors.covariance_extra_dof, priors.covariance_scale
        add_constant(pt.log(variances("variance", *settings, "variable")))
    return Frame()


def _add_paths(spec: Specification, level: Start) -> None:
    priors, each = spec.priors, along("variable")
    m = coefficients(priors, "m", priors.level_mean, priors.level_variance, "variable", start=level)
    centre = priors.idiosyncratic_persistence_mean
    sd = priors.idiosyncratic_persistence_variance**0.5
    rho = pm.TruncatedNormal("rho", centre, sd, lower=-1, upper=1, **each)
    shape, scale = priors.idiosyncratic_shape, priors.idiosyncratic_scale
    sigma2 = pm.InverseGamma("sigma2", shape, scale, **each)
    zeros = np.zeros(each["shape"])
    start = {
        "stationary": {},
        "zero mean": {"first_mean": zeros},
        "diffuse": {
            "first_mean": zeros + priors.initial_idiosyncratic_mean,
            "first_variance": zeros + priors.initial_idiosyncratic_variance,
        },
    }[spec.idiosyncratic_start]
    starting(AR1("eta", m, rho, sigma2, length("time"), **start, dims=_DIMS), level)


def add_constant(log_variance: Tensor) -> None:
    pm.Deterministic("eta", pt.zeros(along(*_DIMS)["shape"]) + log_variance, dims=_DIMS)

"""The scales that give the shocks fat tails: Student's t, or rare outliers."""

from collections.abc import Callable, Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from custom_steps import OutlierSizes
from custom_steps.glue.graph import Tensor
from svm_zoo.model import laws
from svm_zoo.model.now import Now, Series
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import Specification
from svm_zoo.model.statement import Frame, Part, Tails
from svm_zoo.model.variables import along, length

SIZES = "outlier_size"
DIMS: dict[str, tuple[str, ...]] = {}  # they run along the variables, or the blocks
PRIORS = {
    "nu": "gamma with shape {tail_shape} and rate {tail_rate}",
    "outlier_probability": "beta({outlier_weight}, {regular_weight})",
}


def part(v: Callable[..., Tensor], has: Mapping[str, bool]) -> Part:
    """A block with a covariance matrix shares one scale, so that its t is multivariate."""
    dim, fixed = "block" if has["shared_tails"] else "variable", v("fixed_block")
    groups = fixed if has["shared_tails"] else np.arange(len(fixed))

    def log_of(now: Now, name: str, law: laws.Law) -> Tensor:
        logs = pt.log(now._follow(name, Series(v(name, "time", dim), law=law)))
        return logs[groups] if has["shared_tails"] else logs

    def student(now: Now) -> Tails:
        nu = v("nu", dim)
        return Tails(log_of(now, "tail", laws.Law(laws.student_scales, (nu,))), groups, nu=nu)

    def outliers(now: Now) -> Tails:
        p = v("outlier_probability", dim)
        return Tails(2 * log_of(now, SIZES, laws.Law(laws.outlier_sizes, (p,))), groups, p=p)

    return Part(tails=student if has["student"] else outliers if has.get("outliers") else None)


def add(spec: Specification, sample: Sample) -> Frame:
    priors, dim = spec.priors, "block" if spec.impact == "block covariance" else "variable"
    if spec.shocks == "student":
        nu = pm.Gamma("nu", priors.tail_shape, priors.tail_rate, **along(dim))
        pm.InverseGamma("tail", nu / 2, nu / 2, **along("time", dim))
    elif spec.shocks == "outliers":
        p = pm.Beta(
            "outlier_probability", priors.outlier_weight, priors.regular_weight, **along(dim)
        )
        OutlierSizes(SIZES, p, length("time"), dims=("time", dim))
    return Frame()

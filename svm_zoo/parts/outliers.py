"""Outliers: in rare periods a shock's s.d. is 2 to 20 times as large (Stock and Watson 2016)."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy.special import logsumexp

import custom_steps as cs
from custom_steps.basic.outliers import OutlierDraws, OutlierFrequencies
from custom_steps.glue.graph import Tensor, is_a
from custom_steps.kernels import Array
from custom_steps.kernels.coefficients.outliers import SIZES, Outliers
from svm_zoo.model import laws
from svm_zoo.model.offers import Context, Offer, Offers
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import Specification
from svm_zoo.model.variables import along, length
from svm_zoo.parts.tails import Tails


@dataclass(frozen=True, kw_only=True)
class OutlyingShocks(Tails):
    chosen_by: ClassVar = {"shocks": ["outliers"]}
    path = "outlier_size"
    parameters = ("outlier_probability",)
    future = laws.OUTLIER_SIZES._replace(symbol="√λ")

    def add(self, spec: Specification, sample: Sample) -> None:
        weights = spec.priors.outlier_weight, spec.priors.regular_weight
        probability = pm.Beta("outlier_probability", *weights, **along(self.dim))
        cs.OutlierSizes(self.path, probability, length("time"), dims=("time", self.dim))

    @staticmethod
    def log_scale(path: Tensor) -> Tensor:
        return 2 * pt.log(path)

    @staticmethod
    def log_density(squares: Array, members: Array, *parameters: Array) -> Array:
        (probability,) = parameters
        each_size = np.expand_dims(SIZES, tuple(range(1, squares.ndim + 1)))
        terms = Outliers(squares, members, probability).log_terms(each_size)
        return np.asarray(logsumexp(terms, axis=0) - members / 2 * np.log(2 * np.pi))

    @staticmethod
    def offers(context: Context) -> Offers:
        for sizes, place, squares, members in context.scaled_shocks(cs.OutlierSizes):
            step = partial(OutlierDraws, sizes, squares=squares, members=members)
            yield [Offer("exact, over the twenty sizes", step, {sizes: [place]}, (sizes,))]
            for p in context.behind(*sizes.owner.inputs):
                if is_a(p, pm.Beta):
                    conjugate = partial(OutlierFrequencies, p, sizes)
                    yield [Offer("conjugate", conjugate, {p: [sizes]}, (p,))]

    def priors_in_words(self, numbers: Mapping[str, str]) -> dict[str, str]:
        return {"outlier_probability": "beta({outlier_weight}, {regular_weight})".format(**numbers)}

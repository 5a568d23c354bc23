"""Student-t shocks: λ is inverse gamma, with unknown degrees of freedom ν."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np
import pymc as pm
from scipy.special import gammaln

from custom_steps.basic.student_tails import StudentTails
from custom_steps.kernels import Array
from svm_zoo.model import laws
from svm_zoo.model.offers import Context, Offer, Offers
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import Specification
from svm_zoo.model.variables import along
from svm_zoo.parts.tails import Tails


def _future_scales(last: Array, noise: laws.Noise, shape: laws.Shape, nu: Array) -> Array:
    return nu[:, None] / 2 / noise.gamma(nu[:, None] / 2, shape)


@dataclass(frozen=True, kw_only=True)
class StudentShocks(Tails):
    chosen_by: ClassVar = {"shocks": ["student"]}
    path = "tail"
    parameters = ("nu",)
    future = laws.Law(_future_scales, "~ inverse gamma({0} / 2, {0} / 2)", symbol="λ")

    def add(self, spec: Specification, sample: Sample) -> None:
        nu = pm.Gamma("nu", spec.priors.tail_shape, spec.priors.tail_rate, **along(self.dim))
        pm.InverseGamma(self.path, nu / 2, nu / 2, **along("time", self.dim))

    @staticmethod
    def log_density(squares: Array, members: Array, *parameters: Array) -> Array:
        (nu,) = parameters
        power = (nu + members) / 2
        constant = gammaln(power) - gammaln(nu / 2) - members / 2 * np.log(np.pi * nu)
        return constant - power * np.log1p(squares / nu)

    @staticmethod
    def offers(context: Context) -> Offers:
        for scales, place, squares, members in context.scaled_shocks(pm.InverseGamma):
            for nu in context.behind(*scales.owner.inputs):
                step = partial(StudentTails, nu, scales, squares=squares, size=members)
                covers = {nu: [scales], scales: [place]}
                yield [Offer("MH for ν with the scales integrated out", step, covers, (nu, scales))]

    def priors_in_words(self, numbers: Mapping[str, str]) -> dict[str, str]:
        return {"nu": "gamma with shape {tail_shape} and rate {tail_rate}".format(**numbers)}

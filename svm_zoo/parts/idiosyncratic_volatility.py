"""η: each shock's own log variance."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Literal, Self

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

import custom_steps as cs
from custom_steps.basic.covariances import ConjugateVariances
from custom_steps.glue.distributions import AR1
from custom_steps.glue.graph import Tensor, is_a
from svm_zoo.model import laws
from svm_zoo.model.now import LOG_VARIANCE, Now, Series
from svm_zoo.model.offers import Context, Offer, Offers
from svm_zoo.model.part import Part, Variables
from svm_zoo.model.priors import Priors
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import Specification
from svm_zoo.model.statement import Piece
from svm_zoo.model.variables import about, along, coefficients, length, starting, variances

Idiosyncratic = Literal["ar1", "constant", "zero"]
IdiosyncraticStart = Literal["stationary", "zero mean", "diffuse"]

_DIMS = "time", "variable"
_JITTER = 0.3
_AUTOREGRESSION = {
    "m": "N({level_mean}, {level_variance})",
    "rho": "N({idiosyncratic_persistence_mean}, {idiosyncratic_persistence_variance}) on (−1, 1)",
    "sigma2": "inverse gamma({idiosyncratic_shape}, {idiosyncratic_scale})",
}
_FIRST_VALUE = {
    "stationary": "N(m, σ² / (1 − ρ²))",
    "zero mean": "N(0, σ² / (1 − ρ²))",
    "diffuse": "N({initial_idiosyncratic_mean}, {initial_idiosyncratic_variance})",
}


@dataclass(frozen=True, kw_only=True)
class IdiosyncraticVolatility(Part):
    idiosyncratic: Idiosyncratic
    idiosyncratic_start: IdiosyncraticStart

    rescalings: ClassVar = {
        "m": lambda m, rows, _: m + 2 * np.log(rows),
        "eta": lambda eta, rows, _: eta + 2 * np.log(rows),
        "variance": lambda variance, rows, _: variance * rows**2,
    }

    def settled(self, spec: Specification, table: pd.DataFrame) -> Self:
        if spec.kind_of_h == "observed" and self.idiosyncratic != "ar1":
            raise ValueError("common='observed' needs idiosyncratic='ar1'.")
        has_covariances = any(part.has_block_covariances for part in spec.parts)
        if has_covariances and self.idiosyncratic != "constant":
            raise ValueError(
                "impact='block covariance' needs idiosyncratic='constant'. For another, use "
                "impact='triangular'."
            )
        return self

    @property
    def has_volatility(self) -> bool:
        return self.idiosyncratic == "ar1"

    def add(self, spec: Specification, sample: Sample) -> None:
        priors = spec.priors
        if self.idiosyncratic == "ar1":
            self._add_paths(priors, sample)
        elif self.idiosyncratic == "zero":
            add_constant(np.zeros(length("variable")))
        elif not any(part.has_block_covariances for part in spec.parts):
            scale = priors.covariance_scale * sample.residual_variances**priors.variance_scaling
            settings = priors.covariance_extra_dof, scale
            add_constant(pt.log(variances("variance", *settings, "variable")))

    def _add_paths(self, priors: Priors, sample: Sample) -> None:
        each = along("variable")
        near_the_data = about(sample.log_variances, _JITTER)
        moments = priors.level_mean, priors.level_variance
        m = coefficients(priors, "m", *moments, "variable", start=near_the_data)
        centre = priors.idiosyncratic_persistence_mean
        sd = priors.idiosyncratic_persistence_variance**0.5
        rho = pm.TruncatedNormal("rho", centre, sd, lower=-1, upper=1, **each)
        sigma2 = pm.InverseGamma(
            "sigma2", priors.idiosyncratic_shape, priors.idiosyncratic_scale, **each
        )
        zeros = np.zeros(each["shape"])
        first = {
            "stationary": {},
            "zero mean": {"first_mean": zeros},
            "diffuse": {
                "first_mean": zeros + priors.initial_idiosyncratic_mean,
                "first_variance": zeros + priors.initial_idiosyncratic_variance,
            },
        }[self.idiosyncratic_start]
        starting(AR1("eta", m, rho, sigma2, length("time"), **first, dims=_DIMS), near_the_data)

    def piece(self, variables: Variables) -> Piece:
        def log_variance(now: Now) -> list[Tensor]:
            law = laws.HELD
            if self.idiosyncratic == "ar1":
                law = laws.AUTOREGRESSION.given(
                    *(variables(x, "variable") for x in _AUTOREGRESSION)
                )
            return [now.follow("eta", Series(variables("eta", *_DIMS), law=law))]

        return Piece({LOG_VARIANCE: log_variance})

    @staticmethod
    def offers(context: Context) -> Offers:
        e = context.e
        if context.eta is not None:
            yield from _offers_for_paths(context, context.eta)
        for term in context.offset_terms:
            for variance in context.behind(e(term.value)):
                if is_a(variance, pm.InverseGamma):
                    step = partial(ConjugateVariances, variance, innovations=e.scaled_shocks(term))
                    yield [Offer("conjugate", step, {variance: [term]}, (variance,))]

    def priors_in_words(self, numbers: Mapping[str, str]) -> dict[str, str]:
        words = {
            "variance": "inverse gamma(({covariance_extra_dof} + 1) / 2, {covariance_scale} / 2)"
        }
        if numbers.get("variance_scaling", "0") != "0":
            words["variance"] += " times dᵢ^{variance_scaling}"
        if self.idiosyncratic == "ar1":
            first = _FIRST_VALUE[self.idiosyncratic_start]
            words = _AUTOREGRESSION | {"eta": f"{first} in the first period"}
        return {name: text.format(**numbers) for name, text in words.items()}


def add_constant(log_variance: Tensor) -> None:
    pm.Deterministic("eta", pt.zeros(along(*_DIMS)["shape"]) + log_variance, dims=_DIMS)


def _offers_for_paths(context: Context, eta: Tensor) -> Offers:
    signal = context.signal(context.eta_term)
    shocks = context.e.scaled_shocks(context.eta_term)
    step = partial(cs.MixtureVolatility, eta, shocks=shocks, signal=signal)
    covers = context.eta_covers(*context.signalled)
    of_paths = {eta: covers[eta]}
    of_law = {variable: places for variable, places in covers.items() if variable is not eta}
    with_its_law = partial(step, parameters=True)
    yield [
        Offer("normal mixture with η integrated out, and MH", with_its_law, covers),
        Offer("normal mixture, and MH", step, of_paths, (eta,)),
    ]
    if signal is not None:
        yield [Offer("a part of the way, and MH", partial(step, label="eta_part"), of_paths)]
    parameters = partial(cs.AR1Parameters, eta)
    yield [Offer("conjugate, with MH for ρ", parameters, of_law, tuple(of_law))]

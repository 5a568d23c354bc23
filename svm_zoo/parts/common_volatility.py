"""The law of motion of h: h_t = Σ_l Φ_l h_{t−l} + Σ_l Ψ_l y_{t−l} + N(0, Σ_h)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

import custom_steps as cs
from custom_steps.glue.graph import Tensor
from custom_steps.kernels import Array
from svm_zoo.data import checks
from svm_zoo.model.now import MAX_LAGS, UNCERTAINTY, Now
from svm_zoo.model.offers import Context, Offers
from svm_zoo.model.part import Part, Variables
from svm_zoo.model.priors import Priors
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import Specification, fixed_lag
from svm_zoo.model.statement import Frame, Kind, Piece
from svm_zoo.model.variables import along, as_it_is, coefficients, lagged, length, variances
from svm_zoo.parts import volatility_steps

Common = Literal["var", "separate", "stationary", "observed", "none"]
DEFAULT_LAGS = 2
DEFAULT_FEEDBACK_LAGS = 1

_SQUARE = "block", "other_block"
_PHI = "uncertainty_lag", *_SQUARE
_PSI = "feedback_lag", "block", "variable"
FULL_COVARIANCE = "inverse Wishart(K + {uncertainty_extra_dof}, {uncertainty_scale} I)"


@dataclass(frozen=True, kw_only=True)
class LawOfH(Part):
    """What a latent h and an observed one share."""

    common: str
    uncertainty_lags: int
    feedback_lags: int

    rescalings: ClassVar = {"Psi": lambda Psi, rows, _: Psi / rows}

    @classmethod
    def of(cls, call: Mapping[str, Any], table: pd.DataFrame) -> Self:
        for name in "uncertainty_lags", "feedback_lags":
            checks.whole_number(name, call[name], 0, MAX_LAGS)
        return super().of(call, table)

    def settled(self, spec: Specification, table: pd.DataFrame) -> Self:
        spec.refuse_too_many_regressors(self.feedback_lags)
        return self

    def _without_feedback(self, lags: int) -> Self:
        why = f"common={self.common!r}"
        own = fixed_lag("uncertainty_lags", self.uncertainty_lags, lags, DEFAULT_LAGS, why)
        feedback = fixed_lag("feedback_lags", self.feedback_lags, 0, DEFAULT_FEEDBACK_LAGS, why)
        return replace(self, uncertainty_lags=own, feedback_lags=feedback)

    @property
    def has_volatility(self) -> bool:
        return self.kind_of_h != "none"

    def lag_dims(self) -> dict[str, range]:
        return {
            "uncertainty_lag": range(1, self.uncertainty_lags + 1),
            "feedback_lag": range(1, self.feedback_lags + 1),
        }

    def _add_coefficients(self, priors: Priors, free_in_Phi: Array, free_in_Psi: Array) -> None:
        own_first = (np.arange(self.uncertainty_lags) == 0)[:, None, None] * np.eye(length("block"))
        moments = own_first * priors.persistence_mean, priors.persistence_variance
        coefficients(priors, "Phi", *moments, *_PHI, free=free_in_Phi, start=_less_persistent)
        variance = priors.feedback_sd**2
        coefficients(priors, "Psi", 0.0, variance, *_PSI, free=free_in_Psi, start=as_it_is)

    def _terms(self, now: Now, variables: Variables) -> list[Tensor]:
        terms = []
        if self.uncertainty_lags:
            rows = [now.h(1 + lag) for lag in range(self.uncertainty_lags)]
            terms.append(lagged(variables("Phi", *_PHI), rows))
        if self.feedback_lags:
            rows = [now.y(1 + lag) for lag in range(self.feedback_lags)]
            terms.append(lagged(variables("Psi", *_PSI), rows))
        return terms

    def piece(self, variables: Variables) -> Piece:
        frame = Frame(Sigma_h=variables("Sigma_h", *_SQUARE))
        return Piece({UNCERTAINTY: partial(self._terms, variables=variables)}, frame)

    def _in_words(self) -> dict[str, str]:
        return {
            "Phi": "own first lags N({persistence_mean}, {persistence_variance}); others have "
            "mean 0",
            "Psi": "normal, with mean 0 and s.d. {feedback_sd}",
            "Sigma_h": FULL_COVARIANCE,
        }

    def priors_in_words(self, numbers: Mapping[str, str]) -> dict[str, str]:
        return {name: text.format(**numbers) for name, text in self._in_words().items()}


@dataclass(frozen=True, kw_only=True)
class CommonVolatility(LawOfH):
    """A latent h: a VAR, separate autoregressions, or stationary AR(1)s."""

    chosen_by: ClassVar = {"common": ["var", "separate", "stationary"]}

    def settled(self, spec: Specification, table: pd.DataFrame) -> Self:
        if self.common == "stationary":
            return self._without_feedback(lags=1)
        return super().settled(spec, table)

    @property
    def kind_of_h(self) -> Kind:
        return "latent"

    def initial_rows(self, spec: Specification) -> int:
        """The first feedback is into period two."""
        return max(self.feedback_lags - 1, 0)

    def add(self, spec: Specification, sample: Sample) -> Piece:
        priors = spec.priors
        K = len(spec.blocks)
        first = first_covariance(priors)
        if self.common == "var":
            may_move = sample.may_move("block", "block"), sample.may_move("block", "variable")
            self._add_coefficients(priors, *may_move)
            add_covariance(priors)
        elif self.common == "separate":
            members = sample.fixed_block == np.arange(K)[:, None]
            self._add_coefficients(priors, np.eye(K, dtype=bool), members)
            _add_variances(priors)
        else:
            sd = priors.persistence_variance**0.5
            rho = pm.TruncatedNormal(
                "rho_h", priors.persistence_mean, sd, lower=-1, upper=1, **along("block")
            )
            pm.Deterministic("Phi", _diagonal(rho)[None], dims=_PHI)
            first = _add_variances(priors) / (1 - rho**2)
        return Piece(frame=Frame(initial_covariance=first))

    @staticmethod
    def offers(context: Context) -> Offers:
        return volatility_steps.offers(context)

    def _in_words(self) -> dict[str, str]:
        words = super()._in_words()
        words["h"] = "N(0, {initial_uncertainty_variance} I) in the first period"
        if self.common == "stationary":
            words = {"rho_h": "N({persistence_mean}, {persistence_variance}) on (−1, 1)"}
        if self.common != "var":
            words.pop("Sigma_h", None)
            words["sigma2_h"] = (
                "inverse gamma(({uncertainty_extra_dof} + 1) / 2, {uncertainty_scale} / 2)"
            )
        return words


@dataclass(frozen=True, kw_only=True)
class NoCommonVolatility(LawOfH):
    chosen_by: ClassVar = {"common": ["none"]}

    def settled(self, spec: Specification, table: pd.DataFrame) -> Self:
        return self._without_feedback(lags=0)

    @property
    def kind_of_h(self) -> Kind:
        return "none"

    def piece(self, variables: Variables) -> Piece:
        return Piece()


def first_covariance(priors: Priors) -> Tensor:
    return pt.as_tensor(priors.initial_uncertainty_variance * np.eye(length("block")))


def add_covariance(priors: Priors) -> Tensor:
    K = length("block")
    scale = priors.uncertainty_scale * np.eye(K)
    return cs.InverseWishart("Sigma_h", K + priors.uncertainty_extra_dof, scale, dims=_SQUARE)


def _add_variances(priors: Priors) -> Tensor:
    sigma2 = variances("sigma2_h", priors.uncertainty_extra_dof, priors.uncertainty_scale, "block")
    return pm.Deterministic("Sigma_h", _diagonal(sigma2), dims=_SQUARE)


def _diagonal(entries: Tensor) -> Tensor:
    K = length("block")
    return pt.zeros((K, K))[np.diag_indices(K)].set(entries)


def _less_persistent(Phi: Array, rng: np.random.Generator) -> Array:
    return Phi * rng.uniform(0.6, 1.05) + 0.02 * rng.standard_normal(Phi.shape)

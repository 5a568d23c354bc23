"""An observed h, which this period's shocks move by ψ (Carriero, Clark and Marcellino 2019)."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Literal, Self

import numpy as np
import pandas as pd
import pytensor.tensor as pt

import custom_steps as cs
from custom_steps.extra.endogeneity_walk import EndogeneityWalk
from custom_steps.glue.graph import Model, Tensor
from custom_steps.glue.priors import ar1_law
from custom_steps.kernels import Array
from custom_steps.kernels.coefficients.endogeneity import IndexSystem, Surprise
from svm_zoo.model.now import MEAN, UNCERTAINTY, E, H, Now, Y
from svm_zoo.model.offers import Context, Offer, Offers
from svm_zoo.model.part import Roles, Variables
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import Specification
from svm_zoo.model.statement import Frame, Kind, Piece
from svm_zoo.model.variables import as_it_is, coefficients
from svm_zoo.parts.common_volatility import LawOfH, add_covariance, first_covariance

Restriction = Literal["psi", "phi", None]


@dataclass(frozen=True, kw_only=True)
class ObservedIndex(LawOfH):
    restrict: Restriction

    chosen_by: ClassVar = {"common": ["observed"]}

    def settled(self, spec: Specification, table: pd.DataFrame) -> Self:
        if len(spec.blocks) > 1:
            raise ValueError("common='observed' takes one block, named after the index's column.")
        return super().settled(spec, table)

    @property
    def kind_of_h(self) -> Kind:
        return "observed"

    def roles(self, blocks: Sequence[Hashable]) -> Roles:
        return Roles(indexes=blocks)

    def initial_rows(self, spec: Specification) -> int:
        return max(self.uncertainty_lags, self.feedback_lags)

    def add(self, spec: Specification, sample: Sample) -> Piece:
        priors = spec.priors
        all_free = np.array(True)
        self._add_coefficients(priors, all_free, all_free)
        variance = priors.endogeneity_variance * add_covariance(priors)[0, 0]
        free = np.array(self.restrict != "psi")
        coefficients(priors, "psi", 0.0, variance, "variable", free=free, start=as_it_is)
        return Piece(frame=Frame(initial_covariance=first_covariance(priors)))

    def _terms(self, now: Now, variables: Variables) -> list[Tensor]:
        return [*super()._terms(now, variables), variables("psi", "variable")[None] @ now.e(0)]

    def piece(self, variables: Variables) -> Piece:
        piece = super().piece(variables)
        h_before = variables("h_initial", "initial_time", "block")
        return piece._replace(frame=piece.frame._replace(h_before=h_before))

    @staticmethod
    def offers(context: Context) -> Offers:
        if context.statement.kind == "observed" and context.e.leverage_lag == 0:
            yield [Offer("φ against ψ, by MH", partial(_endogeneity_walk, context), None)]

    def _in_words(self) -> dict[str, str]:
        words = super()._in_words()
        if self.restrict != "psi":
            words["psi"] = "N(0, {endogeneity_variance} Σ_h)"
        return words


def _endogeneity_walk(context: Context, model: Model) -> EndogeneityWalk:
    e = context.e
    A = e.coefficients(MEAN, H)
    B = e.coefficients(MEAN, Y)
    if context.eta is None or context.statement.structural or e.K > 1:
        raise cs.UnsupportedModelError("it needs one index, η and the reduced form")
    if not context.generic(A)[:1].any():
        raise cs.UnsupportedModelError("φ is zero")
    psi = e.coefficients(UNCERTAINTY, E)[0, 0]
    system = IndexSystem(A, B, e.B0, psi, e.Sigma_h, context.eta, ar1_law(context.eta, model).m)
    of_index = pt.concatenate([np.ones((1, 1, 1)), -e.coefficients(UNCERTAINTY, H)])
    of_data = -e.coefficients(UNCERTAINTY, Y)
    surprise = Surprise(
        _as_long_as(context.generic(A), of_index),
        _as_long_as(context.generic(B), of_data),
        e.log_variance(context.eta_term).mean(axis=0),
    )
    pairs = [(x, name) for name, matrix in system._asdict().items() for x in context.behind(matrix)]
    places = dict(pairs)
    if len(places) < len(pairs) or set(places) & set(context.behind(*surprise)):
        raise cs.UnsupportedModelError("one variable has two of its parts")
    return EndogeneityWalk(places, system, surprise, model=model)


def _as_long_as(matrices: Array, weights: Tensor) -> Tensor:
    """Cut to their lags, or filled with zeros."""
    return pt.concatenate([weights, np.zeros_like(matrices[:, :1])])[: len(matrices)]

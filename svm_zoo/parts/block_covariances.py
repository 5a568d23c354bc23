"""An inverse-Wishart covariance for each block, as a triangular B0 and constant variances."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import ClassVar, Self

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

import custom_steps as cs
from custom_steps.glue.graph import is_a
from svm_zoo.model.offers import IMPACT, Context, Offer, Offers
from svm_zoo.model.part import Part, Variables
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import Names, Specification
from svm_zoo.model.statement import Frame, Piece
from svm_zoo.parts import impact
from svm_zoo.parts.idiosyncratic_volatility import add_constant


@dataclass(frozen=True, kw_only=True)
class BlockCovariances(Part):
    impact_zeros: Names = field(default_factory=dict)
    form: impact.Form

    chosen_by: ClassVar = {"impact": ["block covariance"]}
    rescalings: ClassVar = impact.RESCALINGS

    def settled(self, spec: Specification, table: pd.DataFrame) -> Self:
        impact.refuse_to_be_simultaneous(spec, self.form)
        impact.require_every_block(spec, "block covariance")
        if self.impact_zeros:
            raise ValueError(
                "impact='block covariance' takes no `impact_zeros`. For those, use "
                "impact='triangular'."
            )
        return replace(self, impact_zeros={})

    @property
    def has_block_covariances(self) -> bool:
        return True

    def add(self, spec: Specification, sample: Sample) -> None:
        priors = spec.priors
        names = sample.variables.names
        B0 = pt.zeros((len(names), len(names)))
        log_variance = pt.zeros(len(names))
        for k, block in enumerate(spec.blocks):
            members = np.flatnonzero(sample.fixed_block == k)
            name = f"covariance_{block}"
            dims = f"{name}_row", f"{name}_column"
            pm.modelcontext(None).add_coords({dim: [names[i] for i in members] for dim in dims})
            unit = np.eye(len(members))
            dof = len(members) + priors.covariance_extra_dof
            Sigma = cs.InverseWishart(name, dof, priors.covariance_scale * unit, dims=dims)
            root = pt.linalg.cholesky(Sigma)
            sd = pt.diagonal(root)
            rows = pt.linalg.solve_triangular(root / sd, unit, lower=True)
            B0 = B0[np.ix_(members, members)].set(rows)
            log_variance = log_variance[members].set(2 * pt.log(sd))
        pm.Deterministic("B0", B0, dims=impact.DIMS)
        add_constant(log_variance)

    def piece(self, variables: Variables) -> Piece:
        return Piece(frame=Frame(B0=variables("B0", *impact.DIMS)))

    @staticmethod
    def offers(context: Context) -> Offers:
        e = context.e
        for Sigma in () if context.statement.impact_varies else context.behind(e.B0):
            if not is_a(Sigma, cs.InverseWishart):
                continue
            terms = [term for term in context.offset_terms if term in context.uses[Sigma]]
            own = e.total(terms, e.n)
            members = np.flatnonzero(context.generic(own)[0] != context.generic(own, [Sigma])[0])
            innovations = e.residual() * pt.exp(-e.conditional_log_variance(*terms) / 2)
            step = partial(cs.ConjugateCovariance, Sigma, innovations=innovations[:, members])
            yield [Offer("conjugate", step, {Sigma: [IMPACT, *terms]}, (Sigma,))]

    def priors_in_words(self, numbers: Mapping[str, str]) -> dict[str, str]:
        words = "inverse Wishart(its size + {covariance_extra_dof}, {covariance_scale} I)"
        return {"covariance": words.format(**numbers)}

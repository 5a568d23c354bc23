"""β_i h_{s_it, t}: how far each shock's log variance follows the h of its block."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, Self

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from custom_steps.basic.loadings import VolatilityLoadings
from custom_steps.extra.interwoven_loadings import InterwovenLoadings
from custom_steps.glue.graph import Tensor
from custom_steps.kernels import Array
from svm_zoo.model.now import LOG_VARIANCE, Now
from svm_zoo.model.offers import Context, Offer, Offers
from svm_zoo.model.part import Part, Variables
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import Specification
from svm_zoo.model.statement import Piece
from svm_zoo.model.variables import coefficients

LoadingsChoice = Literal["unit", "estimated", "zero"]


@dataclass(frozen=True, kw_only=True)
class BlockLoadings(Part):
    loadings: LoadingsChoice
    on: str = "latent"  # the kind of h

    def settled(self, spec: Specification, table: pd.DataFrame) -> Self:
        if self.loadings == "zero" and spec.kind_of_h != "observed":
            raise ValueError("loadings='zero' is for common='observed'. Leave it out.")
        if self.loadings != "unit" and spec.kind_of_h == "none":
            raise ValueError("common='none' has no h to load on. Leave out `loadings`.")
        if self.loadings != "unit" and any(part.has_block_covariances for part in spec.parts):
            raise ValueError(
                "impact='block covariance' needs loadings='unit'. For others, use "
                "impact='triangular'."
            )
        return replace(self, on=spec.kind_of_h)

    @property
    def _has_beta(self) -> bool:
        return self.loadings != "unit" or self.on == "observed"

    def add(self, spec: Specification, sample: Sample) -> None:
        if not self._has_beta:
            return
        # Only a loading that is fixed gives a latent h its scale.
        firsts = [name for members in spec.blocks.values() for name in members[:1]]
        anchors = firsts if self.on == "latent" else []
        is_anchor = np.array([name in anchors for name in sample.variables.names])
        free = ~is_anchor & (self.loadings == "estimated")
        moments = spec.priors.loading_mean, spec.priors.loading_variance
        fixed = float(self.loadings != "zero")
        coefficients(spec.priors, "beta", *moments, "variable", free=free, fixed=fixed)

    def piece(self, variables: Variables) -> Piece:
        def log_variance(now: Now) -> list[Tensor]:
            of_own_block = now.h(0)[_membership(now, variables.fixed_block)]
            if self._has_beta:
                return [variables("beta", "variable") * of_own_block]
            return [of_own_block]

        return Piece({} if self.on == "none" else {LOG_VARIANCE: log_variance})

    @staticmethod
    def offers(context: Context) -> Offers:
        e = context.e
        common = context.common
        if common is None or common.beta is None:
            return
        held = *context.offset_terms, common.term
        given = {
            "beta": e(common.beta),
            "eta": e.total(context.offset_terms, e.n),
            "h": e.in_every_period(common.term.regressors),
            "shocks": e.scaled_shocks(*held),
            "signal": context.signal(*held),
        }
        for beta in context.behind(given["beta"]):
            step = partial(VolatilityLoadings, beta, **given)
            covers = {beta: [common.term, *context.signalled]}
            yield [Offer("MH", step, covers, (beta,))]
            if context.eta is not None:
                step_with_eta = partial(InterwovenLoadings, beta, **given | {"eta": context.eta})
                with_eta = covers | {context.eta: [context.eta_term, *context.signalled]}
                yield [Offer("Gaussian, given the log variances", step_with_eta, with_eta)]

    def priors_in_words(self, numbers: Mapping[str, str]) -> dict[str, str]:
        if self.loadings != "estimated":
            return {}
        return {"beta": "N({loading_mean}, {loading_variance})".format(**numbers)}


def _membership(now: Now, fixed_block: Array) -> Tensor:
    """(n,): each shock's block in this period. The unclassified ones' are in the series ``s``."""
    is_open = fixed_block < 0
    if not is_open.any():
        return pt.constant(fixed_block, name="s(t)")
    # A generic Metropolis step proposes blocks that do not exist. Their prior rejects them.
    s = pt.clip(now.row_of("s"), 0, now.h(0).type.shape[0] - 1)
    blocks = np.maximum(fixed_block, 0) + is_open * s[np.maximum(np.cumsum(is_open) - 1, 0)]
    blocks.name = "s(t)"
    return blocks

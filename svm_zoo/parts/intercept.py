"""The intercept c."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import pandas as pd

from svm_zoo.data import checks
from svm_zoo.model.now import MEAN
from svm_zoo.model.part import Part, Variables
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import Specification
from svm_zoo.model.statement import Piece
from svm_zoo.model.variables import coefficients


@dataclass(frozen=True, kw_only=True)
class Intercept(Part):
    intercept: bool | None
    is_free: bool = False

    rescalings: ClassVar = {"c": lambda c, rows, _: c * rows}

    def settled(self, spec: Specification, table: pd.DataFrame) -> Self:
        """Left open, there is no c where all else in the mean averages zero and its prior is unset.

        That is what ties down the level of h.
        """
        checks.known("intercept", self.intercept, (None, True, False))
        if self.intercept is not None:
            return replace(self, is_free=bool(self.intercept))
        ties_level = spec.kind_of_h == "latent" and any(x.ties_level_of_h for x in spec.parts)
        is_centred = spec.scaling != "none" and spec.priors.shrinks_to_white_noise
        has_users_term = any(MEAN in x.terms for part in spec.parts for x in part.users_pieces())
        is_wanted = spec.priors.has_dummy_observations or any(x.needs_intercept for x in spec.parts)
        is_needless = ties_level and is_centred and not (has_users_term or is_wanted)
        return replace(self, is_free=spec.priors.speaks_of_intercept or not is_needless)

    @property
    def has_intercept(self) -> bool:
        return self.is_free

    def add(self, spec: Specification, sample: Sample) -> None:
        # The initial observation ties c to the lags, which then make it.
        if self.is_free and spec.priors.initial_observation is None:
            coefficients(spec.priors, "c", 0.0, spec.priors.intercept_variance, "variable")

    def piece(self, variables: Variables) -> Piece:
        if not self.is_free:
            return Piece()
        return Piece({MEAN: lambda now: [variables("c", "variable")]})

    def priors_in_words(self, numbers: Mapping[str, str]) -> dict[str, str]:
        return {"c": "N(0, {intercept_variance})".format(**numbers)} if self.is_free else {}

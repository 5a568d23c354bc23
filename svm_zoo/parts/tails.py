"""What every kind of tail shares: a shock is a normal one whose variance is multiplied by λ."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from custom_steps.glue.graph import Tensor
from custom_steps.kernels import Array
from svm_zoo.model import laws
from svm_zoo.model.now import Now, Series
from svm_zoo.model.part import Part, Variables
from svm_zoo.model.specification import Specification
from svm_zoo.model.statement import Piece, Scales


@dataclass(frozen=True, kw_only=True)
class NormalShocks(Part):
    chosen_by: ClassVar = {"shocks": ["normal"]}


@dataclass(frozen=True, kw_only=True)
class Tails(Part, ABC):
    """Its ``add`` makes a ``path`` (time, dim) from which λ follows, and ``parameters`` (dim).

    A block with a covariance matrix shares one λ, so that its shocks have one multivariate law.
    """

    is_shared: bool = False

    path: ClassVar[str]
    parameters: ClassVar[Sequence[str]] = ()
    future: ClassVar[laws.Law]  # of the path, given the parameters

    @staticmethod
    def log_scale(path: Tensor) -> Tensor:
        """log λ."""
        return pt.log(path)

    @staticmethod
    @abstractmethod
    def log_density(squares: Array, members: Array, *parameters: Array) -> Array:
        """Of each group's standardised shocks, with λ integrated out.

        ``squares`` (..., groups) is their sum of squares, and ``members`` (groups,) their number.
        """

    def settled(self, spec: Specification, table: pd.DataFrame) -> Self:
        return replace(self, is_shared=any(part.has_block_covariances for part in spec.parts))

    @property
    def has_fat_tails(self) -> bool:
        return True

    @property
    def dim(self) -> str:
        return "block" if self.is_shared else "variable"

    def piece(self, variables: Variables) -> Piece:
        def scales(now: Now) -> Scales:
            parameters = tuple(variables(name, self.dim) for name in self.parameters)
            series = Series(
                variables(self.path, "time", self.dim), law=self.future.given(*parameters)
            )
            log_scale = self.log_scale(now.follow(self.path, series))
            groups = np.arange(len(variables.fixed_block))
            if self.is_shared:
                groups = variables.fixed_block
                log_scale = log_scale[groups]
            return Scales(log_scale, groups, parameters, self.log_density)

        return Piece(tails=scales)

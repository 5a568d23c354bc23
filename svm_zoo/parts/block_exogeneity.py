"""Blocks that nothing outside them moves: the large economy beside a small one."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from custom_steps.glue.graph import Model
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference
from custom_steps.kernels import Array
from svm_zoo.data import checks
from svm_zoo.model.joint import statement_of
from svm_zoo.model.now import UNCERTAINTY, E, H, Reading, Y
from svm_zoo.model.part import Part, Roles
from svm_zoo.model.sample import Sample
from svm_zoo.model.simulation import Economy
from svm_zoo.model.specification import Specification

_TRIES = 256  # enough to pass any threshold that the data would


@dataclass(frozen=True, kw_only=True)
class BlockExogeneity(Part):
    """The other parts ask ``Sample.may_move`` which of their coefficients it leaves free."""

    block_exogenous: list[Hashable] | None = None

    @classmethod
    def of(cls, call: Mapping[str, Any], table: pd.DataFrame) -> Self:
        given = call["block_exogenous"]
        return cls(block_exogenous=None if given is None else checks.names(given) or None)

    def settled(self, spec: Specification, table: pd.DataFrame) -> Self:
        if not self.block_exogenous:
            return self
        checks.known_names("block in block_exogenous:", self.block_exogenous, list(spec.blocks))
        if set(self.block_exogenous) == set(spec.blocks):
            raise ValueError(
                "block_exogenous names every block, which leaves none for it to be exogenous to. "
                "Put the home series in a block of their own."
            )
        if spec.roles.unclassified:
            raise ValueError(
                f"With block_exogenous, {checks.listed(spec.roles.unclassified)} cannot be "
                "unclassified: the data could put them on either side of the border. Give each a "
                "block."
            )
        return self

    def roles(self, blocks: Sequence[Hashable]) -> Roles:
        return Roles(abroad=self.block_exogenous or ())

    def check(self, model: Model, sample: Sample) -> None:
        if self.block_exogenous and statement_of(model).has_users_terms:
            _refuse_crossing_terms(model, sample)


def _refuse_crossing_terms(model: Model, sample: Sample) -> None:
    """By trying each term at a generic point, on two sets of values that differ only at home."""
    statement = statement_of(model)
    rng = np.random.default_rng(0)
    abroad = {Y: sample.abroad, E: sample.abroad, H: sample.blocks_abroad}

    def read(name: str) -> Array:
        return np.asarray(Reader(model, model[name])(reference(model).point))[None]

    def rows(at: Reading) -> Array:
        if at.series in abroad:
            return 2 * rng.standard_normal((1, _TRIES, len(abroad[at.series])))
        path = economy.value(statement.series[at.series].values)
        path = path[:, rng.integers(path.shape[1], size=_TRIES)]
        return path if at.column is None else path[..., at.column]

    economy = Economy(statement, read, 1)
    first = {at: rows(at) for at in statement.symbols.values()}
    second = {
        at: np.where(abroad[at.series], x, rows(at)) if at.series in abroad else x
        for at, x in first.items()
    }
    for equation, terms in statement.summands.items():
        moved = abroad[H if equation == UNCERTAINTY else Y]
        for author, term in ((author, term) for author, term in terms if author):
            with np.errstate(all="ignore"):
                change = economy(term, first.__getitem__) - economy(term, second.__getitem__)
            if (np.abs(change.reshape(*change.shape[:2], -1) * moved) > 1e-12).any():
                raise ValueError(
                    f"{author} lets the other blocks move the one in `block_exogenous`. Multiply "
                    f"the term by {(~moved).astype(int).tolist()}, which keeps it at home."
                )

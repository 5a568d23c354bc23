"""What a part of a model is. The layers reach every part through this class alone."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import (
    TYPE_CHECKING,
    Any,
    ClassVar,
    Literal,
    NamedTuple,
    Protocol,
    Self,
    get_args,
    get_origin,
)

import pandas as pd

from custom_steps.glue.graph import Model, Tensor
from custom_steps.kernels import Array
from svm_zoo.data import checks
from svm_zoo.model.priors import Priors
from svm_zoo.model.statement import Kind, Piece

if TYPE_CHECKING:
    from svm_zoo.model.offers import Context, Offers
    from svm_zoo.model.sample import Sample
    from svm_zoo.model.specification import Specification

# From a variable's draws, and the factors by which each row's and each column's series has grown.
Rescaling = Callable[[Any, Any, Any], Any]


class Variables(Protocol):
    """A model's variables, or stand-ins for those of a result."""

    @property
    def fixed_block(self) -> Array:
        """(n,): each variable's block, and −1 if it is unclassified."""

    def __call__(self, name: str, *dims: str, dtype: str = "float64") -> Tensor: ...


class Roles(NamedTuple):
    """What the table's columns are, besides fixed members of a block that are seen each period."""

    unclassified: Sequence[Hashable] = ()
    exogenous: Sequence[Hashable] = ()
    indexes: Sequence[Hashable] = ()  # they hold an observed h
    aggregates: Mapping[Hashable, str] = {}  # each with its rule
    abroad: Sequence[Hashable] = ()  # blocks that nothing outside them moves
    lower_bounds: Mapping[Hashable, float] = {}  # at or below which a value is not seen


@dataclass(frozen=True, kw_only=True)
class Part:
    """One piece of a model, from its options to its line in the report.

    Its fields are its options, and a result records them. One that is named as an argument of
    ``svmvar`` is filled from the call. A part overrides only what it has.
    """

    # An argument, with those of its values that put the part in a model. With none, it always is.
    chosen_by: ClassVar[Mapping[str, Sequence[str]]] = {}
    # How each of its variables follows when the data are put on another scale.
    rescalings: ClassVar[Mapping[str, Rescaling]] = {}

    # Its options, and their checks

    @classmethod
    def of(cls, call: Mapping[str, Any], table: pd.DataFrame) -> Self:
        """From ``svmvar``'s arguments. A field whose type is a ``Literal`` is checked here."""
        options = {each.name: call[each.name] for each in fields(cls) if each.name in call}
        for each in fields(cls):
            if get_origin(each.type) is Literal:
                checks.known(each.name, options[each.name], get_args(each.type))
        return cls(**options)

    def settled(self, spec: "Specification", table: pd.DataFrame) -> Self:
        """With whatever depends on the other parts. It refuses those that it cannot go with."""
        return self

    def roles(self, blocks: Sequence[Hashable]) -> Roles:
        return Roles()

    def lag_dims(self) -> dict[str, range]:
        return {}

    def initial_rows(self, spec: "Specification") -> int:
        """How far its terms reach back before the sample."""
        return 0

    # Its variables and its terms

    def hyperpriors(self, spec: "Specification") -> Priors:
        """The model's priors, with variables of its own in place of any of their numbers."""
        return spec.priors

    def add(self, spec: "Specification", sample: "Sample") -> Piece | None:
        """Make its variables in the current model, with their priors and their starting values.

        What it returns is for the model alone. What a result needs too goes in ``piece``.
        """
        return None

    def piece(self, variables: Variables) -> Piece:
        """Its terms, and its paths' futures, from a model's variables or from a result's."""
        return Piece()

    def users_pieces(self) -> list[Piece]:
        """Terms that a user wrote. They are code, so no result records them."""
        return []

    def check(self, model: Model, sample: "Sample") -> None:
        """Refuse what can be seen only in the finished model."""

    # Its steps, and its lines in the report

    @staticmethod
    def offers(context: "Context") -> "Offers":
        """Steps for whatever in a model's graph has its structure, be it the part's or a user's."""
        return iter(())

    def priors_in_words(self, numbers: Mapping[str, str]) -> dict[str, str]:
        """By the names of its variables. ``numbers`` are the fields of ``Priors``, as text."""
        return {}

    # What the other parts and the layers may ask of it

    @property
    def kind_of_h(self) -> Kind | None:
        return None

    @property
    def is_structural(self) -> bool:
        """Whether it makes the mean that of B0 y."""
        return False

    @property
    def depends_on_order(self) -> bool:
        """Whether the order of the columns changes the model."""
        return False

    @property
    def has_intercept(self) -> bool:
        return False

    @property
    def needs_intercept(self) -> bool:
        """Whether it puts a term in the mean that does not average zero."""
        return False

    @property
    def has_effects(self) -> bool:
        """Whether it puts h in the mean."""
        return False

    @property
    def ties_level_of_h(self) -> bool:
        """Whether it does so linearly, so that centred data hold h near zero."""
        return False

    @property
    def has_volatility(self) -> bool:
        """Whether it moves the shocks' variances along a path."""
        return False

    @property
    def has_fat_tails(self) -> bool:
        return False

    @property
    def has_block_covariances(self) -> bool:
        """Whether it gives each block's shocks one covariance matrix, variances included."""
        return False

"""Terms that a user adds to the library's equations."""

from collections.abc import Callable
from dataclasses import dataclass

from custom_steps.glue.graph import Tensor
from svm_zoo.model import users_terms
from svm_zoo.model.now import EQUATIONS, Now
from svm_zoo.model.part import Part
from svm_zoo.model.statement import Piece

Function = Callable[[Now], Tensor]


@dataclass(frozen=True, kw_only=True)
class OwnTerms(Part):
    add_to_mean: Function | None = None
    add_to_log_variance: Function | None = None
    add_to_uncertainty: Function | None = None

    def users_pieces(self) -> list[Piece]:
        each = zip(EQUATIONS, vars(self).items(), strict=True)
        return [
            users_terms.piece(equation, argument, function)
            for equation, (argument, function) in each
            if function is not None
        ]

"""The checked choices that define a model."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

from svm_zoo.data import checks
from svm_zoo.model.priors import Priors

Classification = Literal["switching", "constant", "fixed"]
Impact = Literal["free", "triangular"]

MAX_LAGS = 60
MAX_BLOCKS = 20
MAX_REGRESSORS = 3000


@dataclass(frozen=True, kw_only=True)
class Specification:
    """See ``svmvar`` for the fields."""

    blocks: dict[Hashable, list[Hashable]]
    unclassified: list[Hashable]
    classification: Classification
    impact: Impact
    lags: int
    in_mean_lags: int
    uncertainty_lags: int
    feedback_lags: int
    priors: Priors

    def __post_init__(self) -> None:
        checks.known("classification", self.classification, get_args(Classification))
        checks.known("impact", self.impact, get_args(Impact))
        for name in ("lags", "in_mean_lags", "uncertainty_lags", "feedback_lags"):
            checks.whole_number(name, getattr(self, name), 0, MAX_LAGS)
        if not isinstance(self.priors, Priors):
            raise ValueError(f"priors must be a Priors(...), not {type(self.priors).__name__}.")
        self._check_membership()
        if len(self.columns) * max(self.lags, self.feedback_lags) > MAX_REGRESSORS:
            raise ValueError(
                f"{len(self.columns)} variables with these lags are past the limit of "
                f"{MAX_REGRESSORS} regressors an equation. Use fewer lags or variables."
            )

    @property
    def columns(self) -> list[Hashable]:
        return [name for members in self.blocks.values() for name in members] + self.unclassified

    @property
    def initial_rows(self) -> int:
        # The first feedback is into the second period.
        return max(self.lags, self.feedback_lags - 1)

    @property
    def least_periods(self) -> int:
        return max(self.lags, self.in_mean_lags, self.uncertainty_lags) + 3

    def _check_membership(self) -> None:
        checks.whole_number("The number of blocks", len(self.blocks), 1, MAX_BLOCKS)
        homes: dict[Hashable, Hashable] = {}
        for home, members in [*self.blocks.items(), ("unclassified", self.unclassified)]:
            for name in members:
                if name in homes:
                    raise ValueError(
                        f"Variable {name!r} is listed in both {homes[name]!r} and {home!r}. List "
                        "it once; if you are unsure of its block, put it only in `unclassified`."
                    )
                homes[name] = home
        for block, members in self.blocks.items():
            if not members:
                raise ValueError(
                    f"Block {block!r} has no fixed member, so nothing says what it measures. "
                    "Give it at least one variable, or remove it."
                )
        if self.unclassified and len(self.blocks) == 1:
            raise ValueError(
                "With one block there is nothing to classify. Move the `unclassified` variables "
                "into it, or add a second block."
            )
        if self.unclassified and self.classification == "fixed":
            raise ValueError(
                f"classification='fixed' leaves no block for {checks.listed(self.unclassified)}. "
                "Put them in `blocks`, or choose 'switching' or 'constant'."
            )


def block_members(blocks: Mapping[str, Sequence[Hashable]]) -> dict[Hashable, list[Hashable]]:
    if not isinstance(blocks, Mapping):
        raise ValueError(
            "blocks must map each block's name to its columns, as in "
            "{'macro': ['output', 'prices'], 'financial': ['returns']}."
        )
    return {block: checks.names(members) for block, members in blocks.items()}

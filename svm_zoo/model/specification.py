"""The checked choices that define a model."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, get_args, get_origin

import numpy as np
import pandas as pd

from custom_steps.kernels import Array
from svm_zoo.data import checks
from svm_zoo.data.aggregates import WEIGHTS
from svm_zoo.data.dates import frequency_of, with_time_index
from svm_zoo.data.panel import Scaling, as_frame
from svm_zoo.model.priors import Priors

Classification = Literal["switching", "constant", "fixed"]
Common = Literal["var", "separate", "stationary", "observed", "none"]
Distribution = Literal["normal", "student", "outliers"]
Form = Literal["reduced", "structural"]
Idiosyncratic = Literal["ar1", "constant", "zero"]
IdiosyncraticStart = Literal["stationary", "zero mean", "diffuse"]
Impact = Literal["free", "triangular", "block diagonal", "identity", "block covariance"]
InMean = Literal["log", "level", "none"]
Loadings = Literal["unit", "estimated", "zero"]
Restriction = Literal["psi", "phi", None]
Tightness = Literal["fixed", "learned"]
Function = Callable[..., Any] | None
Names = dict[Hashable, list[Hashable]]

# Left unset, these are not recorded, so that a model without them reads as it always has.
OPTIONAL = (
    "block_exogenous",
    "aggregates",
    "add_to_mean",
    "add_to_log_variance",
    "add_to_uncertainty",
)
_FEW_VARIABLES = 20
MAX_LAGS = 60
MAX_BLOCKS = 20
MAX_REGRESSORS = 3000


@dataclass(frozen=True, kw_only=True)
class Specification:
    """See ``svmvar`` for the fields."""

    blocks: Names
    unclassified: list[Hashable]
    classification: Classification
    impact: Impact
    lags: int
    in_mean_lags: int
    uncertainty_lags: int
    feedback_lags: int
    priors: Priors
    form: Form
    in_mean: InMean
    intercept: bool | None
    exogenous: list[Hashable]
    in_mean_zeros: Names
    impact_zeros: Names
    common: Common
    loadings: Loadings
    restrict: Restriction
    idiosyncratic: Idiosyncratic
    idiosyncratic_start: IdiosyncraticStart
    shocks: Distribution
    tightness: Tightness
    scaling: Scaling
    block_exogenous: list[Hashable] | None = None
    aggregates: dict[Hashable, str] | None = None
    add_to_mean: Function = None
    add_to_log_variance: Function = None
    add_to_uncertainty: Function = None

    def __post_init__(self) -> None:
        for field in fields(self):
            if get_origin(field.type) is Literal:
                checks.known(field.name, getattr(self, field.name), get_args(field.type))
        checks.known("intercept", self.intercept, (None, True, False))
        for name in ("lags", "in_mean_lags", "uncertainty_lags", "feedback_lags"):
            checks.whole_number(name, getattr(self, name), 0, MAX_LAGS)
        if not isinstance(self.priors, Priors):
            raise ValueError(f"priors must be a Priors(...), not {type(self.priors).__name__}.")
        self._check_membership()
        object.__setattr__(self, "priors", self.priors.settled(len(self.variables), self.lags))
        checks.known_names("variable in aggregates:", list(self.aggregates or ()), self.variables)
        self._check_zeros()
        self._check_exogeneity()
        self._drop_absent_lags()
        self._check_combination()
        if len(self.variables) * max(self.lags, self.feedback_lags) > MAX_REGRESSORS:
            raise ValueError(
                f"{len(self.variables)} variables with these lags are past the limit of "
                f"{MAX_REGRESSORS} regressors an equation. Use fewer lags or variables."
            )

    @property
    def variables(self) -> list[Hashable]:
        return [name for members in self.blocks.values() for name in members] + self.unclassified

    @property
    def indexes(self) -> list[Hashable]:
        """The columns that hold an observed h."""
        return list(self.blocks) if self.common == "observed" else []

    @property
    def has_free_intercept(self) -> bool:
        """Left open, c is held where all else in the mean averages zero and its prior is unset."""
        if self.intercept is not None:
            return bool(self.intercept)
        latent = self.common not in ("observed", "none") and self.in_mean == "log"
        centred = self.scaling != "none" and self.priors.shrinks_to_white_noise
        spoken_for = self.priors.speaks_of_intercept or self.add_to_mean is not None
        return not (latent and centred) or spoken_for

    @property
    def initial_rows(self) -> int:
        if self.indexes:
            return max(self.lags, self.in_mean_lags, self.uncertainty_lags, self.feedback_lags)
        return max(self.lags, self.feedback_lags - 1)  # the first feedback is into period two

    @property
    def least_periods(self) -> int:
        return max(self.lags, self.in_mean_lags, self.uncertainty_lags) + 3

    def _check_membership(self) -> None:
        checks.whole_number("The number of blocks", len(self.blocks), 1, MAX_BLOCKS)
        homes: dict[Hashable, Hashable] = {}
        others = [("unclassified", self.unclassified), ("exogenous", self.exogenous)]
        for home, members in [*self.blocks.items(), *others, ("uncertainty", self.indexes)]:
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

    def _check_zeros(self) -> None:
        for what, zeros, choices in (
            ("in_mean_zeros", self.in_mean_zeros, list(self.blocks)),
            ("impact_zeros", self.impact_zeros, self.variables),
        ):
            for name, left_out in zeros.items():
                checks.known(f"variable in {what}:", name, self.variables)
                checks.known_names(f"name in {what}[{name!r}]:", left_out, choices)
        if own := [name for name, left_out in self.impact_zeros.items() if name in left_out]:
            raise ValueError(
                f"impact_zeros lists {own[0]!r} under itself, but B0's diagonal is 1. Remove it."
            )

    def _check_exogeneity(self) -> None:
        if not self.block_exogenous:
            return
        checks.known_names("block in block_exogenous:", self.block_exogenous, list(self.blocks))
        if set(self.block_exogenous) == set(self.blocks):
            raise ValueError(
                "block_exogenous names every block, which leaves none for it to be exogenous to. "
                "Put the home series in a block of their own."
            )
        if self.unclassified:
            raise ValueError(
                f"With block_exogenous, {checks.listed(self.unclassified)} cannot be unclassified: "
                "the data could put them on either side of the border. Give each a block."
            )

    def _drop_absent_lags(self) -> None:
        """Parts that fix a lag order override ``svmvar``'s default, and refuse any other."""
        fixed = {}
        if self.common == "none":
            object.__setattr__(self, "in_mean", "none")
        if self.in_mean == "none":
            fixed["in_mean_lags"] = 0, 2
        if self.common in ("stationary", "none"):
            fixed |= {"uncertainty_lags": (int(self.common != "none"), 2), "feedback_lags": (0, 1)}
        for name, (value, default) in fixed.items():
            if getattr(self, name) not in (value, default):
                raise ValueError(
                    f"With common={self.common!r} and in_mean={self.in_mean!r}, {name} is {value}. "
                    "Leave it out, or choose another part."
                )
            object.__setattr__(self, name, value)

    def _check_combination(self) -> None:
        observed, covariances = self.common == "observed", self.impact == "block covariance"
        recursive = self.impact in ("triangular", "identity")
        refusals = {
            "form='structural' and common='observed' need impact='triangular' or 'identity'.": (
                (self.form == "structural" or observed) and not recursive
            ),
            "common='observed' takes one block, named after the index's column, with "
            "idiosyncratic='ar1' and with in_mean='log' or 'none'.": observed
            and (len(self.blocks) > 1 or self.idiosyncratic != "ar1" or self.in_mean == "level"),
            "`restrict` and loadings='zero' are for common='observed'. Leave them out.": (
                not observed and (self.restrict is not None or self.loadings == "zero")
            ),
            "common='none' has no h to classify by or to load on. Leave out `unclassified` and "
            "`loadings`.": self.common == "none" and (self.unclassified or self.loadings != "unit"),
            "With constant variances nothing identifies this B0. Use impact='triangular'.": (
                self.common == "none"
                and self.idiosyncratic != "ar1"
                and self.impact in ("free", "block diagonal")
                and not self.impact_zeros
            ),
            f"impact={self.impact!r} needs every variable's block. Put the `unclassified` ones in "
            "`blocks`.": self.impact.startswith("block") and self.unclassified,
            "impact='block covariance' needs idiosyncratic='constant' and loadings='unit', and "
            "takes no `impact_zeros`. For those, use impact='triangular'.": covariances
            and (self.idiosyncratic != "constant" or self.loadings != "unit" or self.impact_zeros),
            "This model has no A to restrict. Leave out `in_mean_zeros`.": (
                self.in_mean == "none" and self.in_mean_zeros
            ),
        }
        for message, applies in refusals.items():
            if applies:
                raise ValueError(message)


def default_lags(data: pd.DataFrame, variables: int) -> int:
    """Enough for the lags, and not h, to carry the business cycle. Many series need fewer."""
    frequency = frequency_of(with_time_index(as_frame(data)).index)
    lags = {"quarterly": 8, "annual": 4}.get(frequency or "", 12)
    return lags if variables <= _FEW_VARIABLES else lags // 2


def name_lists(
    what: str,
    value: Mapping[str, Sequence[Hashable]] | None,
    example: str,
    columns: Sequence[Hashable] = (),
) -> Names:
    """A mapping from names to lists of names. None is an empty one."""
    if value is not None and not isinstance(value, Mapping):
        raise ValueError(f"{what} must map {example}.")
    return {
        checks.plain(name): list(map(checks.plain, checks.names(members, columns)))
        for name, members in (value or {}).items()
    }


def aggregate_rules(rules: Mapping[Any, str] | None) -> dict[Hashable, str] | None:
    if rules is not None and not isinstance(rules, Mapping):
        raise ValueError("aggregates must map quarterly columns to rules, as in {'GDP': 'growth'}.")
    return {
        checks.plain(name): checks.known(f"rule for the aggregate {name!r}:", rule, WEIGHTS)
        for name, rule in (rules or {}).items()
    } or None


def block_members(
    blocks: Mapping[str, Sequence[Hashable]], columns: Sequence[Hashable] = ()
) -> Names:
    example = "{'macro': ['output', 'prices'], 'financial': ['returns']}"
    return name_lists(
        "blocks", blocks, f"each block's name to its columns, as in {example}", columns
    )


def allowed(zeros: Names, rows: Sequence[Hashable], columns: Sequence[Hashable]) -> Array:
    """Which entries of a matrix the zero restrictions leave free."""
    return np.array([[column not in zeros.get(row, ()) for column in columns] for row in rows])

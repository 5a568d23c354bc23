"""A model's checked choices: its blocks, its priors and its parts."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, get_args

import numpy as np
import pandas as pd

from custom_steps.kernels import Array
from svm_zoo.data import checks
from svm_zoo.data.preparing.panel import Scaling, as_frame
from svm_zoo.model import amendments
from svm_zoo.model.part import Part, Roles
from svm_zoo.model.priors import Priors
from svm_zoo.model.statement import Kind

Names = dict[Hashable, list[Hashable]]

MAX_BLOCKS = 20
MAX_REGRESSORS = 3000
_SPARE_PERIODS = 3  # beyond the longest lag


@dataclass(frozen=True)
class Specification:
    """``call`` has the arguments that made it, but for the table."""

    blocks: Names
    priors: Priors
    scaling: Scaling
    parts: tuple[Part, ...]
    call: Mapping[str, Any]

    @property
    def arguments(self) -> dict[str, Any]:
        """The call, with all that it left open settled. An option that may be unset is left out."""
        found = {**self.call, "blocks": self.blocks, "priors": self.priors}
        for part in self.parts:
            for option in (x for x in fields(part) if x.name in self.call):
                found[option.name] = getattr(part, option.name)
                if option.default is None and found[option.name] is None:
                    del found[option.name]
        return found

    @property
    def roles(self) -> Roles:
        each_role = zip(*(part.roles(list(self.blocks)) for part in self.parts), strict=True)
        return Roles._make(max(given, key=len) for given in each_role)

    @property
    def variables(self) -> list[Hashable]:
        members = [name for block in self.blocks.values() for name in block]
        return [*members, *self.roles.unclassified]

    @property
    def kind_of_h(self) -> Kind:
        return kind_of_h(self.parts)

    @property
    def lag_dims(self) -> dict[str, range]:
        return {dim: lags for part in self.parts for dim, lags in part.lag_dims().items()}

    @property
    def lags(self) -> int:
        """Of y, in its own equation."""
        return len(self.lag_dims["lag"])

    @property
    def initial_rows(self) -> int:
        return max(part.initial_rows(self) for part in self.parts)

    @property
    def least_periods(self) -> int:
        return max(lags.stop - 1 for lags in self.lag_dims.values()) + _SPARE_PERIODS

    def refuse_too_many_regressors(self, lags: int) -> None:
        if len(self.variables) * lags > MAX_REGRESSORS:
            raise ValueError(
                f"{len(self.variables)} variables with these lags are past the limit of "
                f"{MAX_REGRESSORS} regressors an equation. Use fewer lags or variables."
            )


def kind_of_h(parts: Iterable[Part]) -> Kind:
    return next(filter(None, (part.kind_of_h for part in parts)), "none")


def specified(
    kinds: Sequence[type[Part]], data: pd.DataFrame, call: Mapping[str, Any]
) -> Specification:
    """With those of these kinds of part that the call chooses."""
    table = as_frame(data)
    blocks = block_members(call["blocks"], list(table.columns))
    scaling = checks.known("scaling", call["scaling"], get_args(Scaling))
    if not isinstance(call["priors"], Priors):
        raise ValueError(f"priors must be a Priors(...), not {type(call['priors']).__name__}.")
    priors = replace(call["priors"], **amendments.current().priors)
    parts = tuple(kind.of(call, table) for kind in _chosen(kinds, call))
    spec = Specification(blocks, priors, scaling, parts, call)
    _check_membership(spec)
    spec = replace(spec, parts=tuple(part.settled(spec, table) for part in parts))
    return replace(spec, priors=priors.settled(len(spec.variables), spec.lags))


def _chosen(kinds: Sequence[type[Part]], call: Mapping[str, Any]) -> list[type[Part]]:
    choices: dict[str, list[str]] = {}
    for kind in kinds:
        for argument, values in kind.chosen_by.items():
            choices.setdefault(argument, []).extend(values)
    for argument, values in choices.items():
        checks.known(argument, call[argument], values)
    return [kind for kind in kinds if all(call[k] in x for k, x in kind.chosen_by.items())]


def _check_membership(spec: Specification) -> None:
    checks.whole_number("The number of blocks", len(spec.blocks), 1, MAX_BLOCKS)
    roles = spec.roles
    groups = [
        *spec.blocks.items(),
        ("unclassified", roles.unclassified),
        ("exogenous", roles.exogenous),
        ("uncertainty", roles.indexes),
    ]
    homes: dict[Hashable, Hashable] = {}
    for home, members in groups:
        for name in members:
            if name in homes:
                raise ValueError(
                    f"Variable {name!r} is listed in both {homes[name]!r} and {home!r}. List "
                    "it once; if you are unsure of its block, put it only in `unclassified`."
                )
            homes[name] = home
    # Only a user's own term can load on an h that has no members.
    has_users_terms = any(part.users_pieces() for part in spec.parts)
    for block, members in spec.blocks.items():
        if not members and not (has_users_terms and spec.variables):
            raise ValueError(
                f"Block {block!r} has no fixed member, so nothing says what it measures. "
                "Give it at least one variable, or remove it."
            )


def fixed_lag(argument: str, given: int, value: int, default: int, why: str) -> int:
    """A part that fixes a lag order overrides ``svmvar``'s default, and refuses any other."""
    if given not in (value, default):
        raise ValueError(
            f"With {why}, {argument} is {value}. Leave it out, or choose another part."
        )
    return value


def column_names(given: Any, columns: Iterable[Hashable]) -> list[Hashable]:
    return list(map(checks.plain, checks.names(given, list(columns))))


def name_lists(
    what: str,
    value: Mapping[Any, Sequence[Hashable]] | None,
    example: str,
    columns: Sequence[Hashable] = (),
) -> Names:
    """A mapping from names to lists of names. None is an empty one."""
    if value is not None and not isinstance(value, Mapping):
        raise ValueError(f"{what} must map {example}.")
    return {checks.plain(name): column_names(x, columns) for name, x in (value or {}).items()}


def block_members(
    blocks: Mapping[str, Sequence[Hashable]], columns: Sequence[Hashable] = ()
) -> Names:
    example = "{'macro': ['output', 'prices'], 'financial': ['returns']}"
    return name_lists(
        "blocks", blocks, f"each block's name to its columns, as in {example}", columns
    )


def zero_restrictions(what: str, value: Any, table: pd.DataFrame) -> Names:
    example = "each variable to the names that its equation leaves out, as in {'output': ['name']}"
    return name_lists(what, value, example, list(table.columns))


def check_zeros(
    what: str, zeros: Names, rows: Sequence[Hashable], columns: Sequence[Hashable]
) -> None:
    for name, left_out in zeros.items():
        checks.known(f"variable in {what}:", name, rows)
        checks.known_names(f"name in {what}[{name!r}]:", left_out, columns)


def allowed(zeros: Names, rows: Sequence[Hashable], columns: Sequence[Hashable]) -> Array:
    """Which entries of a matrix the zero restrictions leave free."""
    return np.array([[column not in zeros.get(row, ()) for column in columns] for row in rows])

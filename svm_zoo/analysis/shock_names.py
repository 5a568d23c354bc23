"""The shocks that a user can name: each block's, and then each variable's own."""

import warnings
from collections.abc import Hashable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from custom_steps.kernels import Array
from svm_zoo.analysis.draws import Draws
from svm_zoo.data import checks

Shocks = Sequence[Hashable] | Literal["all"] | None
OTHER = "other"


class Groups(NamedTuple):
    """Every shock is in one group."""

    names: list[Any]
    members: Array  # (K + n, groups), of zeros and ones


def every_shock(draws: Draws) -> list[Any]:
    blocks = list(draws.blocks)
    return [*blocks, *(f"{x} (variable)" if x in blocks else x for x in draws.variables)]


def chosen_shocks(draws: Draws, shocks: Shocks) -> tuple[list[Any], list[int]]:
    """Their names, and their places in ``every_shock``. By default they are the blocks'."""
    blocks = list(draws.blocks)
    choices = every_shock(draws)
    if shocks is None:
        return blocks, list(range(draws.K))
    if isinstance(shocks, str) and shocks == "all":
        first = 0 if draws.has_h else draws.K
        return choices[first:], list(range(first, len(choices)))
    names = checks.known_names("shock", shocks, choices)
    if not names:
        raise ValueError("shocks is empty. Name a block or a variable, or leave it out.")
    for name in (x for x in names if x in blocks and x in list(draws.variables)):
        if f"{name} (variable)" not in names:
            warnings.warn(
                f"{checks.listed([name])} names both a block and a variable, and this is the "
                f"block's uncertainty shock. For the variable's own, write '{name} (variable)'.",
                stacklevel=3,
            )
    return names, [choices.index(name) for name in names]


def grouped_shocks(draws: Draws, shocks: Shocks, *reserved: str) -> Groups:
    """The chosen ones, each alone, and any others together. No shock may have a reserved name."""
    names, places = chosen_shocks(draws, shocks)
    if len(set(places)) < len(places):
        raise ValueError("shocks names a shock twice, and the parts must add up. Name it once.")
    members = np.eye(draws.K + draws.n)[:, places]
    is_left = members.sum(axis=1) == 0
    has_others = is_left[0 if draws.has_h else draws.K :].any()
    for name in (x for x in (*reserved, *[OTHER] * int(has_others)) if x in names):
        kind = "block" if name in list(draws.blocks) else "column"
        raise ValueError(f"A decomposition needs the name {name!r}. Rename that {kind}.")
    if has_others:
        return Groups([*names, OTHER], np.column_stack([members, is_left]))
    return Groups(names, members)

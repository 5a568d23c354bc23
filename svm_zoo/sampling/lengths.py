"""How long a run is, and whether its draws fit in memory."""

import os
from typing import NamedTuple

from custom_steps.graph import Model
from custom_steps.kernels import Array
from svm_zoo.data import checks


class Lengths(NamedTuple):
    draws: int
    tune: int
    thin: int


def choose_lengths(model: Model, draws: int | None, tune: int | None, thin: int | None) -> Lengths:
    """Fill in what the user left open. Larger models mix more slowly.

    Whoever asks for a number of draws gets that many sweeps, unless they ask for thinning too.
    """
    n = len(model.coords["variable"])
    slowness = max(1, round(n / 3))
    if thin is None:
        thin = slowness if draws is None else 1
    return Lengths(
        checks.whole_number("draws", 500 if draws is None else draws, 1),
        checks.whole_number("tune", 150 + 100 * slowness if tune is None else tune, 0),
        checks.whole_number("thin", thin, 1),
    )


def refuse_too_many_draws(one_draw: dict[str, Array], count: int) -> None:
    if not hasattr(os, "sysconf"):
        return
    needed = count * sum(value.nbytes for value in one_draw.values())
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if needed > memory:
        raise ValueError(
            f"{count:,} draws of this model need {needed / 1e9:,.1f} GB, and this machine has "
            f"{memory / 1e9:,.1f} GB. Keep fewer `draws`, and raise `thin` to run as long."
        )

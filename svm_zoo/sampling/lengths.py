"""How long a run is, and whether its draws fit."""

import os
import shutil
from pathlib import Path
from typing import NamedTuple

from custom_steps.glue.graph import Model
from custom_steps.kernels import Array
from svm_zoo.data import checks

MAX_DRAWS = 10**9
MAX_CHAINS = 1024
DEFAULT_DRAWS = 500
WARM_SHARE = 4  # a chain that goes on from another fit's tunes for this much less
_MOST_THINNING = 10  # at first: a default run doubles it if it must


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
        thin = min(slowness, _MOST_THINNING) if draws is None else 1
    return Lengths(
        checks.whole_number("draws", DEFAULT_DRAWS if draws is None else draws, 1),
        checks.whole_number("tune", 150 + 100 * slowness if tune is None else tune, 0),
        checks.whole_number("thin", thin, 1),
    )


def refuse_too_many_draws(one_draw: dict[str, Array], count: int, store: Path | None) -> None:
    """Against the machine's memory, or the free space at a store. Draws hardly compress."""
    needed = count * sum(value.nbytes for value in one_draw.values())
    remedy = "Keep fewer `draws` and raise `thin` to run as long, or `keep` fewer variables"
    if store is not None:
        room = shutil.disk_usage(next(x for x in (store, *store.parents) if x.exists())).free
        place = "free on this disk"
    elif hasattr(os, "sysconf"):
        room = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        place = "of memory"
        remedy += "; or stream them to disk with `store`"
    else:
        return
    if needed > room:
        raise ValueError(
            f"{count:,} draws of this model need {needed / 1e9:,.3f} GB, and there are "
            f"{room / 1e9:,.3f} GB {place}. {remedy}."
        )
    checks.whole_number("The number of draws in all", count, 0, MAX_DRAWS)

"""How a tempered run's chains crossed between modes, read from its statistics."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from svm_zoo.analysis.causes import differ_in_effects
from svm_zoo.analysis.draws import Draws
from svm_zoo.model.results import Result, group
from svm_zoo.sampling.tempering.ladder import CHANGES, JUMP, MODE, SWAP, TRIPS

_FEWEST_TRIPS = 3  # of each ladder
_FORGETTING = 0.5  # of the changes of mode that trips would show if each forgot its start
_CHANGES = "that changed mode"
_SHARE = "share in mode"
_TRIPS = "round trips"
_JUMPS = "jumps accepted"


def table(result: Result) -> pd.DataFrame:
    """A row for each chain, or none if the run was not tempered. The largest mode comes first."""
    if not hasattr(result, "sample_stats"):
        return pd.DataFrame()
    statistics = group(result, "sample_stats")
    found = {}
    swaps, modes = ([x for x in statistics if str(x).startswith(kind)] for kind in (SWAP, MODE))
    if not swaps + modes:
        return pd.DataFrame()
    statistics = statistics.expand_dims(
        {x: 1 for x in ("chain", "draw") if x not in statistics.dims}
    )
    means = statistics.mean("draw").to_pandas()
    if swaps:
        sweeps = statistics.sizes["draw"] * group(result, "posterior").attrs.get("thin", 1)
        found["rungs"] = 1 + means[swaps].count(axis=1)
        found["lowest swap rate"] = means[swaps].min(axis=1)
        found["mean swap rate"] = means[swaps].mean(axis=1)
        found[_TRIPS] = (means[TRIPS] * sweeps).round()
        found[_CHANGES] = (means[CHANGES] * sweeps).round()
    if JUMP in means:
        found[_JUMPS] = means[JUMP]
    for k, name in enumerate(sorted(modes, key=lambda x: -means[x].sum()), 1):
        found[f"{_SHARE} {k}"] = means[name]
    return pd.DataFrame(found)


def doubt(ladders: pd.DataFrame) -> str:
    """Swaps alone can sort every ladder's modes the same wrong way, unseen by R-hat."""
    is_sorted = len(_shares(ladders).columns) and _JUMPS not in ladders
    if not is_sorted:
        return ""
    # If the modes do not merge at the last rung, the trips only shuffle the starts.
    expected = ladders[_TRIPS].sum() * (1 - (_shares(ladders).mean() ** 2).sum())
    is_forgetful = ladders[_CHANGES].sum() + np.sqrt(expected) >= _FORGETTING * expected
    if ladders[_TRIPS].min() >= _FEWEST_TRIPS and is_forgetful:
        return ""
    return (
        "The chains agree, but too few points have changed mode on the ladders for the modes' "
        "weights to be known. Do not report these. Run longer, or tighten the priors."
    )


def described(ladders: pd.DataFrame) -> Iterator[str]:
    if _TRIPS in ladders:
        yield (
            f"The tempered chains made {ladders[_TRIPS].sum():.0f} round trips, and their lowest "
            f"swap rate is {ladders['lowest swap rate'].min():.0%}."
        )
    shares = _shares(ladders)
    if len(shares.columns):
        listed = ", ".join(f"{x:.1%}" for x in shares.mean())
        errors = np.nan_to_num(shares.sem().max())
        yield (
            f"Short runs found {shares.shape[1]} modes, which hold {listed} of these draws, with "
            f"standard errors up to {errors:.1%}."
            + (
                " The chains began in different ones, and jump between them."
                if _JUMPS in ladders
                else ""
            )
        )


def advice(draws: Draws) -> Iterator[str]:
    if differ_in_effects(draws):
        yield "The chains lie far apart in A. fit(model, tempering=True) can cross between modes."


def _shares(ladders: pd.DataFrame) -> pd.DataFrame:
    return ladders.filter(like=_SHARE)

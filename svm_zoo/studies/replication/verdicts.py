"""Whether a published finding holds here, by rules that are the same for every finding."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr

from custom_steps.kernels import Array
from svm_zoo.analysis.convergence import rhat_and_ess

HOLDS = "holds"
FAILS = "does not hold"
UNKNOWN = "cannot be told"
MOST_RHAT = 1.1
LEAST_ESS = 30


class Assessment(NamedTuple):
    """What some draws say of a claim: whether it is true of them, and the numbers."""

    true: bool
    numbers: str


class Mixing(NamedTuple):
    rhat: float
    ess: float

    @property
    def suffices(self) -> bool:
        return self.rhat <= MOST_RHAT and self.ess >= LEAST_ESS


class Finding(NamedTuple):
    published: str
    ours: str
    rhat: float
    ess: float
    verdict: str


def mixing_of(*draws: xr.DataArray) -> Mixing:
    """The worst of the arrays' R-hat and ESS, each for 95% of its elements."""
    measures = [rhat_and_ess(x) for x in draws]
    return Mixing(
        float(np.max([np.quantile(x["rhat"], 0.95, method="higher") for x in measures])),
        float(np.min([np.quantile(x["ess"], 0.05, method="lower") for x in measures])),
    )


def from_draws(
    published: str,
    read: Callable[..., Assessment],
    *draws: xr.DataArray,
    mixing: Mixing | None = None,
) -> Finding:
    """It can be told if the chains mix, and each half of them reads as all of them do."""
    whole = read(*draws)
    halves = [read(*(x.isel(chain=slice(half, None, 2)) for x in draws)) for half in (0, 1)]
    agreed = all(half.true == whole.true for half in halves)
    return settled(published, whole, mixing or mixing_of(*draws), agreed)


def from_sample(published: str, numbers: str, gains: Array, mixing: Mixing) -> Finding:
    """A claim that independent ``gains`` have a positive mean, judged at two standard errors."""
    mean = np.mean(gains)
    error = np.std(gains, ddof=1) / np.sqrt(len(gains))
    reading = Assessment(bool(mean > 0), f"{numbers} (t = {mean / error:.1f})")
    return settled(published, reading, mixing, bool(abs(mean) > 2 * error))


def settled(published: str, reading: Assessment, mixing: Mixing, is_clear: bool) -> Finding:
    told = verdict(reading.true, is_clear and mixing.suffices)
    return Finding(published, reading.numbers, *mixing, told)


def verdict(is_true: bool, can_be_told: bool) -> str:
    return (HOLDS if is_true else FAILS) if can_be_told else UNKNOWN

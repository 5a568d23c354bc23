"""Whether a published finding holds here, by rules that are the same for every finding."""

from collections import Counter
from collections.abc import Callable, Sequence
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
FEW_DRAWS = "there are too few effective draws"
SIZE_FACTOR = 2  # by which ours may differ from a published figure


class Assessment(NamedTuple):
    """What some draws say of a claim: whether it is true of them, and the numbers."""

    true: bool
    numbers: str


class Mixing(NamedTuple):
    rhat: float
    ess: float

    @property
    def doubt(self) -> str:
        if not self.rhat <= MOST_RHAT:
            return "the chains disagree"
        return "" if self.ess >= LEAST_ESS else FEW_DRAWS


class Finding(NamedTuple):
    published: str
    ours: str
    rhat: float
    ess: float
    verdict: str
    cause: str = ""  # why it cannot be told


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
    mixing = mixing or mixing_of(*draws)
    doubt = "" if agreed else "the two halves of the chains give different answers"
    return settled(published, whole, mixing, mixing.doubt or doubt)


def from_sample(published: str, numbers: str, gains: Array, mixing: Mixing) -> Finding:
    """A claim that independent ``gains`` have a positive mean, judged at two standard errors."""
    mean = np.mean(gains)
    error = np.std(gains, ddof=1) / np.sqrt(len(gains))
    reading = Assessment(bool(mean > 0), f"{numbers} (t = {mean / error:.1f})")
    doubt = "" if abs(mean) > 2 * error else "the difference is within two standard errors"
    return settled(published, reading, mixing, mixing.doubt or doubt)


def settled(published: str, reading: Assessment, mixing: Mixing, doubt: str) -> Finding:
    verdict = UNKNOWN if doubt else HOLDS if reading.true else FAILS
    return Finding(published, reading.numbers, *mixing, verdict, doubt)


def is_of_its_size(ours: Array | float, published: Array | float) -> bool:
    """Whether each of our figures has the published one's sign, and about its size."""
    ratio = np.divide(ours, published)
    return bool(np.all((ratio >= 1 / SIZE_FACTOR) & (ratio <= SIZE_FACTOR)))


def counted(findings: Sequence[Finding]) -> str:
    counts = Counter(finding.verdict for finding in findings)
    return (
        f"Of {len(findings)} findings, {counts[HOLDS]} hold, {counts[FAILS]} do not, "
        f"and {counts[UNKNOWN]} cannot be told."
    )

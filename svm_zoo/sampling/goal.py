"""When a run may stop."""

import math
import numbers
from typing import NamedTuple

from svm_zoo.analysis.diagnosis import Diagnosis, disagreeing
from svm_zoo.data import checks
from svm_zoo.sampling.lengths import Lengths

DEFAULT_ESS = 200
_DEFAULT_SWEEPS = 32_000  # of a chain, after tuning
_CAP = 8  # times the first run's sweeps, for a goal that the user sets
_SETTLED = 2000  # sweeps of each chain, in which one that is only slow may still catch up


class Goal(NamedTuple):
    rhat: float | None
    ess: float | None
    cap: int
    verdict: bool = False  # the default goal: ``diagnose`` is satisfied, with DEFAULT_ESS

    @classmethod
    def checked(
        cls, rhat: float | None, ess: float | None, cap: int | None, lengths: Lengths, is_open: bool
    ) -> "Goal":
        """A run ``is_open`` if the user gave no length, and it has chains to compare."""
        for name, value, least in ("until_rhat", rhat, 1), ("until_ess", ess, 0):
            if value is not None and not (isinstance(value, numbers.Real) and value > least):
                raise ValueError(f"{name} must be a number above {least}, not {value!r}.")
        verdict = is_open and rhat is None and ess is None
        first = lengths.tune + lengths.draws * lengths.thin
        if cap is None:
            cap = max(first, lengths.tune + _DEFAULT_SWEEPS) if verdict else _CAP * first
        cap = checks.whole_number("max_sweeps", cap, first)
        return cls(rhat and float(rhat), ess and float(ess), cap, verdict)

    @property
    def is_set(self) -> bool:
        """By the user."""
        return self.rhat is not None or self.ess is not None

    def refuse_unreachable(self, chains: int, draws: int) -> None:
        """For a run whose number of draws stays as it is."""
        if self.ess is not None and self.ess > chains * draws / 2:
            raise ValueError(
                f"until_ess={self.ess:g} is out of reach with {chains * draws} draws in all. "
                f"Keep at least draws={math.ceil(2 * self.ess / chains)} in each chain."
            )

    def is_met(self, diagnosis: Diagnosis) -> bool:
        if self.verdict:
            return diagnosis.converged and worst(diagnosis)[1] >= DEFAULT_ESS
        table = diagnosis.summary
        agreed = self.rhat is None or (table["rhat_95"] <= self.rhat).all()
        return bool(agreed and (self.ess is None or (table["ess_5"] >= self.ess).all()))

    def allows_doubling(self, lengths: Lengths, rungs: int) -> bool:
        """A default run's cap counts the sweeps of every rung."""
        sweeps = lengths.tune + 2 * lengths.draws * lengths.thin
        return sweeps * (rungs if self.verdict else 1) <= self.cap

    def is_out_of_reach(self, diagnosis: Diagnosis, lengths: Lengths, rungs: int) -> bool:
        """Whether a default run's chains disagree, with too few effective draws to get there.

        Effective draws grow at best in step with the run, and not at all in separate modes.
        """
        sweeps = lengths.draws * lengths.thin
        if not self.verdict or sweeps < _SETTLED:
            return False
        growth = (self.cap / rungs - lengths.tune) / sweeps
        effective = diagnosis.summary["ess_5"][disagreeing(diagnosis.summary)]
        return bool((effective * growth < DEFAULT_ESS).any())

    def given_up(self, lengths: Lengths) -> str:
        return (
            f"The run stopped after {lengths.draws * lengths.thin:,} sweeps of each chain, and "
            f"its draws are kept. At this pace the chains would not agree within "
            f"max_sweeps={self.cap}. A far higher `max_sweeps` lets it go on."
        )

    def missed(self) -> str:
        if self.verdict:
            return (
                f"The run stopped at its cap, max_sweeps={self.cap}, short of chains that agree "
                f"and hold {DEFAULT_ESS} effective draws. A higher `max_sweeps` lets it go on."
            )
        return f"The R-hat and ESS asked for were not reached within max_sweeps={self.cap}."


def worst(diagnosis: Diagnosis) -> tuple[float, float]:
    """The R-hat and ESS that 95% of h, of the responses and of a user's variables reach."""
    table = diagnosis.summary.drop("classification", errors="ignore")
    return table["rhat_95"].max(skipna=False), table["ess_5"].min(skipna=False)

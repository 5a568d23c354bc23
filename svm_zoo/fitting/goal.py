"""When a run may stop."""

import math
import numbers
from typing import NamedTuple

from svm_zoo.analysis.diagnosis import Diagnosis
from svm_zoo.data import checks
from svm_zoo.sampling.lengths import Lengths

_DEFAULT_CAP = 8  # times the first run's sweeps


class Goal(NamedTuple):
    rhat: float | None
    ess: float | None
    cap: int

    @classmethod
    def checked(
        cls, rhat: float | None, ess: float | None, cap: int | None, lengths: Lengths
    ) -> "Goal":
        for name, value, least in ("until_rhat", rhat, 1), ("until_ess", ess, 0):
            if value is not None and not (isinstance(value, numbers.Real) and value > least):
                raise ValueError(f"{name} must be a number above {least}, not {value!r}.")
        first = lengths.tune + lengths.draws * lengths.thin
        cap = checks.whole_number("max_sweeps", _DEFAULT_CAP * first if cap is None else cap, first)
        return cls(rhat and float(rhat), ess and float(ess), cap)

    @property
    def is_set(self) -> bool:
        return self.rhat is not None or self.ess is not None

    def refuse_unreachable(self, chains: int, draws: int) -> None:
        """For a run whose number of draws stays as it is."""
        if self.ess is not None and self.ess > chains * draws / 2:
            raise ValueError(
                f"until_ess={self.ess:g} is out of reach with {chains * draws} draws in all. "
                f"Keep at least draws={math.ceil(2 * self.ess / chains)} in each chain."
            )

    def is_met(self, diagnosis: Diagnosis) -> bool:
        table = diagnosis.summary
        agreed = self.rhat is None or (table["rhat_95"] <= self.rhat).all()
        return bool(agreed and (self.ess is None or (table["ess_5"] >= self.ess).all()))

    def allows_doubling(self, lengths: Lengths) -> bool:
        return lengths.tune + 2 * lengths.draws * lengths.thin <= self.cap

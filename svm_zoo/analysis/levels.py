"""From transformed series back to their levels."""

import warnings

import numpy as np

from custom_steps.kernels import Array
from svm_zoo.analysis.draws import Chunk, Draws, Of
from svm_zoo.data import checks
from svm_zoo.data.preparing import transformations
from svm_zoo.data.preparing.aggregates import MONTHS
from svm_zoo.data.preparing.transformations import EARLIER_ROWS

# The transformations of a quarterly series under which each rule's months have levels.
_UNDONE = {"mean": (1, 4), "sum": (1,), "growth": (1, 2, 5)}


class Levels:
    """What a result remembers of its data's transformations. Unknown columns stay as they are."""

    def __init__(self, draws: Draws, of: Of = "y") -> None:
        if of != "y":
            raise ValueError("levels=True is for the variables. Leave it out for of='h'.")
        if "transformation" not in draws.constants:
            raise ValueError(
                "Asking for levels needs transformed data, and these remember no transformation. "
                "Make them with `transform`, `read_fred` or `load_panel`, "
                "after any renaming; or use `cumulative`."
            )
        self.codes = draws.constant("transformation", "variable")
        self.factors = draws.factors
        self.known = draws.constant("levels", "level_row", "variable")
        self.first = len(self.known) - draws.sizes["time"]  # the row of the sample's first period
        if self.first != EARLIER_ROWS + draws.sizes.get("initial_time", 0):
            raise ValueError(
                "This file's periods were selected. For levels, pass the whole result."
            )
        self.series = draws.series("y")
        for i, rule in draws.aggregated.items():
            if self.codes[i] not in _UNDONE[rule]:
                self.codes = np.where(np.arange(draws.n) == i, 0, self.codes)
        if not self.codes.all():
            warnings.warn(
                f"No transformation is known for {checks.listed(draws.variables[self.codes == 0])}"
                ", which stay as they are. They were added, renamed or changed after `transform`"
                f"{', or their aggregate gives no monthly level' if draws.aggregated else ''}.",
                stacklevel=3,
            )

    @property
    def orders(self) -> Array:
        """How often each response is cumulated."""
        return np.array([transformations.order(code) if code else 0 for code in self.codes])

    def as_modelled(self, levels: Array) -> Array:
        """Levels (..., n) as they are before they are differenced: logged, and scaled."""
        is_logged = np.array(list(map(transformations.is_logged, self.codes)))
        with np.errstate(all="ignore"):
            return self.factors * np.where(is_logged, np.log(levels), levels)

    def along(self, chunk: Chunk, periods: int, later: Array | None = None) -> Array:
        """(draws, periods + later's, n): the levels as published, and else as the draws imply.

        ``later`` holds the values, in the data's units, that follow the first ``periods``.
        """
        draws = chunk.draws
        before = self.first - EARLIER_ROWS
        rows = np.r_[-before:0, draws.periods[:periods]]
        values = np.full(
            (chunk.size, before + rows[-1] + 1, draws.n), np.nan
        )  # where selected away
        values[:, before + rows] = chunk.at("y", rows) * self.series.scale + self.series.center
        end = EARLIER_ROWS + values.shape[1]
        wanted = before + draws.periods[:periods]
        if later is not None:
            wanted = np.r_[wanted, values.shape[1] + np.arange(later.shape[1])]
            values = np.concatenate([values, later], axis=1)
        levels = np.full((chunk.size, EARLIER_ROWS + values.shape[1], draws.n), np.nan)
        levels[:, :end] = self.known[:end]
        levels[..., list(draws.aggregated)] = np.nan  # those are the quarters'
        for i in (i for i in draws.aggregated if self.orders[i]):
            draws.require_whole()
            levels[:, EARLIER_ROWS:, i] = self._from_quarters(i, values[..., i], before, end)
        implied = levels[:, EARLIER_ROWS:]
        implied[..., self.codes == 0] = values[..., self.codes == 0]
        for t, i in np.argwhere(np.isnan(implied[0]) & (self.codes > 0)):
            value = values[:, t, i] / self.factors[i]
            earlier = levels[:, t : t + 2, i].T[::-1]
            implied[:, t, i] = transformations.next_level(self.codes[i], value, *earlier)
        if (np.isnan(implied[:, wanted]) & np.isfinite(values[:, wanted])).all(axis=0).any():
            draws.require_whole()  # a level builds on a missing one that was selected away
        return implied[:, wanted]

    def _from_quarters(self, i: int, changes: Array, before: int, end: int) -> Array:
        """Monthly levels whose mean over each quarter, in any logs, is the published one."""
        path = np.cumsum(changes / self.factors[i], axis=1)
        published = self.as_modelled(self.known[EARLIER_ROWS:end])[:, i] / self.factors[i]
        ends = np.flatnonzero(~np.isnan(published))
        ends = ends[ends >= before + MONTHS - 1]
        if not len(ends):
            raise ValueError("No quarter has ended by this origin. Choose a later one.")
        shifts = published[ends] - path[:, ends[:, None] - np.arange(MONTHS)].mean(axis=2)
        latest = np.searchsorted(ends, np.arange(path.shape[1]) + MONTHS - 1, "right") - 1
        path += shifts[:, latest.clip(0)]
        return np.exp(path) if transformations.is_logged(self.codes[i]) else path


def checked_levels(levels: bool, draws: Draws, of: Of = "y") -> Levels | None:
    checks.known("levels", levels, (True, False))
    return Levels(draws, of) if levels else None

"""What a result says, in sentences that carry their own uncertainty.

The horizon and the series that are quoted are chosen without looking at the results.
"""

import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from svm_zoo.analysis.units import OWN
from svm_zoo.data import calendar
from svm_zoo.plots import marks, style
from svm_zoo.plots.captions import Captions, Names, Unit

_YEAR = {"month": 12, "quarter": 4, "week": 52, "year": 1}
_OTHERWISE = 12  # periods
_MOST_NAMED = 3
_NEARLY_ALL = 0.99
_FORMS = {
    "change, (.*)": "the change in {}",
    "second difference, (.*)": "the second difference of {}",
    "(.*), cumulated": "the sum of {} so far",
}
_UNITS = {"": "", "%": "%", "% points": " percentage points", OWN: " of its own units"}


class Words(Captions):
    """With the band that the sentences quote."""

    def __init__(self, answers: list[xr.DataArray], names: Names, units: Unit, band: float) -> None:
        super().__init__(answers, names, units)
        self.edges = style.checked_band(band)
        self.band = f"{band:.0%} band"

    def with_unit(self, label: Hashable) -> str:
        return f"{self.name(label)} ({self.unit(label)})".removesuffix(" ()")

    def in_words(self, label: Hashable) -> tuple[str, str]:
        """What a sentence calls the series, and the unit that follows a number."""
        series = self.name(label)
        unit = self.unit(label)
        for form, subject in _FORMS.items():
            found = re.fullmatch(form, unit)
            if found:
                series = subject.format(series)
                unit = found[1]
        return series, _UNITS.get(unit, f" {unit}")


def of_peaks(paths: xr.DataArray, what: str, captions: Words) -> Iterator[str]:
    """Of standard deviations, with dims (chain, draw, time, series)."""
    for label in paths[paths.dims[-1]].to_numpy():
        path = paths.sel({paths.dims[-1]: label})
        ratio = path / path.median("time")
        (typical,) = marks.quantiles(ratio, [0.5])
        if np.ptp(typical) > 0:
            peak = ratio.isel(time=int(np.argmax(typical)))
            subject = what.format(captions.name(label))
            size = _estimate(peak, captions, " times its median")
            yield (
                f"{subject[0].upper()}{subject[1:]} was highest in "
                f"{_date(peak['time'], captions)}, at {size}."
            )


def of_effect(
    responses: xr.DataArray,
    quoted: Hashable,
    captions: Words,
    blocks: Iterable[Hashable],
    rise: float | None,
) -> Iterator[str]:
    """The report's opening: what each shock does to one series."""
    later, when = _a_year_on(responses.sel(variable=quoted), captions)
    series, unit = captions.in_words(quoted)
    for shock in later["shock"].to_numpy():
        own = later.sel(shock=shock)
        if not (own != 0).any():
            continue
        low, high = marks.quantiles(own, captions.edges)
        falls = int((own < 0).sum()) / max(1, int(own.count()))
        opening = f"{when}, {_cause(shock, captions, blocks, rise)}"
        if high < 0:
            effect = f"lowers {series} by {_estimate(-own, captions, unit)}"
        elif low > 0:
            effect = f"raises {series} by {_estimate(own, captions, unit)}"
        else:
            effect = f"has no clear effect on {series}: the estimate is "
            effect += _estimate(own, captions, unit)
        yield f"{opening} {effect}. The probability of a fall is {_chance(falls)}."


def of_responses(
    responses: xr.DataArray, captions: Words, blocks: Iterable[Hashable], rise: float | None
) -> Iterator[str]:
    later, when = _a_year_on(responses, captions)
    for shock in later["shock"].to_numpy():
        each = later.sel(shock=shock)
        low, high = marks.quantiles(each, captions.edges)
        names = np.array(list(map(captions.name, each["variable"].to_numpy())))
        moved = {"lowers": names[high < 0], "raises": names[low > 0]}
        clear = ", and ".join(f"{verb} {_listed(x)}" for verb, x in moved.items() if len(x))
        summary = (
            f"{clear}, with a {captions.band} that excludes zero"
            if clear
            else f"moves no series clearly: every {captions.band} holds zero"
        )
        yield f"{when}, {_cause(shock, captions, blocks, rise)} {summary}."


def _cause(shock: Hashable, captions: Words, blocks: Iterable[Hashable], rise: float | None) -> str:
    name = captions.name(shock)
    if shock not in list(blocks):
        return f"a typical shock to {name}"
    size = "typical unexpected" if rise is None else f"{rise:.0%}"
    return f"a {size} rise in {name} uncertainty"


def of_difference(
    gap: xr.DataArray, pair: list[Any], quoted: Hashable, captions: Words
) -> Iterator[str]:
    later, when = _a_year_on(gap.sel(variable=quoted).isel(shock=0), captions)
    first, second = map(captions.name, pair)
    yield (
        f"{when}, the probability is {_chance(float((later < 0).mean()))} that "
        f"{captions.in_words(quoted)[0]} is lower after the {first} shock than after the "
        f"{second} one."
    )


def of_robustness(responses: xr.DataArray, quoted: Hashable, captions: Words) -> Iterator[str]:
    if quoted not in responses.get_index("variable"):
        return
    later, when = _a_year_on(responses.sel(variable=quoted), captions)
    for shock in later["shock"].to_numpy():
        each = later.sel(shock=shock).dropna("specification", how="all")
        if each.size:
            low, high, median = marks.quantiles(each, [*captions.edges, 0.5])
            yield (
                f"{when}, the median response of {captions.with_unit(quoted)} to the "
                f"{captions.name(shock)} shock runs from {median.min():.2g} to {median.max():.2g} "
                f"over {len(median)} specifications. Its {captions.band} lies below zero in "
                f"{(high < 0).sum()}, and above in {(low > 0).sum()}."
            ).replace(" -", " −")


def of_verdicts(responses: xr.DataArray) -> Iterator[str]:
    for each in (x for x in responses.transpose("specification", ...) if not x["converged"]):
        yield f"The specification {each['specification'].item()!r}: {each['verdict'].item()}"


def of_shares(
    shares: xr.DataArray, quoted: Hashable, captions: Words, levels: bool
) -> Iterator[str]:
    later, when = _a_year_on(shares.sel(variable=quoted), captions)
    ours = 100 * (1 - later.sel(shock="other"))
    yield (
        f"{when}, uncertainty shocks make up {_estimate(ours, captions, '%')} of the variance "
        f"of the errors in forecasting {'the level of ' if levels else ''}{captions.name(quoted)}."
    )


def of_classification(time_shares: xr.DataArray, captions: Words) -> Iterator[str]:
    """Of shares with dims (chain, draw, unclassified, block)."""
    first = 100 * time_shares.isel(block=0)
    each = [
        f"{captions.name(x)} {_estimate(first.sel(unclassified=x), captions, '%')}"
        for x in first["unclassified"].to_numpy()
    ]
    block = captions.name(first["block"].item())
    yield f"The share of the sample spent in the {block} block: {_listed(each)}."


def of_outliers(probabilities: xr.DataArray, captions: Words) -> Iterator[str]:
    counts = (probabilities > 0.5).sum("variable")
    words = (
        f"{int(counts.sum())} of {probabilities.size:,} shocks are more likely outliers than not"
    )
    most = counts.isel(time=int(np.argmax(counts.to_numpy())))
    yield words + (f": {int(most)} in {_date(most['time'], captions)}" if most else "") + "."


def of_revision(
    now: xr.DataArray, before: xr.DataArray, is_reweighted: bool, captions: Words
) -> Iterator[str]:
    """Of uncertainty's draws, and of its earlier medians (time, block)."""
    also = ", and any weights of the restrictions" if is_reweighted else ""
    for block, changes in (now.median(style.SAMPLE) / before - 1).to_pandas().items():
        changes = changes.dropna()
        last = changes.index[-1]
        most = changes.abs().idxmax()
        said = [
            f"in {_date(before['time'].sel(time=x), captions)} by {changes[x]:+.1%}"
            for x in (last, most)
        ]
        largest = "more than at any other date" if most == last else f"and most {said[1]}"
        yield (
            f"The update revised {captions.name(block)} uncertainty {said[0]}, {largest}. That "
            f"includes Monte Carlo error{also}."
        ).replace(" -", " −")


def of_forecast(paths: xr.DataArray, quoted: Hashable, captions: Words) -> Iterator[str]:
    last = paths.sel(variable=quoted).isel(time=-1)
    yield (
        f"The forecast of {captions.with_unit(quoted)} for "
        f"{_date(last['time'], captions)} is {_estimate(last, captions)}."
    )


def _chance(share: float) -> str:
    """A finite sample of draws never shows certainty."""
    if share > _NEARLY_ALL:
        return f"over {_NEARLY_ALL:.0%}"
    return f"under {1 - _NEARLY_ALL:.0%}" if share < 1 - _NEARLY_ALL else f"{share:.0%}"


def _a_year_on(answer: xr.DataArray, captions: Words) -> tuple[xr.DataArray, str]:
    horizon = min(_YEAR.get(captions.period, _OTHERWISE), int(answer["horizon"].max()))
    when = (
        f"After {horizon} {captions.period}{'s' if horizon > 1 else ''}" if horizon else "On impact"
    )
    if horizon == _YEAR.get(captions.period):
        when = "After a year"
    return answer.sel(horizon=horizon), when


def _estimate(draws: xr.DataArray, captions: Words, unit: str = "") -> str:
    """To as many decimals as give the band's width two digits."""
    median, low, high = marks.quantiles(draws, [0.5, *captions.edges])
    width = (high - low) or abs(median)
    decimals = max(0, 1 - int(np.floor(np.log10(width)))) if 0 < width < np.inf else 0
    shape = f"z,.{decimals}f" if decimals < 7 and abs(median) < 1e9 else ".3g"
    middle, left, right = (format(x, shape).replace("-", "−") for x in (median, low, high))
    return f"{middle}{unit} ({captions.band} {left} to {right})"


def _date(time: xr.DataArray, captions: Words) -> str:
    if time.dtype.kind != "M":
        return f"period {time.item()}"
    date = pd.Timestamp(time.to_numpy()[()])
    words = {
        "month": f"{date:%B %Y}",
        "quarter": str(date.to_period(f"Q-{captions.year_end}")),
        "year": str(date.to_period(f"Y-{captions.year_end}")),
    }
    return words.get(captions.period, calendar.written(date))


def _listed(words: Sequence[str] | np.ndarray) -> str:
    shown = list(words)
    if len(shown) > _MOST_NAMED + 1:
        shown[_MOST_NAMED:] = [f"{len(shown) - _MOST_NAMED} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))

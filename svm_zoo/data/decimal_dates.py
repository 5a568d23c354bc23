"""Dates written as numbers with a point: 1960.10 is October, and 1960.25 the second quarter."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from custom_steps.kernels import Array

_SLACK = 0.065  # of a period: a month's fraction, rounded to two decimals, is within it


def from_decimals(labels: Sequence[str]) -> pd.PeriodIndex:
    """Under the one reading, of those in use, in which the dates follow each other most closely."""
    parts = [label.replace(",", ".").partition(".") for label in labels]
    years = np.array([int(year) for year, _, _ in parts])
    fractions = np.array([float(f"0.{digits}0") for _, _, digits in parts])
    counted = np.array([float(digits[:9] or 0) for _, _, digits in parts])
    # For each reading, the periods in a year and the period of each label, from 0.
    tries = [(12, 100 * fractions - 1), (12, counted - 1), (4, 10 * fractions - 1)]
    tries += [(count, count * fractions - middle) for count in (12, 4) for middle in (0, 0.5)]
    readings = {
        (count, *(count * (years - 1970) + places.round().astype(int)).tolist())
        for count, places in tries
        if _are_places(places, count)
    }
    scores = {x: _share_of_unit_steps(np.array(x[1:])) for x in readings}
    best = [x for x, score in scores.items() if score == max(scores.values())]
    if len(best) != 1 or scores[best[0]] < 0.5:
        raise ValueError(
            f"Cannot read {labels[0]!r} as a date: what follows its point could be a month, a "
            "quarter or a fraction. Write it like 1960-01 or 1960Q1, or give read_table "
            "date_format='%Y.%m' or date_format='%Y.%q'."
        )
    count, *ordinals = best[0]
    return pd.PeriodIndex.from_ordinals(ordinals, freq="M" if count == 12 else "Q")


def _are_places(places: Array, count: int) -> bool:
    whole = places.round()
    return bool(((abs(places - whole) < _SLACK) & (whole >= 0) & (whole < count)).all())


def _share_of_unit_steps(ordinals: Array) -> float:
    return float((np.diff(np.sort(ordinals)) == 1).mean()) if len(ordinals) > 1 else 1.0

"""A study's [identification]: checked before the fit, stored, and applied for the report."""

from typing import Any

import pandas as pd

import svm_zoo as sz
from custom_steps.glue.graph import Model
from svm_zoo.analysis.draws import Draws
from svm_zoo.analysis.identification import MAX_ROTATIONS
from svm_zoo.analysis.restrictions import Restrictions
from svm_zoo.data import checks
from svm_zoo.model.results import Result, with_one_draw
from svm_zoo.studies.cli.settings import Settings, parameters
from svm_zoo.studies.cli.study_data import read_data

IDENTIFICATION = "identification"


def read_identification(settings: Settings, model: Model, report: dict[str, Any]) -> dict[str, Any]:
    """As plain values. An instrument is named as a column of the study's table."""
    asked = settings.section(IDENTIFICATION, list(parameters(sz.identify)))
    if not asked:
        return {}
    if "order" in report:
        raise ValueError("[identification] sets the shocks. Leave `order` out of [report].")
    columns = asked.get("instrument", {})
    if not isinstance(columns, dict):
        raise ValueError('Write instrument = { financial = "a column" }.')
    if columns:
        data = read_data(settings).data
        checks.known_names("column in instrument:", list(columns.values()), list(data.columns))
        asked["instrument"] = {
            shock: {str(date): float(x) for date, x in data[name].dropna().items()}
            for shock, name in columns.items()
        }
    checks.whole_number("rotations", asked.get("rotations", 1), 1, MAX_ROTATIONS)
    checks.whole_number("seed", asked.get("seed", 0), 0)
    given = {k: x for k, x in _arguments(asked).items() if k not in ("rotations", "seed")}
    Restrictions(Draws(with_one_draw(model)), **given)
    return asked


def identified(result: Result, notes: dict[str, Any]) -> Result:
    """By a run's or an alternative's notes. The seed is fixed, so that a report can be redone."""
    asked = notes.get(IDENTIFICATION)
    return sz.identify(result, **_arguments({"seed": 0} | asked)) if asked else result


def _arguments(asked: dict[str, Any]) -> dict[str, Any]:
    return asked | {"instrument": {k: pd.Series(x) for k, x in asked.get("instrument", {}).items()}}

"""A study's table: its files read, joined, transformed and cut to the sample."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

import svm_zoo as sz
from svm_zoo.data import calendar, checks, date_formats
from svm_zoo.data.preparing.transformations import renamed
from svm_zoo.data.reading.paper_panels import PaperPanel
from svm_zoo.studies.cli.settings import Settings, check_keys, parameters

_READERS: dict[str, Callable[..., pd.DataFrame]] = {
    "table": sz.read_table,
    "fred": sz.read_fred,
    "french": sz.read_french,
    "shiller": sz.read_shiller,
    "gvar": lambda path, countries=(): sz.read_gvar(path, *map(str, checks.names(countries))),
}
_FILE = "path", "reader", "columns", "rename", "aggregate"
_PANEL = "name", "folder", "vintage", "addresses", "refresh", "aggregate"
_SERIES = "scale", "unit", "is_log"


def read_data(settings: Settings) -> PaperPanel:
    panel = PaperPanel(pd.DataFrame(), {}, [])
    tables = []
    rules: dict[Any, Any] = {}
    sample = settings.section("sample", ["start", "end", "frequency"])
    files = _files(settings)
    start, end = (_as_in_the_files(sample.get(x), files) for x in ("start", "end"))
    chosen = settings.section("panel", _PANEL)
    if chosen:
        folder = settings.path(chosen.pop("folder")) if "folder" in chosen else None
        rule = chosen.pop("aggregate", None)
        panel = sz.load_panel(chosen.pop("name", None), folder, start=start, end=end, **chosen)
        tables.append(panel.data)
        rules |= _rules(rule, panel.data)
    for entry in files:
        tables.append(_read(settings, entry))
        rules |= _rules(entry.get("aggregate"), tables[-1])
    if not tables:
        raise ValueError("The study names no data. Add [[files]] with a path, or a [panel].")
    data = sz.join_tables(*tables, aggregate=rules, frequency=sample.get("frequency"))
    data = _transformed(settings, data)
    return panel._replace(data=calendar.between(data, start, end))


def _files(settings: Settings) -> list[dict[str, Any]]:
    files = settings.sections.get("files", [])
    files = files if isinstance(files, list) else [files]
    if not all(isinstance(entry, dict) for entry in files):
        raise ValueError('Write each file as [[files]], and under it path = "table.csv".')
    return list(files)


def _read(settings: Settings, entry: dict[str, Any]) -> pd.DataFrame:
    checks.known("reader", entry.get("reader", "table"), _READERS)
    reader = _READERS[entry.get("reader", "table")]
    check_keys("files", entry, [*_FILE, *parameters(reader)])
    options = {key: x for key, x in entry.items() if key not in _FILE}
    table = reader(settings.path(entry.get("path")), **options)
    if "columns" in entry:
        table = table[checks.known_names("column", entry["columns"], list(table.columns))]
    names = entry.get("rename", {})
    if not isinstance(names, dict):
        raise ValueError('rename must map columns to new names: { Value = "prices" }.')
    checks.known_names("column in rename:", list(names), list(table.columns))
    return renamed(table, names)


def _transformed(settings: Settings, data: pd.DataFrame) -> pd.DataFrame:
    codes = settings.section("transformations")
    series = settings.section("series")
    checks.known_names("column in [series]:", list(series), list(data.columns))
    for name, about in series.items():
        if not isinstance(about, dict):
            raise ValueError(f'Under [series], write "{name}" = {{ scale = 100, unit = "%" }}.')
        check_keys("series", about, _SERIES)
        if checks.known("is_log", about.get("is_log", False), (True, False)):
            data[name] = np.exp(data[name])
    scale, units = ({k: x[key] for k, x in series.items() if key in x} for key in _SERIES[:2])
    return sz.transform(data, codes, scale=scale, units=units) if codes or series else data


def _as_in_the_files(date: Any, files: list[dict[str, Any]]) -> Any:
    """A day that is written as the files write theirs, if they agree on the form."""
    forms = {entry["date_format"] for entry in files if "%d" in str(entry.get("date_format"))}
    with suppress(ValueError):
        if len(forms) == 1 and isinstance(date, str):
            return date_formats.by_format(date, forms.pop())
    return date


def _rules(aggregate: Any, table: pd.DataFrame) -> dict[Any, Any]:
    if isinstance(aggregate, dict):
        return aggregate
    return {} if aggregate is None else dict.fromkeys(table.columns, aggregate)

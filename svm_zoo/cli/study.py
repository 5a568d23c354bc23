"""A study file: the data, the model, the sampling and the report, checked before any long work."""

import inspect
import tomllib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

import svm_zoo as sz
from custom_steps.glue.graph import Model
from svm_zoo.analysis.responses import MAX_HORIZON, cumulated_columns
from svm_zoo.data import calendar, checks, date_formats
from svm_zoo.data.paper_panels import PaperPanel
from svm_zoo.data.transformations import renamed
from svm_zoo.model.amendments import Amendments, amended
from svm_zoo.model.recipe import recipe_of
from svm_zoo.plots import captions

_READERS: dict[str, Callable[..., pd.DataFrame]] = {
    "table": sz.read_table,
    "fred": sz.read_fred,
    "french": sz.read_french,
    "shiller": sz.read_shiller,
    "gvar": lambda path, countries=(): sz.read_gvar(path, *map(str, checks.names(countries))),
}
_SECTIONS = "files panel sample transformations blocks model priors sampling report".split()  # noqa: SIM905
_SAMPLING = "draws tune thin chains cores seed keep until_rhat until_ess max_sweeps".split()  # noqa: SIM905
_FILE = "path", "reader", "columns", "rename", "aggregate"
_PANEL = ["name", "folder", "vintage", "addresses", "refresh", "aggregate"]
_REPORT = ["title", "horizon", "cumulative", "levels", "recessions", "names", "units", "variables"]


class Study:
    """Paths in the file are relative to its folder."""

    def __init__(self, path: Path) -> None:
        try:
            self._settings = tomllib.loads(path.read_text("utf-8-sig"))
        except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
            raise ValueError(
                f"{path} is not TOML in UTF-8: {error}. Quote text and names with spaces, and "
                "write paths with forward slashes. `svm-zoo study TABLE` writes an example."
            ) from error
        self._folder = path.parent
        checks.known_names("section", list(self._settings), _SECTIONS)
        self.sampling = self._section("sampling", _SAMPLING)

    def model(self) -> Model:
        """It carries the report's settings into the store."""
        options = self._section("model")
        name = options.pop("variant", None)
        checks.known("variant", name, [None, *filter(str.islower, sz.zoo.__all__)])
        build = sz.svmvar if name is None else getattr(sz.zoo, name)
        own, shared = _parameters(build), _parameters(sz.svmvar)
        allowed = dict.fromkeys([*own, *shared, *(["reverse"] if name else []), "variant"])
        _check_keys("model", options, [key for key in allowed if key not in ("blocks", "priors")])
        priors = self._section(
            "priors", [x.name for x in fields(sz.Priors) if x.name != "families"]
        )

        data, blocks, unclassified = self._data()
        blocks = self._section("blocks") or blocks
        if "blocks" in own:
            if not blocks:
                raise ValueError('[blocks] is empty. List each block, as in macro = ["output"].')
            options["blocks"] = blocks
        elif "blocks" in self._settings:
            raise ValueError(f"{name} takes no [blocks]. List its `variables` under [model].")
        elif blocks:
            options.setdefault("variables", [*sum(blocks.values(), []), *unclassified])  # noqa: RUF017
        if unclassified and "blocks" in own and "blocks" not in self._settings:
            if "unclassified" not in own:
                raise ValueError(
                    f"The variant {name} needs a block for each of this panel's unclassified "
                    "series. List them under [blocks], or choose another panel."
                )
            options.setdefault("unclassified", unclassified)
        for key in (k for k, x in own.items() if x.default is x.empty and k not in options):
            raise ValueError(f"The variant {name} needs `{key}` under [model].")
        with amended(Amendments(priors=priors)):  # over the variant's own priors
            model = build(data, **options)
        recipe_of(model).notes["report"] = self._report(model)
        return model

    def _data(self) -> PaperPanel:
        panel, tables, rules = PaperPanel(pd.DataFrame(), {}, []), [], {}
        sample, files = self._section("sample", ["start", "end", "frequency"]), self._files()
        start, end = (_as_in_the_files(sample.get(x), files) for x in ("start", "end"))
        if chosen := self._section("panel", _PANEL):
            folder = self._path(chosen.pop("folder")) if "folder" in chosen else None
            rule = chosen.pop("aggregate", None)
            panel = sz.load_panel(chosen.pop("name", None), folder, start=start, end=end, **chosen)
            tables.append(panel.data)
            rules |= _rules(rule, panel.data)
        for entry in files:
            tables.append(self._read(entry))
            rules |= _rules(entry.get("aggregate"), tables[-1])
        if not tables:
            raise ValueError("The study names no data. Add [[files]] with a path, or a [panel].")
        data = sz.join_tables(*tables, aggregate=rules, frequency=sample.get("frequency"))
        if codes := self._section("transformations"):
            data = sz.transform(data, codes)
        return panel._replace(data=calendar.between(data, start, end))

    def _files(self) -> list[dict[str, Any]]:
        files = self._settings.get("files", [])
        files = files if isinstance(files, list) else [files]
        if not all(isinstance(entry, dict) for entry in files):
            raise ValueError('Write each file as [[files]], and under it path = "table.csv".')
        return list(files)

    def _read(self, entry: dict[str, Any]) -> pd.DataFrame:
        checks.known("reader", entry.get("reader", "table"), _READERS)
        reader = _READERS[entry.get("reader", "table")]
        _check_keys("files", entry, [*_FILE, *_parameters(reader)])
        options = {key: x for key, x in entry.items() if key not in _FILE}
        table = reader(self._path(entry.get("path")), **options)
        if "columns" in entry:
            table = table[checks.known_names("column", entry["columns"], list(table.columns))]
        if not isinstance(names := entry.get("rename", {}), dict):
            raise ValueError('rename must map columns to new names: { Value = "prices" }.')
        checks.known_names("column in rename:", list(names), list(table.columns))
        return renamed(table, names)

    def _report(self, model: Model) -> dict[str, Any]:
        report = self._section("report", _REPORT)
        checks.whole_number("horizon", report.get("horizon", 0), 0, MAX_HORIZON)
        cumulated = cumulated_columns(report.get("cumulative", False), model.coords["variable"])
        checks.known("levels", report.get("levels", False), (True, False))
        if report.get("levels") and (cumulated.any() or "levels" not in model.named_vars):
            raise ValueError("levels = true needs transformed data, and no `cumulative`.")
        captions.Captions([], report.get("names"), report.get("units"))
        captions.chosen(model.coords["variable"], report.get("variables"))
        if report.get("recessions", "NBER") != "NBER":
            series = sz.read_table(self._path(report["recessions"])).iloc[:, 0].dropna()
            if not series.isin([0, 1]).all() or not isinstance(series.index, pd.PeriodIndex):
                raise ValueError("The file of recessions must hold dates, and a column of 0 and 1.")
            report["recessions"] = {str(x.start_time.date()): int(v) for x, v in series.items()}
        elif "recessions" in report and not isinstance(model.coords["time"][0], pd.Timestamp):
            raise ValueError('recessions = "NBER" needs data with dates. Leave it out.')
        return report

    def _section(self, name: str, keys: list[str] | None = None) -> dict[str, Any]:
        section = self._settings.get(name, {})
        if not isinstance(section, dict):
            raise ValueError(f"Write {name} as a section: [{name}], with its keys below.")
        if keys is not None:
            _check_keys(name, section, keys)
        return dict(section)

    def _path(self, written: Any) -> Path:
        if not isinstance(written, str):
            raise ValueError(f'Give a path in quotes, as in path = "table.csv", not {written!r}.')
        return self._folder / Path(written).expanduser()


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


def _parameters(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """Those after the first, which is the data or the path."""
    _, *others = inspect.signature(function).parameters.values()
    return {x.name: x for x in others if x.kind is not x.VAR_KEYWORD}


def _check_keys(section: str, given: Mapping[str, Any], keys: list[str]) -> None:
    checks.known_names(f"key in [{section}]:", list(given), keys)

"""A study file: the data, the model, the sampling and the report, checked before any long work."""

import inspect
import tomllib
import warnings
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

import svm_zoo as sz
from custom_steps.glue.graph import Model
from svm_zoo.data import checks
from svm_zoo.data.reading.grids import noting_files
from svm_zoo.evaluation.robustness import refuse_unanswerable
from svm_zoo.model.amendments import Amendments, amended
from svm_zoo.model.recipe import recipe_of
from svm_zoo.model.results import Result, with_one_draw
from svm_zoo.sampling.store.folder import ALTERNATIVES
from svm_zoo.studies.cli import sources
from svm_zoo.studies.cli.identifying import IDENTIFICATION, read_identification
from svm_zoo.studies.cli.settings import Settings, check_keys, parameters
from svm_zoo.studies.cli.study_data import read_data
from svm_zoo.studies.report.options import RESPONSES, ReportOptions

BASELINE = "baseline"
_VARYING = (
    "sample",
    "transformations",
    "series",
    "blocks",
    "model",
    "priors",
    "report",
    "sampling",
    IDENTIFICATION,
)
_REPLACED_WHOLE = "blocks", IDENTIFICATION
_LENGTHS = "draws", "tune", "thin", "until_rhat", "until_ess", "max_sweeps"
_SAMPLING = [*_LENGTHS, "chains", "cores", "seed", "keep", "tempering"]
_ANSWERS = "truth", "robustness"
_REPORT = ["title", *(x.name for x in fields(ReportOptions) if x.name not in _ANSWERS)]
CHECK = "uncertainty_check"  # in a study, whether to make it


class Study:
    """Its paths start in the file's folder, or in another. ``text`` stands in for the file's."""

    def __init__(self, path: Path, folder: Path | None = None, text: str | None = None) -> None:
        self.folder = (folder or path.parent).expanduser()
        try:
            self.text = path.read_text("utf-8-sig") if text is None else text
            self._settings = Settings(tomllib.loads(self.text), self.folder)
        except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
            raise ValueError(
                f"{path} is not TOML in UTF-8: {error}. Quote text and names with spaces, and "
                "write paths with forward slashes. `svm-zoo study TABLE` writes an example."
            ) from error
        known = ["files", "panel", *_VARYING, ALTERNATIVES]
        checks.known_names("section", list(self._settings.sections), known)
        self.sampling = self._settings.section("sampling", _SAMPLING)

    def model(self) -> Model:
        """It carries the report's settings, the alternatives and the sources into the store."""
        with noting_files() as read:
            model = _built(self._settings)
            notes = recipe_of(model).notes
            notes["report"] = _report(self._settings, model)
            notes[IDENTIFICATION] = read_identification(self._settings, model, notes["report"])
            names = self._settings.section(ALTERNATIVES)
            notes[ALTERNATIVES] = {name: self._alternative(name) for name in names}
        notes["study"] = {"text": self.text, "files": sources.described(read, self.folder)}
        return model

    def _alternative(self, name: str) -> dict[str, Any]:
        """Its keys replace the study's one by one, but blocks and identification do so whole."""
        base = self._settings
        changes = self._settings.section(ALTERNATIVES)[name]
        if name == BASELINE or not isinstance(changes, dict):
            raise ValueError(
                f'Give each alternative a section, under any name but "{BASELINE}": '
                '[alternatives."four lags"], and below it model = { lags = 4 }.'
            )
        try:
            check_keys(f"{ALTERNATIVES}.{name}", changes, _VARYING)
            own = Settings(changes, base.folder)
            merged = {key: base.section(key) | own.section(key) for key in changes}
            merged |= {key: changes[key] for key in _REPLACED_WHOLE if key in changes}
            settings = Settings(base.sections | merged, base.folder)
            report = base.section("report")
            if set(_REPLACED_WHOLE) & set(changes):
                report.pop("order", None)
            with warnings.catch_warnings(record=True) as caught:
                model = _built(settings)
            for warning in (x for x in caught if x.category is UserWarning):
                warnings.warn(f"In the alternative {name!r}: {warning.message}", stacklevel=1)
            report |= own.section("report", ["order"])
            report = {key: x for key, x in report.items() if key in RESPONSES}
            refuse_unanswerable(model, responses_asked(report, with_one_draw(model)))
            identification = read_identification(settings, model, report)
        except ValueError as error:
            raise ValueError(f"In the alternative {name!r}: {error}") from None
        sampling = settings.section("sampling", _SAMPLING)
        return {
            "recipe": recipe_of(model).written(),
            "report": report,
            "sampling": sampling,
            IDENTIFICATION: identification,
        }


def responses_asked(report: dict[str, Any], result: Result) -> dict[str, Any]:
    """The arguments of ``impulse_responses`` among a report's."""
    return (
        ReportOptions(**{k: x for k, x in report.items() if k in RESPONSES})
        .settled(result)
        .responses
    )


def _built(settings: Settings) -> Model:
    options = settings.section("model")
    name = options.pop("variant", None)
    order = options.pop("order", None)
    checks.known("variant", name, [None, *filter(str.islower, sz.zoo.__all__)])
    build = sz.svmvar if name is None else getattr(sz.zoo, name)
    if name is not None and "options" not in inspect.signature(build).parameters:
        raise ValueError(
            f"{name} is written with `declare`, and a study's stored run holds no code. Fit it in "
            f"Python: sz.write_report(sz.fit(sz.zoo.{name}(data)), 'report.html')."
        )
    own = parameters(build)
    shared = parameters(sz.svmvar)
    allowed = dict.fromkeys([*own, *shared, *(["reverse"] if name else []), "variant", "order"])
    check_keys("model", options, [key for key in allowed if key not in ("blocks", "priors")])
    priors = settings.section("priors", [x.name for x in fields(sz.Priors) if x.name != "families"])

    data, blocks, unclassified = read_data(settings)
    blocks = settings.section("blocks") or blocks
    if "blocks" in own:
        if not blocks:
            raise ValueError('[blocks] is empty. List each block, as in macro = ["output"].')
        options["blocks"] = blocks
    elif "blocks" in settings.sections:
        raise ValueError(f"{name} takes no [blocks]. List its `variables` under [model].")
    elif blocks:
        options.setdefault("variables", [*sum(blocks.values(), []), *unclassified])  # noqa: RUF017
    if unclassified and "blocks" in own and "blocks" not in settings.sections:
        if "unclassified" not in own:
            raise ValueError(
                f"The variant {name} needs a block for each of this panel's unclassified "
                "series. List them under [blocks], or choose another panel."
            )
        options.setdefault("unclassified", unclassified)
    for key in (k for k, x in own.items() if x.default is x.empty and k not in options):
        raise ValueError(f"The variant {name} needs `{key}` under [model].")
    if order is not None:
        order = checks.known_names("column in order:", order, list(data.columns))
        data = data[list(dict.fromkeys([*order, *data.columns]))]
    with amended(Amendments(priors=priors)):  # over the variant's own priors
        model = build(data, **options)
    _check_the_order(model, order, len(settings.sections.get("files", ())))
    return model


def _check_the_order(model: Model, order: list[Any] | None, files: int) -> None:
    spec = recipe_of(model).spec
    variables = list(model.coords["variable"])
    lacking = [name for name in variables if order is not None and name not in order]
    if lacking:
        raise ValueError(f"`order` must list every variable. Add {checks.listed(lacking, 50)}.")
    if order is None and any(part.depends_on_order for part in spec.parts) and files > 1:
        warnings.warn(
            f"The recursive order is that of the files: {checks.listed(variables, 50)}. To choose "
            "it, list the variables in `order`, under [model].",
            stacklevel=1,
        )


def _report(settings: Settings, model: Model) -> dict[str, Any]:
    report = settings.section("report", _REPORT)
    if report.get("recessions", "NBER") != "NBER":
        series = sz.read_table(settings.path(report["recessions"])).iloc[:, 0].dropna()
        if not series.isin([0, 1]).all() or not isinstance(series.index, pd.PeriodIndex):
            raise ValueError("The file of recessions must hold dates, and a column of 0 and 1.")
        report["recessions"] = {str(x.start_time.date()): int(v) for x, v in series.items()}
    elif "recessions" in report and not isinstance(model.coords["time"][0], pd.Timestamp):
        raise ValueError('recessions = "NBER" needs data with dates. Leave it out.')
    checks.known(CHECK, report.get(CHECK, True), (True, False))
    shown = {key: x for key, x in report.items() if key not in ("title", CHECK)}
    ReportOptions(**shown).check(with_one_draw(model))
    return report

"""One replication's folder: its stored runs, figures, tables and findings."""

import json
import warnings
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from custom_steps.glue.graph import Model
from svm_zoo.analysis.diagnosis import diagnose
from svm_zoo.data.files import write_whole
from svm_zoo.data.reading.tables import read_table
from svm_zoo.model.priors import Priors
from svm_zoo.model.results import Result
from svm_zoo.plots.style import as_png
from svm_zoo.sampling.fit import fit
from svm_zoo.sampling.lengths import DEFAULT_DRAWS
from svm_zoo.sampling.resume import model_difference, resume
from svm_zoo.sampling.store.folder import Folder
from svm_zoo.sampling.store.loading import load
from svm_zoo.studies.replication.verdicts import UNKNOWN, Finding
from svm_zoo.studies.report import formats, tables

_TIGHT_EFFECTS = 0.05  # as in_mean_variance
_SETTINGS = "replication.json"
_DPI = 110


class Plan(NamedTuple):
    """A run's lengths, as ``fit`` takes them."""

    chains: int
    tune: int
    draws: int
    thin: int

    def longer(self, times: int) -> "Plan":
        return self._replace(draws=self.draws * times)


_QUICK_RUN = Plan(2, 60, 40, 1)
_QUICK_REFIT = Plan(2, 20, 12, 1)


@dataclass
class Workspace:
    """``effort`` multiplies the draws of each run, and the number of refits."""

    paper: str
    data: Path
    out: Path
    quick: bool = False
    effort: int = 1
    seed: int = 1
    cores: int | None = None
    findings: list[Finding] = field(default_factory=list, init=False)
    runs: list[dict[str, Any]] = field(default_factory=list, init=False)
    exhibits: dict[str, str] = field(default_factory=dict, init=False)  # captions by file name
    _priors: str = field(default="", init=False)

    def __post_init__(self) -> None:
        if not self.data.is_dir():
            raise ValueError(f"The data folder {self.data} does not exist. Correct or make it.")
        if self.quick and self.effort > 1:
            raise ValueError("Give --quick or --effort, not both.")
        if self.out.is_file():
            raise ValueError(f"--out must be a folder, and {self.out} is a file.")
        marker = self.out / _SETTINGS
        if marker.exists():
            held = marker.read_text("utf-8")
            if held != self._settings:
                raise ValueError(
                    f"{self.out} holds another replication: {held}. Give the same "
                    "paper, --quick and --seed to go on with it, or name another --out."
                )
        elif self.out.exists() and any(self.out.iterdir()):
            raise FileExistsError(f"{self.out} holds other files. Name a new or empty --out.")

    @property
    def _settings(self) -> str:
        return json.dumps({"paper": self.paper, "quick": self.quick, "seed": self.seed})

    def path(self, *parts: str) -> Path:
        """A place in the folder, which is made only once there is something to put in it."""
        if not (self.out / _SETTINGS).exists():
            write_whole({self.out / _SETTINGS: self._settings.encode()})
        return self.out.joinpath(*parts)

    @cached_property
    def recessions(self) -> pd.Series | None:
        """FRED's USREC, for shading, if the data folder has it."""
        files = (self.data / name for name in ("fred/USREC.csv", "USREC.csv"))
        return next((read_table(file).iloc[:, 0] for file in files if file.is_file()), None)

    def with_and_without_loose(self, priors: Priors) -> Iterator[tuple["Workspace", Priors]]:
        """A paper's priors, and then those with A and Ψ held tight.

        Loose ones let h become a factor for the mean, on which chains disagree. Each comes with a
        view of this workspace that labels its runs, figures and findings with the priors' name.
        """
        tight = replace(priors, in_mean_variance=_TIGHT_EFFECTS, feedback_sd=Priors.feedback_sd)
        for name, each in ("paper", priors), ("tight", tight):
            view = copy(self)  # shallow, so that it adds to the same page
            view._priors = name
            yield view, each

    @property
    def is_tight(self) -> bool:
        return self._priors == "tight"

    def labelled(self, text: str) -> str:
        return f"{text}, {self._priors} priors" if self._priors else text

    def slug(self, name: str) -> str:
        return "-".join(self.labelled(name).lower().replace(",", "").split())

    def fit(self, name: str, model: Model, plan: Plan | None, *, tempering: bool = False) -> Result:
        """The model's run: begun, finished, extended or only opened, as its folder calls for.

        With no plan it is a default run, which goes on until the chains agree.
        """
        folder = Folder(self.path("runs", self.slug(name)))
        name = self.labelled(name)
        plan = _QUICK_RUN if self.quick else plan and plan.longer(self.effort)
        print(f"Run {len(self.runs) + 1}: {name}", flush=True)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The chains", UserWarning)  # the page has the verdict
            if not folder.holds_run():
                options: dict[str, Any] = plan._asdict() if plan else {}
                options["tempering"] = tempering and not self.quick
                result = fit(model, seed=self.seed, cores=self.cores, store=folder.path, **options)
            else:
                _refuse_another_model(folder, model)
                result = (
                    load(folder.path, model)
                    if plan
                    else resume(folder.path, model, cores=self.cores)
                )
            wanted = plan.draws if plan else DEFAULT_DRAWS * self.effort
            draws = max(wanted, result["posterior"].attrs["planned_draws"])
            if result["posterior"].sizes["draw"] < draws:
                result = resume(folder.path, model, draws=draws, cores=self.cores)
        self.runs.append({"run": name} | _summary(result))
        return result

    def refitting(self, label: str, plan: Plan) -> dict[str, Any]:
        """The keywords for many short fits, which are kept as they finish."""
        print(f"Refits: {label}", flush=True)
        lengths = (_QUICK_REFIT if self.quick else plan)._asdict()
        return lengths | {"seed": self.seed, "cores": self.cores, "store": self.path("refits")}

    def figure(self, name: str, caption: str, figure: Figure, **numbers: xr.DataArray) -> None:
        """Save a figure, and beside it the arrays that it shows, by model."""
        name = f"{name}-{self._priors}" if self._priors else name
        write_whole({self.path(f"{name}.png"): as_png(figure, _DPI)})
        plt.close(figure)
        self.exhibits[f"{name}.png"] = caption
        parts = {model: tables.tidy(x.reset_coords(drop=True)) for model, x in numbers.items()}
        table = pd.concat(parts, names=["model"]).reset_index("model")
        write_whole({self.path(f"{name}.csv"): formats.as_csv(table)})

    def table(self, name: str, caption: str, table: pd.DataFrame) -> None:
        write_whole({self.path(f"{name}.csv"): formats.as_csv(table)})
        self.exhibits[f"{name}.csv"] = caption

    def record(self, finding: Finding) -> None:
        """Quick runs have not left their starts, however well a few numbers agree."""
        if self._priors:
            finding = finding._replace(published=f"{finding.published} [{self._priors} priors]")
        if self.quick:
            finding = finding._replace(verdict=UNKNOWN, cause="the run was a quick one")
        self.findings.append(finding)


def _refuse_another_model(folder: Folder, model: Model) -> None:
    difference = model_difference(folder, model)
    if difference:
        raise ValueError(
            f"The run in {folder.path} is of another model: {difference}. Restore the files that "
            "it began with, or name another --out."
        )


def _summary(result: Result) -> dict[str, Any]:
    posterior = result["posterior"]
    diagnosis = diagnose(result)
    sizes = posterior.sizes
    settings = posterior.attrs
    return {
        "chains": sizes["chain"],
        "sweeps": f"{settings['tuning_steps']} + {sizes['draw']} × {settings['thin']}",
        "R-hat": float(diagnosis.summary["rhat_95"].max()),
        "ESS": float(diagnosis.summary["ess_5"].min()),
        "diagnosis": diagnosis.verdict.replace("\n", " "),
    }

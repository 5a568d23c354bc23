"""A replication's findings, runs and figures as one Markdown page."""

import re
from pathlib import Path

import pandas as pd

from svm_zoo.data.files import write_whole
from svm_zoo.studies.replication.verdicts import LEAST_ESS, MOST_RHAT, counted
from svm_zoo.studies.replication.workspace import Workspace
from svm_zoo.studies.report.formats import as_csv

_RULE = (
    "Where the paper prints a figure, a finding holds only if ours has about its size. "
    f"A finding cannot be told if the quantities behind it have R-hat above {MOST_RHAT} or fewer "
    f"than {LEAST_ESS} effective draws, or if the two halves of the chains give different answers. "
    "A comparison over refits must also differ by two standard errors. The manual's page on "
    "replication says how the data and the priors differ from the paper's."
)
_QUICK = "**These are quick runs, far too short to converge. They show only that all of it works.**"


def write_page(workspace: Workspace, title: str) -> Path:
    findings = pd.DataFrame(workspace.findings).rename(columns={"rhat": "R-hat", "ess": "ESS"})
    runs = pd.DataFrame(workspace.runs)
    parts = [f"# {title}", _QUICK] if workspace.quick else [f"# {title}"]
    parts += ["## Findings", counted(workspace.findings), _RULE, _markdown(findings)]
    parts += ["## Runs", "R-hat and ESS are the worst of `diagnose`'s, for 95% of each quantity."]
    parts += [_markdown(runs), "## Figures and tables"]
    for file, caption in workspace.exhibits.items():
        parts += [f"### {Path(file).stem}", f"{caption} [Numbers]({Path(file).stem}.csv)"]
        if file.endswith(".png"):
            parts.append(f"![{caption}]({file})")
        else:
            parts.append(_markdown(pd.read_csv(workspace.path(file))))
    page = workspace.path("findings.md")
    text = "\n\n".join(parts) + "\n"
    tables = {
        workspace.path("findings.csv"): as_csv(findings),
        workspace.path("runs.csv"): as_csv(runs),
    }
    write_whole(tables | {page: text.encode()})
    return page


def _markdown(table: pd.DataFrame) -> str:
    def cell(column: str, value: object) -> str:
        if pd.isna(value):
            return ""
        digits = 0 if column == "ESS" else 2
        text = f"{value:.{digits}f}" if isinstance(value, float) else str(value)
        return re.sub(r"(?<!\w)-(?=\d)", "−", text)

    rows = [[cell(*pair) for pair in row.items()] for row in table.to_dict("records")]
    lines = [list(table), ["---"] * table.shape[1], *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)

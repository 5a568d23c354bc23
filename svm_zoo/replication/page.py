"""A replication's findings, runs and figures as one Markdown page."""

import re
from pathlib import Path

import pandas as pd

from svm_zoo.data.files import write_whole
from svm_zoo.replication.bench import Bench
from svm_zoo.replication.verdicts import LEAST_ESS, MOST_RHAT
from svm_zoo.report.formats import as_csv

_RULE = (
    f"A finding cannot be told if the quantities behind it have R-hat above {MOST_RHAT} or fewer "
    f"than {LEAST_ESS} effective draws, or if the two halves of the chains give different answers. "
    "A comparison over refits must also differ by two standard errors. The manual's page on "
    "replication says how the data and the priors differ from the paper's."
)
_QUICK = "**These are quick runs, far too short to converge. They show only that all of it works.**"


def write_page(bench: Bench, title: str) -> Path:
    findings = pd.DataFrame(bench.findings).rename(columns={"rhat": "R-hat", "ess": "ESS"})
    runs = pd.DataFrame(bench.runs)
    parts = [f"# {title}", *[_QUICK] * bench.quick, "## Findings", _RULE, _markdown(findings)]
    parts += ["## Runs", "R-hat and ESS are the worst of `diagnose`'s, for 95% of each quantity."]
    parts += [_markdown(runs), "## Figures and tables"]
    for file, caption in bench.exhibits.items():
        parts += [f"### {Path(file).stem}", f"{caption} [Numbers]({Path(file).stem}.csv)"]
        if file.endswith(".png"):
            parts.append(f"![{caption}]({file})")
        else:
            parts.append(_markdown(pd.read_csv(bench.path(file))))
    page, text = bench.path("findings.md"), "\n\n".join(parts) + "\n"
    tables = {bench.path("findings.csv"): as_csv(findings), bench.path("runs.csv"): as_csv(runs)}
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

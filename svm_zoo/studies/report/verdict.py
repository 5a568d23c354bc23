"""Whether a result can be trusted: its chains agree, and its h is a volatility."""

from typing import Literal, NamedTuple

import xarray as xr

from svm_zoo.analysis.diagnosis import Diagnosis
from svm_zoo.analysis.draws import Draws
from svm_zoo.analysis.verdicts import is_unconverged

_UNCHECKED = (
    "Whether h is a volatility has not been checked. It may follow the business cycle, which "
    "would then pass for its effects. `check_uncertainty` finds out, and `write_report` takes "
    "its answer as `uncertainty_check`."
)


class Verdict(NamedTuple):
    """``objection`` says why the findings must not be quoted, if that is so."""

    outcome: Literal["passed", "open", "failed"]
    lines: list[str]
    objection: str


def verdict_on(draws: Draws, diagnosis: Diagnosis, check: xr.Dataset | None) -> Verdict:
    lines = diagnosis.verdict.splitlines()
    is_open = False
    if check is not None:
        lines.append(check.attrs["verdict"])
        is_open = is_unconverged(check)
    elif needs_check(draws):
        lines.append(_UNCHECKED)
        is_open = True
    if not diagnosis.converged:
        return Verdict("failed", lines, "the run has not shown that it converged")
    if check is not None and not check["is_volatility"].all():
        return Verdict("failed", lines, "h is not a volatility in every block")
    return Verdict("open" if is_open else "passed", lines, "")


def needs_check(draws: Draws) -> bool:
    return draws.has_latent_h and draws.has_effects and not draws.is_prior

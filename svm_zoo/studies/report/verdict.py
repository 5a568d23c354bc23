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
_CONVERGED = "The estimation has converged: its independent runs give the same answer."
_NOT_CONVERGED = (
    "The estimation has not shown that it converged, so the numbers may change with a longer run. "
    "The appendix says why, and what to do."
)
_FOLLOWS_VOLATILITY = (
    "The measure of uncertainty passes its check: it follows how volatile the series are, and not "
    "merely the business cycle."
)
_ROUGH = "That check is only rough, since its own estimation has not converged."
_FOLLOWS_THE_CYCLE = (
    "The measure of uncertainty fails its check. It follows something other than volatility, such "
    "as the business cycle, so the effects above may not be those of uncertainty."
)
_MAY_FOLLOW_THE_CYCLE = (
    "The measure of uncertainty has not been checked. It may follow the business cycle, which "
    "would then pass for its effects."
)


class Verdict(NamedTuple):
    """``lines`` are in plain words, and ``details`` are for the appendix.

    ``objection`` says why the findings must not be quoted, if that is so.
    """

    outcome: Literal["passed", "open", "failed"]
    lines: list[str]
    details: list[str]
    objection: str


def verdict_on(draws: Draws, diagnosis: Diagnosis, check: xr.Dataset | None) -> Verdict:
    lines = [_CONVERGED if diagnosis.converged else _NOT_CONVERGED]
    details = diagnosis.verdict.splitlines()
    is_open = False
    is_volatility = check is None or bool(check["is_volatility"].all())
    if check is not None:
        is_open = is_unconverged(check)
        lines.append(_FOLLOWS_VOLATILITY if is_volatility else _FOLLOWS_THE_CYCLE)
        if is_open:
            lines.append(_ROUGH)
        details.append(check.attrs["verdict"])
    elif needs_check(draws):
        lines.append(_MAY_FOLLOW_THE_CYCLE)
        details.append(_UNCHECKED)
        is_open = True
    if not diagnosis.converged:
        return Verdict("failed", lines, details, "the run has not shown that it converged")
    if not is_volatility:
        return Verdict("failed", lines, details, "the measure of uncertainty fails its check")
    return Verdict("open" if is_open else "passed", lines, details, "")


def needs_check(draws: Draws) -> bool:
    return draws.has_latent_h and draws.has_effects and not draws.is_prior

"""Whether the fit behind an answer has converged, which the answer carries as an attribute.

The attribute is 1 or 0, since netCDF has no Booleans.
"""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import xarray as xr

from svm_zoo.analysis import units
from svm_zoo.analysis.draws import Draws
from svm_zoo.analysis.units import Answer
from svm_zoo.model.results import Result

CONVERGED = "converged"
DIAGNOSED = "diagnosed"  # the numbers of chains and draws that the verdict is about
SOURCE_CONVERGED = "source_converged"  # of the fit from which some draws were picked


def answered(answer: Answer, draws: Draws, each: Mapping[Hashable, units.Unit] | str) -> Answer:
    """With its units and its verdict."""
    return units.with_units(marked(answer, draws), draws, each)


def marked(answer: Answer, draws: Draws) -> Answer:
    return answer.assign_attrs(draws.attrs | {CONVERGED: int(has_converged(draws))})


def has_converged(draws: Draws) -> bool:
    """``diagnose``'s verdict, which is found only if the result does not hold it already."""
    # The diagnosis is itself made of analyses, which import this module.
    from svm_zoo.analysis.diagnosis import passes

    if draws.is_prior:
        return True
    attrs = draws.posterior.attrs
    if attrs.get(DIAGNOSED) == _size(draws):
        return bool(attrs[CONVERGED])
    converged = passes(draws)
    record_verdict(draws, converged)
    return converged


def record_verdict(draws: Draws, converged: bool) -> None:
    posterior = draws.result.posterior
    # A new dict, since a selection shares its attributes with the whole result.
    posterior.attrs = posterior.attrs | {CONVERGED: int(converged), DIAGNOSED: _size(draws)}


def verdict_in(result: Result) -> dict[str, Any]:
    return {name: x for name, x in result.posterior.attrs.items() if name in (CONVERGED, DIAGNOSED)}


def is_unconverged(answer: xr.DataArray | xr.Dataset) -> bool:
    """An answer from several fits has a verdict for each, which a selection narrows."""
    if CONVERGED in answer.coords:
        return not answer[CONVERGED].all()
    return not answer.attrs.get(CONVERGED, True)


def joint_verdict(answers: Iterable[xr.DataArray | xr.Dataset]) -> dict[str, int]:
    """The attribute of an answer that is made of these; none if they have lost theirs."""
    known = [x.attrs[CONVERGED] for x in answers if CONVERGED in x.attrs]
    return {CONVERGED: int(all(known))} if known else {}


def _size(draws: Draws) -> str:
    sizes = draws.posterior.sizes
    return f"{sizes['chain']} chains of {sizes['draw']} draws"

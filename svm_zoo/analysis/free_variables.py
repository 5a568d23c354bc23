"""Each free variable's draws on their own: whether they move, and whether the chains agree."""

import json
import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from custom_steps.kernels import Array
from svm_zoo.analysis.convergence import LEAST_DRAWS, rhat_and_ess
from svm_zoo.analysis.draws import Draws
from svm_zoo.data import checks
from svm_zoo.model.variables import FREE_VARIABLES, OWN_VARIABLES

_APART = 1.1  # the R-hat that 95% of a variable's entries should be below
_ENTRIES = 60  # of each variable, in which to look for a disagreement
_DRAWS_COMPARED = 16


def own(draws: Draws) -> list[str]:
    """The free variables that the user made."""
    return [x for x in _recorded(draws, OWN_VARIABLES) if x in draws.posterior]


def stuck(draws: Draws) -> list[str]:
    """Those that some chain has not moved, and that no data could hold still."""
    # What is computed from free variables may rest in one chain, so it must be known to be free.
    in_chains = np.any if FREE_VARIABLES in draws.posterior.attrs else np.all
    still = (x for x in _free(draws) if in_chains(_is_still(draws, x)))
    return [x for x in still if not _may_be_certain(draws, x)]


def remarks(draws: Draws, judged: list[str]) -> Iterator[str]:
    """On the free variables that the verdict does not rest on."""
    lost = [x for x in _recorded(draws, OWN_VARIABLES) if x not in draws.posterior]
    if lost:
        yield f"The run did not keep {checks.listed(lost)}, so the verdict says nothing of them."
    names = _free(draws)
    certain = [x for x in names if _is_still(draws, x).all() and _may_be_certain(draws, x)]
    if certain:
        yield (
            f"{checks.listed(certain)} had one value in every draw. Either the data leave no "
            "doubt, or the step cannot move: see steps(model)."
        )
    rhats = {x: _rhat(draws, x) for x in names if x not in judged}
    apart = [f"{name} (R-hat {x:.2f})" for name, x in rhats.items() if x > _APART]
    if apart:
        yield (
            f"The verdict does not rest on {', '.join(apart)}, on which the chains disagree. Run "
            "longer before you report those themselves."
        )


def _recorded(draws: Draws, attribute: str) -> list[str]:
    """Draws that were picked from a fit are judged by that fit."""
    return [] if draws.is_identified else json.loads(draws.posterior.attrs.get(attribute, "[]"))


def _free(draws: Draws) -> list[str]:
    if draws.is_identified or draws.posterior.sizes["draw"] < LEAST_DRAWS:
        return []
    names = [str(name) for name, x in draws.posterior.items() if x.size]
    if FREE_VARIABLES in draws.posterior.attrs:
        return [x for x in _recorded(draws, FREE_VARIABLES) if x in names]
    # PyMC's own results do not say which are free, and what the model holds is one value for all.
    return [x for x in names if _is_varied(draws, x)]


def _is_varied(draws: Draws, name: str) -> bool:
    ends = draws.posterior[name].isel(draw=[0, -1]).to_numpy()
    return bool((ends != ends[0, 0]).any())


def _is_still(draws: Draws, name: str) -> Array:
    """For each chain. A few draws settle it for nearly all, and spare the reading of the rest."""
    values = draws.posterior[name].transpose("chain", "draw", ...)
    for kept in slice(_DRAWS_COMPARED), slice(None):
        some = values[:, kept].to_numpy()
        is_still = (some == some[:, :1]).reshape(len(some), -1).all(axis=1)
        if not is_still.any():
            break
    return np.asarray(is_still)


def _may_be_certain(draws: Draws, name: str) -> bool:
    """A discrete variable may be, but hardly a user's path that never leaves one state."""
    values = draws.posterior[name]
    if values.dtype.kind == "f":
        return False
    is_own_path = name in own(draws) and len(draws.time) in values.shape[2:]
    return not is_own_path or bool(np.ptp(values.to_numpy()))


def _rhat(draws: Draws, name: str) -> float:
    values = draws.posterior[name].transpose("chain", "draw", ...)
    rows = values.shape[2] if values.ndim > 2 else 1
    stride = min(rows, math.ceil(math.prod(values.shape[2:]) / _ENTRIES))
    x = (values[:, :, ::stride] if values.ndim > 2 else values).to_numpy()
    x = x.reshape(*x.shape[:2], -1)
    chosen = np.unique(np.linspace(0, x.shape[2] - 1, _ENTRIES).astype(int))
    found = rhat_and_ess(xr.DataArray(x[..., chosen], dims=("chain", "draw", "entry")))
    return float(np.quantile(found["rhat"], 0.95, method="lower"))

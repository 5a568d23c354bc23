"""Which size of a prior the data support."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from custom_steps.glue.graph import Model, Point
from custom_steps.kernels import Array
from svm_zoo.analysis import units
from svm_zoo.analysis.responses import Cumulative, impulse_responses
from svm_zoo.analysis.verdicts import joint_verdict
from svm_zoo.chains.ladder import MOST_RUNGS, Ladder
from svm_zoo.chains.lengths import MAX_CHAINS
from svm_zoo.chains.starts import Starts
from svm_zoo.chains.tilts import Shrinkage
from svm_zoo.data import checks
from svm_zoo.evaluation.bridges import climb
from svm_zoo.evaluation.robustness import judged
from svm_zoo.fitting.driver import Driver
from svm_zoo.model.priors import Priors
from svm_zoo.model.recipe import recipe_of
from svm_zoo.scheduling.schedule import checked_model
from svm_zoo.storage.results import assemble, with_one_draw

_GRID = 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30  # times the default


def prior_evidence(
    model: Model,
    setting: str = "in_mean_variance",
    values: Sequence[float] | None = None,
    *,
    horizon: int = 12,
    cumulative: Cumulative = False,
    levels: bool = False,
    chains: int = 4,
    max_sweeps: int = 1500,
    seed: int | None = None,
    cores: int | None = None,
    progressbar: bool = True,
) -> xr.Dataset:
    """The log marginal likelihood along a setting of ``Priors``, less that at the model's value.

    The dataset has ``log_marginal_likelihood`` and its ``mc_error`` along a dim named after the
    setting; and there too the ``response`` of ``impulse_responses``, with ``converged``. One
    ladder of tempered chains runs through all the values, until each error is under 1 or 5%.

    Parameters
    ----------
    setting
        ``"in_mean_variance"``, ``"feedback_sd"``, ``"own_lag_variance"``, ``"cross_lag_variance"``
        or ``"exogenous_variance"``.
    values
        By default eight, from a hundredth of the setting's default to 30 times it. The model's own
        is added.
    max_sweeps
        Of each chain's ladder, tuning included.
    """
    model = checked_model(model)
    tilt, own = _tilt(model, setting)
    grid = _grid(setting, values, own)
    checks.whole_number("chains", chains, 2, MAX_CHAINS)
    asked: dict[str, Any] = {"horizon": horizon, "cumulative": cumulative, "levels": levels}
    like = impulse_responses(with_one_draw(model), **asked)

    with Driver(cores, None, None, progressbar) as driver:
        ladder = Ladder(model, [tilt], np.log(own / grid[::-1]))

        def at_the_anchors(u: Array, points: list[Point]) -> dict[str, Array]:
            rows = [ladder.record(points[i]) for i in np.searchsorted(u, ladder.anchors)]
            return {name: np.array([row[name] for row in rows[::-1]]) for name in rows[0]}

        found = climb(ladder, at_the_anchors, [Starts(model)] * chains, seed, driver, max_sweeps)
    if not found.is_sound():
        warnings.warn(
            f"The errors, up to {found.errors.max():.1f}, are still large or rest on few draws at "
            f"max_sweeps={max_sweeps}. Raise it, or leave out the largest values.",
            stacklevel=2,
        )
    responses = []
    for i in range(len(grid)):
        draws = {k: x[:, :, i] for k, x in found.draws.items() if k in model.named_vars}
        result = assemble(model, draws, {}, {})
        responses.append(judged(result, impulse_responses(result, **asked)).drop_vars("verdict"))
    stacked = xr.concat(responses, setting, coords=["converged"], compat="equals")
    evidence = {"log_marginal_likelihood": found.logs, "mc_error": found.errors}
    answer = xr.Dataset(
        {name: (setting, x[::-1]) for name, x in evidence.items()} | {"response": stacked},
        {setting: grid},
        {"own": own, "effective_draws": found.effective_draws, "round_trips": found.round_trips},
    )
    answer["response"].attrs |= joint_verdict(responses)
    answer.attrs |= joint_verdict(responses)
    units.carrying(answer["response"].variable, units.carried(like))  # type: ignore[type-var]
    return answer


def _tilt(model: Model, setting: str) -> tuple[Shrinkage, float]:
    own_lags = np.eye(len(model.coords["variable"]))
    places: dict[str, tuple[str, Any]] = {
        "in_mean_variance": ("A", 1),
        "feedback_sd": ("Psi", 2),
        "own_lag_variance": ("B", own_lags),
        "cross_lag_variance": ("B", 1 - own_lags),
        "exogenous_variance": ("C", 1),
    }
    checks.known("setting", setting, places)
    try:
        if not isinstance(own := getattr(recipe_of(model).spec.priors, setting), float):
            raise ValueError("it has a hyperprior, whose posterior already answers this")
        return Shrinkage.of(model, *places[setting]), float(own)
    except ValueError as error:
        raise ValueError(f"This model has no {setting} to weigh: {error}.") from None


def _grid(setting: str, values: Sequence[float] | None, own: float) -> Array:
    default = getattr(Priors, setting)
    given: list[Any] = [default * x for x in _GRID] if values is None else checks.names(values)
    for value in given:
        Priors(**{setting: value})
    grid = np.unique([own, *(float(f"{x:.10g}") for x in given if not np.isclose(x, own, atol=0))])
    if not 2 <= len(grid) <= MOST_RUNGS // 3:
        raise ValueError(f"values must hold from 1 to {MOST_RUNGS // 3 - 1} besides {own:g}.")
    return grid

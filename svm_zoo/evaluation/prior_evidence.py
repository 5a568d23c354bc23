"""Which size of a prior the data support."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from custom_steps.glue.graph import Model
from custom_steps.kernels import Array
from svm_zoo.analysis import units
from svm_zoo.analysis.forecasts import generator
from svm_zoo.analysis.responses import Cumulative, impulse_responses
from svm_zoo.analysis.verdicts import joint_verdict
from svm_zoo.data import checks
from svm_zoo.evaluation.annealing import Annealer, anneal, is_sound
from svm_zoo.evaluation.robustness import judged
from svm_zoo.model.priors import Priors
from svm_zoo.model.recipe import recipe_of
from svm_zoo.model.results import assemble, with_one_draw
from svm_zoo.sampling.driver import Driver
from svm_zoo.sampling.lengths import DEFAULT_DRAWS, MAX_CHAINS, Lengths
from svm_zoo.sampling.run import InMemory, Run
from svm_zoo.sampling.schedule import checked_model
from svm_zoo.sampling.starts import Starts
from svm_zoo.sampling.tempering.path_sampler import PathSampler
from svm_zoo.sampling.tempering.prior_paths import RUNG, Shrinkage

_MOST_VALUES = 16
_TUNE = 300
_GRID = 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30  # times the model's own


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
    setting; and there too the ``response`` of ``impulse_responses``, with ``converged``.
    Each value gets its own chains for those. Four more then pass through all the values, in both
    directions and ever more slowly, until each error is under 1 or 5%.

    Parameters
    ----------
    setting
        ``"in_mean_variance"``, ``"feedback_sd"``, ``"own_lag_variance"``, ``"cross_lag_variance"``
        or ``"exogenous_variance"``.
    values
        By default eight, from a hundredth of the model's own to 30 times it. That is always added.
    max_sweeps
        Of each chain under each value, tuning included.
    """
    model = checked_model(model)
    prior_path, own = _path_of(model, setting)
    grid = _grid(setting, values, own)
    checks.whole_number("chains", chains, 2, MAX_CHAINS)
    asked: dict[str, Any] = {"horizon": horizon, "cumulative": cumulative, "levels": levels}
    like = impulse_responses(with_one_draw(model), **asked)

    checks.whole_number("max_sweeps", max_sweeps, 20)
    places = np.log(own / grid)  # falling
    rng = generator(seed)
    responses = []
    ends = []
    with Driver(cores, None, None, progressbar) as driver:
        sampler = PathSampler(model, [prior_path])
        for value, u in zip(grid, places, strict=True):
            kept = InMemory()
            run = _run_at(u, sampler, Starts(model), chains, _lengths(max_sweeps), kept, rng)
            driver.finish(sampler, run, f"{setting} = {value:g}")
            ends.append([chain.point for chain in run.chains])
            result = assemble(model, kept.draws, {}, {})
            responses.append(
                judged(result, impulse_responses(result, **asked)).drop_vars("verdict")
            )
        annealer = Annealer(model, prior_path)
        cap = len(grid) * max_sweeps
        found = anneal(
            annealer, places[::-1], ends[-1], ends[0], int(rng.integers(2**32)), driver, cap
        )[::-1]
    logs, errors, effective = np.transpose(found)
    if not all(map(is_sound, found)):
        warnings.warn(
            f"The errors, up to {errors.max():.1f}, are still large or rest on few draws at "
            f"max_sweeps={max_sweeps}. Raise it, or leave out the largest values.",
            stacklevel=2,
        )
    stacked = xr.concat(responses, setting, coords=["converged"], compat="equals")
    evidence = {"log_marginal_likelihood": logs, "mc_error": errors}
    answer = xr.Dataset(
        {name: (setting, x) for name, x in evidence.items()} | {"response": stacked},
        {setting: grid},
        {"own": own, "effective_draws": effective.min()},
    )
    answer["response"].attrs |= joint_verdict(responses)
    answer.attrs |= joint_verdict(responses)
    units.carrying(answer["response"].variable, units.carried(like))  # type: ignore[type-var]
    return answer


def _lengths(sweeps: int) -> Lengths:
    tune = min(_TUNE, sweeps // 2)
    thin = math.ceil((sweeps - tune) / DEFAULT_DRAWS)
    return Lengths((sweeps - tune) // thin, tune, thin)


def _run_at(
    u: float,
    sampler: PathSampler,
    starts: Starts,
    chains: int,
    lengths: Lengths,
    kept: InMemory,
    rng: np.random.Generator,
) -> Run:
    begun = []
    for own in rng.spawn(chains):
        point = starts(own) | {RUNG: np.array(u)}
        begun.append(sampler.start(point, own, lengths.tune, lengths.draws * lengths.thin))
    return Run(begun, lengths, kept)


def _path_of(model: Model, setting: str) -> tuple[Shrinkage, float]:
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
        own = getattr(recipe_of(model).spec.priors, setting)
        if not isinstance(own, float):
            raise ValueError("it has a hyperprior, whose posterior already answers this")
        return Shrinkage.of(model, *places[setting]), float(own)
    except ValueError as error:
        raise ValueError(f"This model has no {setting} to weigh: {error}.") from None


def _grid(setting: str, values: Sequence[float] | None, own: float) -> Array:
    given: list[Any] = [own * x for x in _GRID] if values is None else checks.names(values)
    for value in given:
        Priors(**{setting: value})
    grid = np.unique([own, *(float(f"{x:.10g}") for x in given if not np.isclose(x, own, atol=0))])
    if not 2 <= len(grid) <= _MOST_VALUES:
        raise ValueError(f"values must hold from 1 to {_MOST_VALUES - 1} besides {own:g}.")
    return grid

"""Bayes factors, by Savage–Dickey ratios and annealing. docs/comparison.md derives them."""

import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from pymc.step_methods.compound import CompoundStep
from scipy import linalg, stats
from threadpoolctl import threadpool_limits

from custom_steps import FFBS
from custom_steps.glue.base import KernelStep, PointWriter
from custom_steps.glue.graph import Model, Point
from custom_steps.glue.priors import placement
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference
from custom_steps.kernels import Array
from custom_steps.kernels.coefficients import regression
from custom_steps.kernels.states import markov
from svm_zoo.analysis.draws import Draws
from svm_zoo.analysis.verdicts import marked
from svm_zoo.data import checks
from svm_zoo.evaluation.annealing import Annealer, anneal, is_sound
from svm_zoo.evaluation.averages import log_mean
from svm_zoo.model.record import changed_settings
from svm_zoo.model.results import Result, has_data_of, left_out, up_to_date
from svm_zoo.model.specification import allowed, name_lists
from svm_zoo.model.variables import USED
from svm_zoo.sampling.driver import Driver
from svm_zoo.sampling.schedule import checked_model, steps
from svm_zoo.sampling.store.loading import with_model
from svm_zoo.sampling.store.recorded import as_recorded
from svm_zoo.sampling.tempering.prior_paths import (
    RUNG,
    Preference,
    PriorPath,
    Shrinkage,
    among_those_drawn,
)

Names = Sequence[Hashable]
Restriction = tuple[
    Callable[[Point], float], PriorPath
]  # its log ratio at a point, and a path to it

_STARTS = 8  # draws, spread over the chains, from which annealing may start
_CARRYING = 0.05  # of the draws. A few dozen among thousands can still hide a heavy tail
_SURE_ZEROS = 40.0
_SURE_TRANSITIONS = 20.0
_SURE_ODDS = 300.0  # values of u


def bayes_factor(
    model: Model,
    result: Result,
    *,
    in_mean_zeros: Mapping[str, Names] | Names | None = None,
    classification: Mapping[str, Names] | None = None,
    seed: int | None = None,
    max_sweeps: int = 10_000,
    cores: int | None = None,
    progressbar: bool = True,
) -> xr.Dataset:
    """The log Bayes factor in favour of a restriction, from a fit of the model without it.

    The default restriction is A = 0. The dataset holds ``log_bayes_factor``, its ``mc_error``, and
    the ``effective_draws`` that carry its weakest link.

    Where the posterior comes near the restriction, its own draws serve. Otherwise four chains pass
    between the two, ever more slowly, until at least 20 draws carry each link and the error is
    under 1, or 5% of the log factor. There is a warning if they stop short of that.

    Parameters
    ----------
    in_mean_zeros
        Part of A: the blocks that move no mean, or for some variables the blocks that do not
        move theirs, as in ``svmvar``.
    classification
        For some blocks, the unclassified variables that belong to them throughout.
    seed, max_sweeps, cores, progressbar
        For those chains. ``max_sweeps`` caps each, over all its passes, and 0 leaves them out.
    """
    model = checked_model(model)
    draws = Draws(result)
    if draws.is_prior:
        raise ValueError("A Bayes factor needs the posterior. Pass the result of `fit`.")
    if draws.is_identified:
        raise ValueError("`identify` has reweighted these draws. Pass the result of `fit`.")
    result = up_to_date(result)
    model = as_recorded(model, result)
    _refuse_another_models_result(model, result, draws)
    draws = Draws(with_model(result, model))
    if not {"A", "s"} & set(model.named_vars) and draws.statement.has_users_terms:
        raise ValueError(
            "This declared model has no A or classification of the library's. "
            "Compare it with another by `marginal_likelihood`."
        )
    if in_mean_zeros is not None and classification is not None:
        raise ValueError("Give `in_mean_zeros` or `classification`: one restriction at a time.")
    restriction = _zero_effects if classification is None else _fixed_blocks
    given = in_mean_zeros if classification is None else classification
    log_ratio, prior_path = restriction(model, steps(model), draws, given)
    if checks.whole_number("max_sweeps", max_sweeps, 0):
        checks.whole_number("max_sweeps, unless it is 0,", max_sweeps, 20)
    logs = []
    starts = []
    spacing = max(1, draws.count // _STARTS)
    with threadpool_limits(1):
        for i, point in enumerate(_points(model, draws), 1):
            logs.append(log_ratio(point))
            if i % spacing == 0:
                starts.append(point)
    found = log_mean(np.reshape(logs, (draws.posterior.sizes["chain"], -1)))
    is_carried = found.effective_draws >= _CARRYING * draws.count and found.mc_error < 1
    if max_sweeps and not (is_carried and is_sound(found)):
        with Driver(cores, None, None, progressbar) as driver:
            annealer = Annealer(model, prior_path)
            is_carried = True
            annealer.last = restriction(annealer.path_model, annealer.step, draws, given)[0]
            far = _far_enough(annealer, prior_path, starts[-1])
            _, found = anneal(
                annealer, np.array([0, far]), starts, starts, seed, driver, max_sweeps
            )
    value, error, effective = found
    if not (is_carried and is_sound(found)):
        warnings.warn(
            f"About {effective:.0f} draws carry this Bayes factor's weakest link, and its error is "
            f"{error:.1f} or more. Raise max_sweeps from {max_sweeps}.",
            stacklevel=2,
        )
    answer = {"log_bayes_factor": value, "mc_error": error, "effective_draws": effective}
    return marked(xr.Dataset(answer), draws)


def _far_enough(annealer: Annealer, prior_path: PriorPath, point: Point) -> float:
    """A u at which the prior all but imposes the restriction."""
    if isinstance(prior_path, Preference):
        return _SURE_TRANSITIONS if prior_path.variable == "P" else _SURE_ODDS
    u = np.arange(_SURE_ZEROS)
    logs = annealer.likelihood(point | {RUNG: np.zeros(())}, u)
    return float(u[np.abs(logs - logs[-1]) > 0.5].max(initial=0) + 2)


def _zero_effects(model: Model, schedule: CompoundStep, draws: Draws, zeros: Any) -> Restriction:
    variables = list(draws.variables)
    blocks = list(draws.blocks)
    if not isinstance(zeros, Mapping):
        zeros = dict.fromkeys(variables, blocks if zeros is None else zeros)
    zeros = name_lists("in_mean_zeros", zeros, "variables to blocks")
    for name, zeroed in zeros.items():
        checks.known("variable in in_mean_zeros:", name, variables)
        checks.known_names("block in in_mean_zeros:", zeroed, blocks)
    step = _step(schedule, "A", "Gaussian")
    (effects,) = (model[x] for x in step.variable_names if x in ("A", "A_free"))
    if f"A{USED}" in model.named_vars:
        raise ValueError(
            "A's family changes it on the way to the equations. Use `marginal_likelihood`."
        )
    kept = allowed(zeros, variables, blocks)
    left_free = np.broadcast_to(kept, draws["A"].shape[2:]).ravel()
    in_effects = ~left_free[placement([effects], model["A"], model)[1]]
    chosen = among_those_drawn(step, effects.name, in_effects, model)
    if not chosen.any():
        raise ValueError("in_mean_zeros names no entry of A that this model leaves free.")

    def log_ratio(point: Point) -> float:
        given = step.given(point)
        precision, linear = regression.conditional(given)
        rows = linalg.cho_solve(linalg.cho_factor(precision), np.eye(len(linear))[:, chosen]).T
        mean = given.prior.mean[chosen]
        sd = given.prior.sd[chosen]
        root = stats.Covariance.from_cholesky(np.linalg.cholesky(rows[:, chosen]))
        at_zero = stats.multivariate_normal.logpdf(mean + rows @ linear, cov=root)
        return float(at_zero - stats.norm.logpdf(0, mean, sd).sum())

    return log_ratio, Shrinkage.of(model, "A", ~kept)


def _fixed_blocks(model: Model, schedule: CompoundStep, draws: Draws, members: Any) -> Restriction:
    unclassified = list(draws.variables[draws.fixed_block < 0])
    blocks = list(draws.blocks)
    if not unclassified:
        raise ValueError("This model has no unclassified variable. Fit one that has.")
    pairs = [
        (name, block)
        for block, names in name_lists("classification", members, "blocks to variables").items()
        for name in checks.known_names("unclassified variable", names, unclassified)
    ]
    if not pairs or len(dict(pairs)) < len(pairs):
        raise ValueError("classification must name at least one variable, and none twice.")
    checks.known_names("block in classification:", list(members), blocks)
    chains = [unclassified.index(name) for name, _ in pairs]
    states = [blocks.index(block) for _, block in pairs]
    is_switching = draws.statement.moves("s")
    step = _step(schedule, "s" if is_switching else "s_constant", "filtering")
    if not isinstance(step, FFBS):
        raise ValueError("With leverage, compare two classifications by `marginal_likelihood`.")

    shape = len(unclassified), len(blocks)
    prior = None if is_switching else Reader(model, model["s_constant"].owner.inputs[-1])

    def log_ratio(point: Point) -> float:
        given = step.given(point)
        held = given.log_likelihood[:, chains, states].sum()
        if prior is not None:  # the filter takes it for part of the likelihood, after a uniform one
            held -= np.log(len(blocks) * np.broadcast_to(prior(point), shape)[chains, states]).sum()
        return float(held - markov.log_marginal(given)[chains].sum())

    chosen = np.zeros(shape)
    chosen[chains, states] = 1
    return log_ratio, Preference("P" if is_switching else "s_constant", chosen)


def _step(schedule: CompoundStep, name: str, kind: str) -> KernelStep:
    """The step that has checked this variable's conditional against the model's density."""
    for step in schedule.methods:
        if getattr(step, "label", "") == name and {name, f"{name}_free"} & {*step.variable_names}:
            return step
    raise ValueError(
        f"This Bayes factor needs the model to have {name}, and a {kind} step to draw it: see "
        "steps(model). Compare the two models by `marginal_likelihood` instead."
    )


def _refuse_another_models_result(model: Model, result: Result, draws: Draws) -> None:
    changes = changed_settings(draws.constants["setting"].to_numpy(), model)
    same = not changes and all(
        x.name in draws.posterior or x.name in left_out(draws.posterior) for x in model.free_RVs
    )
    if not (same and has_data_of(model, result)):
        raise ValueError(
            "This result is not a fit of this model: their data, settings or variables differ."
            f"{changes} Pass the model that was fitted."
        )


def _points(model: Model, draws: Draws) -> Iterator[Point]:
    point = reference(model).initial_point
    variables: list[tuple[PointWriter, Array]] = [
        (PointWriter(model, variable), draws[variable.name].to_numpy())
        for variable in model.free_RVs
    ]
    for where in np.ndindex(variables[0][1].shape[:2]):
        for write, values in variables:
            point = write(point, values[where])
        yield point

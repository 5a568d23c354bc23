"""``compare_with_nuts``: running each sampler until the two can be judged."""

import numbers
import time
import warnings
from typing import get_args

import numpy as np

from custom_steps.glue.graph import Model
from custom_steps.glue.reference import reference
from svm_zoo.analysis.convergence import LEAST_DRAWS
from svm_zoo.data import checks
from svm_zoo.evaluation.nuts.engines import Engine, Nuts, NutsPlan, Sampled
from svm_zoo.evaluation.nuts.reparametrised import Reparametrised
from svm_zoo.evaluation.nuts.verdict import (
    Comparison,
    Measured,
    compare,
    compared_names,
    measure,
    scales,
    with_as_built,
)
from svm_zoo.model.results import assemble
from svm_zoo.sampling.chain import Sampler
from svm_zoo.sampling.driver import Driver, Steps, compound
from svm_zoo.sampling.executors import checked_cores
from svm_zoo.sampling.lengths import MAX_CHAINS, Lengths
from svm_zoo.sampling.run import InMemory, Run
from svm_zoo.sampling.schedule import checked_model, steps
from svm_zoo.sampling.starts import Starts

_LARGE = 5000  # unknowns
_CUSTOM_SWEEPS = 2  # for each draw of NUTS
_MOST_VALUES = 10**8  # that one run keeps. Beyond it the run is thinned
_FIRST_TARGET = 0.9
_HIGHEST_TARGET = 0.995
_PYMC_TARGET = 0.8
_PILOT = 1000  # custom draws, which shape NUTS's mass matrix


def compare_with_nuts(
    model: Model = None,
    *,
    draws: int = 1000,
    tune: int = 500,
    chains: int = 2,
    cores: int | None = None,
    seed: int | None = None,
    progressbar: bool = True,
    step: Steps = None,
    engine: Engine = "auto",
    target_accept: float = _FIRST_TARGET,
    max_seconds: float = 600,
    as_built_seconds: float = 60,
) -> Comparison:
    """Sample a small model with the custom steps and with NUTS, and say whether the two agree.

    A sampler that has not converged is run again for longer, and both are if they seem to disagree.
    NUTS gets partly centred paths and horseshoe entries, with a classification and outliers
    summed out. Its starts and its mass matrix come from the custom chains. None of that changes its
    posterior. A variable that both sides sample in the same way is listed, and not compared.

    NUTS is then run once more, on the model as it is built and with none of that help. This shows
    what a user of NUTS would meet, and does not decide the outcome.

    Parameters
    ----------
    draws, tune
        Of each chain of NUTS in its first run. The custom steps take twice as many draws.
    step
        Steps of your own to check, as for ``fit``.
    engine
        ``"auto"`` is nutpie if it is installed and can move every variable, and else PyMC's NUTS.
    target_accept
        NUTS's, at first. It is raised if over 1% of the trajectories diverge.
    max_seconds
        No further run is begun that would end later than this. The first two always are.
    as_built_seconds
        The time limit of the run on the model as it is built, besides compiling. 0 leaves it out.
    """
    started = time.perf_counter()
    model = checked_model(model)
    checks.whole_number("draws", draws, LEAST_DRAWS)
    checks.whole_number("tune", tune, 0)
    checks.whole_number("chains", chains, 2, MAX_CHAINS)
    checks.known("engine", engine, get_args(Engine))
    if not (isinstance(target_accept, numbers.Real) and 0 < target_accept < 1):
        raise ValueError(f"target_accept must lie between 0 and 1, not {target_accept!r}.")
    for name, limit in ("max_seconds", max_seconds), ("as_built_seconds", as_built_seconds):
        if not (isinstance(limit, numbers.Real) and limit >= 0):
            raise ValueError(f"{name} must be a number of at least 0, not {limit!r}.")
    rng = np.random.default_rng(None if seed is None else checks.whole_number("seed", seed, 0))
    size = sum(x.size for x in reference(model).point.values())
    if size > _LARGE:
        warnings.warn(
            f"This model has {size:,} unknowns, and beyond {_LARGE:,} NUTS may take hours. Compare "
            "the same model on fewer series or rows.",
            stacklevel=2,
        )

    runs = _Runs(model, step, engine, chains, checked_cores(cores), progressbar, rng)
    first = NutsPlan(draws, tune, float(target_accept))
    plans = {"custom": first._replace(draws=_CUSTOM_SWEEPS * draws), "nuts": first}
    due = list(plans)
    costs = {}
    latest = {}
    was_apart = False
    while True:
        for name in due:
            begun = time.perf_counter()
            latest[name] = runs.custom(plans[name]) if name == "custom" else runs.nuts(plans[name])
            costs[name] = (time.perf_counter() - begun) / sum(plans[name][:2])
        unsettled = [name for name in plans if latest[name].trouble]
        due = unsettled or list(plans)
        plans |= {name: _longer(plans[name], latest[name]) for name in due}
        ends = time.perf_counter() - started + sum(costs[x] * sum(plans[x][:2]) for x in due)
        found = compare(latest, runs.how, _call(plans, ends), runs.left_out)
        # Among thousands of gaps one may be wide by chance, but not in two runs.
        is_sure = not unsettled and (found.outcome != "disagree" or was_apart)
        if is_sure or ends > max_seconds or chains * plans["nuts"].draws * size > _MOST_VALUES:
            break
        was_apart |= found.outcome == "disagree"
    if not as_built_seconds:
        return found
    as_built = runs.as_built(first._replace(target_accept=_PYMC_TARGET), as_built_seconds)
    return with_as_built(found, as_built)


class _Runs:
    def __init__(
        self,
        model: Model,
        step: Steps,
        engine: Engine,
        chains: int,
        cores: int,
        progressbar: bool,
        rng: np.random.Generator,
    ) -> None:
        self._model = model
        self._chains = chains
        self._rng = rng
        self._names = compared_names(model)
        self._options = cores, None, None, progressbar
        with Driver(*self._options) as driver:
            driver.say("PyTensor is compiling NUTS's gradient, which takes a minute or two.")
            self._schedule = schedule = steps(model)
            self._sampler = Sampler(model, schedule if step is None else compound(model, step))
        # Not under the bar: in a notebook, it recurses without end if PyTensor logs a warning.
        self._reparametrised = reparametrised = Reparametrised(model, schedule)
        self._nuts = Nuts(reparametrised, engine)
        self.left_out = scales(model) | _sampled_alike(model, self._sampler, self._nuts)
        self.how = f"{self._nuts.title} sampled the same posterior, with partly centred paths"
        if reparametrised.summed_out:
            self.how += f" and {checks.listed(reparametrised.summed_out)} summed out"
        if reparametrised.others:
            names = [x.name for x in reparametrised.others]
            self.how += f", and left {checks.listed(names)} to other steps"

    def custom(self, plan: NutsPlan) -> Measured:
        sampler = self._sampler
        kept = InMemory()
        starts = Starts(self._model)
        size = sum(x.size for x in reference(self._model).point.values())
        thin = 1 + self._chains * plan.draws * size // _MOST_VALUES
        lengths = Lengths(plan.draws // thin, plan.tune, thin)
        with Driver(*self._options) as driver:
            streams = self._rng.spawn(self._chains)
            chains = [sampler.start(starts(own), own, plan.tune, plan.draws) for own in streams]
            run = Run(chains, lengths, kept)
            driver.finish(sampler, run, "The custom steps")
        every = list(np.ndindex(self._chains, lengths.draws))
        self._pilot = self._reparametrised.points_of(
            kept.draws, every[:: 1 + (len(every) - 1) // _PILOT]
        )
        self._starts = self._reparametrised.points_of(
            kept.draws, [(i, -1) for i in range(self._chains)]
        )
        settings = {"tuning_steps": plan.tune, "thin": thin, "worker_time": run.seconds}
        return measure(assemble(self._model, kept.draws, kept.statistics, settings), self._names)

    def nuts(self, plan: NutsPlan) -> Measured:
        with Driver(*self._options) as driver:
            sampled = self._nuts.run(self._pilot, self._starts, plan, driver, self._rng)
        return self._measured(self._reparametrised, sampled, plan)

    def as_built(self, plan: NutsPlan, seconds: float) -> Measured:
        """From starts as dispersed as the custom chains' were."""
        with Driver(*self._options) as driver:
            driver.say(f"NUTS now gets {seconds:g} s on the model as it is built, once compiled.")
        plain = Reparametrised(self._model, self._schedule, damping=None)
        draw_start = Starts(self._model)
        names = [x.name for x in plain.model.value_vars]
        starts = [draw_start(self._rng) for _ in range(self._chains)]
        starts = [{name: start[name] for name in names} for start in starts]
        sampled, tuned = Nuts(plain, "pymc").run_unaided(starts, plan, seconds, self._rng)
        return self._measured(plain, sampled, plan._replace(tune=tuned))

    def _measured(self, given: Reparametrised, sampled: Sampled, plan: NutsPlan) -> Measured:
        settings = {"tuning_steps": plan.tune, "thin": 1, "worker_time": sampled.seconds}
        settings["target_accept"] = plan.target_accept
        draws = given.draws_of(sampled.points, self._rng)
        return measure(assemble(self._model, draws, sampled.statistics, settings), self._names)


def _sampled_alike(model: Model, sampler: Sampler, nuts: Nuts) -> dict[str, str]:
    """The variables that have the same kind of step on both sides, which would share its fault."""
    theirs = {x.name: {type(step).__name__} for step in nuts.other_steps for x in step.vars}
    found = {}
    for value in model.value_vars:
        moving = (x for x in sampler.step.methods if value.name in (v.name for v in x.vars))
        kinds = {type(step).__name__ for step in moving}
        if kinds == theirs.get(value.name, {"NUTS"}):
            found[model.values_to_rvs[value].name] = f"both sides use {kinds.pop()}"
    return found


def _longer(plan: NutsPlan, run: Measured) -> NutsPlan:
    """Divergences need shorter steps, and too few effective draws need more draws."""
    target = min(1 - (1 - plan.target_accept) / 4, max(_HIGHEST_TARGET, plan.target_accept))
    if run.diverges and target > plan.target_accept:
        return plan._replace(target_accept=target, draws=plan.draws * (1 + bool(run.unsettled)))
    return plan._replace(draws=plan.draws * run.shortfall(), tune=max(plan.tune, plan.draws // 2))


def _call(plans: dict[str, NutsPlan], seconds: float) -> str:
    """The one that would go on from here."""
    draws = max(plans["nuts"].draws, plans["custom"].draws // _CUSTOM_SWEEPS)
    tune = max(plan.tune for plan in plans.values())
    target = plans["nuts"].target_accept
    return (
        f"compare_with_nuts(model, draws={draws}, tune={tune}, target_accept={target:.3g}, "
        f"max_seconds={600 * (1 + int(4 * seconds) // 600)})"
    )

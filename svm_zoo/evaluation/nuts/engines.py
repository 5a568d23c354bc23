"""NUTS by PyMC or by nutpie."""

import time
from importlib.util import find_spec
from typing import Any, Literal, NamedTuple

import numpy as np
import pymc as pm
from pymc.step_methods.compound import CompoundStep
from pymc.step_methods.hmc.quadpotential import QuadPotentialDiagAdapt

from custom_steps.glue.graph import Model, Point
from custom_steps.glue.priors import join
from custom_steps.kernels import Array
from svm_zoo.analysis.convergence import LEAST_DRAWS
from svm_zoo.evaluation.nuts.gradient import Gradient
from svm_zoo.evaluation.nuts.mass import Turned, TurnedGradient
from svm_zoo.evaluation.nuts.reparametrised import Reparametrised
from svm_zoo.sampling.chain import Chain, Sampler, Stretch
from svm_zoo.sampling.driver import Driver
from svm_zoo.sampling.lengths import Lengths
from svm_zoo.sampling.run import InMemory, Run
from svm_zoo.sampling.schedule import schedule_for

Engine = Literal["auto", "pymc", "nutpie"]
_STATISTICS = "diverging", "n_steps", "step_size", "energy"
_FIRST_WEIGHT = 50  # in draws, of the unit mass that the coordinates were chosen for
_PYMC_FIRST_WEIGHT = 10


class NutsPlan(NamedTuple):
    draws: int
    tune: int
    target_accept: float


class Sampled(NamedTuple):
    """Arrays are (chain, draw, ...)."""

    points: dict[str, Array]
    statistics: dict[str, Array]  # "diverging" and "n_steps" among them
    seconds: float  # of all the chains together


class Nuts:
    """nutpie can serve only if every variable has a gradient."""

    def __init__(self, reparametrised: Reparametrised, engine: Engine) -> None:
        model = self._model = reparametrised.model
        others = reparametrised.others
        is_installed = find_spec("nutpie") is not None
        if engine == "nutpie" and not is_installed:
            raise ValueError(
                "nutpie is not installed. Run `pip install nutpie`, or set engine='pymc'."
            )
        if engine == "nutpie" and others:
            raise ValueError(
                f"nutpie cannot be used, as {others[0].name!r} has no gradient. Set engine='pymc'."
            )
        self._is_nutpie = is_installed and engine != "pymc" and not others
        self.title = "nutpie" if self._is_nutpie else "PyMC's NUTS"
        self._smooth = [x for x in model.free_RVs if x not in others]
        self.other_steps: list[Any] = []
        self._gradient: Any
        if others:
            self.other_steps = schedule_for(model, [model.rvs_to_values[x] for x in others]).methods
            self._gradient = model.logp_dlogp_function(self._smooth, ravel_inputs=True)
        else:
            self._gradient = Gradient(model)

    def run(
        self,
        pilot: list[Point],
        starts: list[Point],
        plan: NutsPlan,
        driver: Driver,
        rng: np.random.Generator,
    ) -> Sampled:
        model = self._model
        if self.other_steps:
            nuts = _pymc_step(model, self._smooth, self._gradient, starts[0], plan)
            return _by_pymc(model, [nuts, *self.other_steps], starts, plan, driver, rng)
        turned = Turned(model, self._gradient, pilot)
        vectors = list(map(turned.vector, starts))
        if self._is_nutpie:
            found = _by_nutpie(turned, vectors, plan, driver, rng)
        else:
            with pm.Model(model=None) as flat:
                point = pm.Flat("point", shape=len(vectors[0]))
                starts = [{"point": x} for x in vectors]
            nuts = _pymc_step(flat, [point], turned.gradient, starts[0], plan)
            found = _by_pymc(flat, [nuts], starts, plan, driver, rng)
        return found._replace(points=turned.points(found.points["point"]))

    def run_unaided(
        self, starts: list[Point], plan: NutsPlan, seconds: float, rng: np.random.Generator
    ) -> tuple[Sampled, int]:
        """PyMC's NUTS, which learns its own diagonal mass; and the iterations that it tuned for."""
        model = self._model
        gradient = self._gradient
        if not self.other_steps:
            gradient = TurnedGradient(gradient, np.zeros(0, int), np.zeros((0, 0)))
        nuts = _pymc_step(model, self._smooth, gradient, starts[0], plan, _PYMC_FIRST_WEIGHT)
        sampler = Sampler(model, CompoundStep([nuts, *self.other_steps]), raw=True)
        chains = _started(sampler, starts, plan, rng)
        started = time.perf_counter()
        tuning = _in_turns(sampler, chains, plan.tune, started + seconds / 2, is_tuning=True)
        kept = _in_turns(sampler, chains, plan.draws, started + seconds, is_tuning=False)
        points = _stacked([[stretch.draws for stretch in turn] for turn in kept])
        statistics = _stacked([[stretch.statistics for stretch in turn] for turn in kept])
        statistics["n_steps"] = statistics["tree_size"]
        return Sampled(points, statistics, time.perf_counter() - started), len(tuning)


def _started(
    sampler: Sampler, starts: list[Point], plan: NutsPlan, rng: np.random.Generator
) -> list[Chain]:
    streams = zip(starts, rng.spawn(len(starts)), strict=True)
    return [sampler.start(point, own, plan.tune, plan.draws) for point, own in streams]


def _in_turns(
    sampler: Sampler, chains: list[Chain], count: int, deadline: float, is_tuning: bool
) -> list[list[Stretch]]:
    """An iteration of each chain at a time, in place, so that all have as many by the deadline."""
    turns: list[list[Stretch]] = []
    while len(turns) < count and (len(turns) < LEAST_DRAWS or time.perf_counter() < deadline):
        with np.errstate(all="ignore"):  # a diverging trajectory overflows
            turn = [sampler.advance(chain, 1, 1, is_tuning) for chain in chains]
        chains[:] = [stretch.chain for stretch in turn]
        turns.append(turn)
    return turns


def _stacked(turns: list[list[dict[str, Array]]]) -> dict[str, Array]:
    """From [draw][chain], to arrays (chain, draw, ...)."""
    return {
        name: np.array([[x[name][0] for x in turn] for turn in turns]).swapaxes(0, 1)
        for name in turns[0][0]
    }


def _pymc_step(
    model: Model,
    variables: list[Any],
    gradient: Any,
    start: Point,
    plan: NutsPlan,
    weight: int = _FIRST_WEIGHT,
) -> Any:
    centre = join([start[model.rvs_to_values[x].name] for x in variables])
    return pm.NUTS(
        variables,
        potential=QuadPotentialDiagAdapt(len(centre), centre, np.ones(len(centre)), weight),
        target_accept=plan.target_accept,
        model=model,
        logp_dlogp_func=gradient,
        initial_point=start,
    )


def _by_pymc(
    model: Model,
    steps: list[Any],
    starts: list[Point],
    plan: NutsPlan,
    driver: Driver,
    rng: np.random.Generator,
) -> Sampled:
    sampler = Sampler(model, CompoundStep(steps), raw=True)
    kept = InMemory()
    chains = _started(sampler, starts, plan, rng)
    with np.errstate(all="ignore"):  # a diverging trajectory overflows
        run = Run(chains, Lengths(plan.draws, plan.tune, 1), kept)
        driver.finish(sampler, run, "NUTS")
    statistics = kept.statistics | {"n_steps": kept.statistics["tree_size"]}
    return Sampled(kept.draws, statistics, run.seconds)


def _by_nutpie(
    turned: Turned, starts: list[Array], plan: NutsPlan, driver: Driver, rng: np.random.Generator
) -> Sampled:
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    # nutpie names no chain when it asks for a start, so each chain is a run of its own.
    def begin(start: Array, seed: int) -> Any:
        recorded = lambda *_: lambda x: {"point": x.copy()}, [start.dtype], [start.shape], ["point"]
        model = from_pyfunc(
            len(start),
            lambda: turned.gradient,
            *recorded,
            make_initial_point_fn=lambda _: start.copy(),
        )
        options = plan._replace(tune=max(plan.tune, 1))._asdict() | {"chains": 1, "seed": seed}
        return nutpie.sample(
            model, **options, save_warmup=False, progress_bar=False, blocking=False
        )

    started = time.process_time()
    runs = []
    jobs = list(zip(starts, rng.integers(2**62, size=len(starts)).tolist(), strict=True))
    for first in range(0, len(jobs), driver.cores):
        driver.announce(f"nutpie, {plan.tune + plan.draws} iterations")
        running = [begin(*job) for job in jobs[first : first + driver.cores]]
        try:
            runs += [each.wait() for each in running]
        except BaseException:
            for each in running:
                each.cancel()
            raise
    seconds = time.process_time() - started
    statistics = {x: np.concatenate([run["sample_stats"][x] for run in runs]) for x in _STATISTICS}
    return Sampled(
        {"point": np.concatenate([x["posterior"]["point"] for x in runs])}, statistics, seconds
    )

"""``resume``: going on with a stored run."""

import os
import time
import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import pymc as pm
from pymc.step_methods.compound import CompoundStep

from custom_steps.glue.graph import Model, Point
from custom_steps.glue.reference import reference
from custom_steps.kernels import Array
from svm_zoo.data import checks
from svm_zoo.model.amendments import Amendments, amended
from svm_zoo.model.recipe import read_recipe
from svm_zoo.model.record import ALWAYS_ZERO, changed_settings, labels_along
from svm_zoo.model.results import Result, group, has_data_of, versions
from svm_zoo.sampling.chain import Sampler
from svm_zoo.sampling.driver import Driver, Steps, compound
from svm_zoo.sampling.lengths import MAX_DRAWS, refuse_too_many_draws
from svm_zoo.sampling.run import Run
from svm_zoo.sampling.schedule import checked_model, steps
from svm_zoo.sampling.store import identity
from svm_zoo.sampling.store.folder import Folder
from svm_zoo.sampling.store.loading import open_result, refuse_damaged, with_model
from svm_zoo.sampling.store.recorded import as_recorded
from svm_zoo.sampling.store.states import unpack
from svm_zoo.sampling.store.writer import StoreWriter
from svm_zoo.sampling.tempering.ladder import Ladder
from svm_zoo.sampling.tempering.modes import Modes
from svm_zoo.sampling.tempering.of_effects import tempered
from svm_zoo.sampling.warm_up import Progress
from svm_zoo.zoo.building.svmvar import svmvar

_PASS_IT = "Build it as before, and pass it: resume(store, model)."


def resume(
    store: str | os.PathLike[str],
    model: Model = None,
    *,
    draws: int | None = None,
    step: Steps = None,
    cores: int | None = None,
    progressbar: bool = True,
    start_method: str | None = None,
    executor: Any = None,
) -> Result:
    """Finish or extend a stored run, with exactly the draws that an undisturbed one would have.

    If a release has changed the steps since, the chains go on from their last points and are
    tuned again, with a warning. The other arguments are ``fit``'s.

    Parameters
    ----------
    model, step
        Needed only if the model was customised in PyMC, or had steps of your own. Any other model,
        data or steps are refused.
    draws
        A new total for each chain, to extend the run.
    """
    folder = Folder(store)
    started = time.perf_counter()
    stored = folder.attributes()
    driver = Driver(cores, executor, start_method, progressbar)
    if not folder.is_writable() and draws is None and folder.is_finished():
        result = open_result(folder)
        return result if model is None else with_model(result, _same_model(folder, model))
    with folder.locked(), driver:
        saved, arrays = folder.checkpoint()
        if draws is not None:
            draws = checks.whole_number(
                "draws, the new total,", draws, max(1, *saved["kept"]), MAX_DRAWS
            )
        refuse_damaged(folder)  # before hours are added to it
        model = _same_model(folder, model)
        kept = list(map(str, group(open_result(folder), "posterior")))
        writer = StoreWriter(folder, started)
        start = reference(model).initial_point
        writer.ladder = unpack(saved["ladder"], arrays, (Modes(*np.zeros((2, 0))),))
        if writer.ladder is None:
            is_old = stored["versions"].get("svm-zoo") != versions()["svm-zoo"]
            sampler = Sampler(model, _same_steps(saved["steps"], model, step, is_old), kept)
        elif step is None:
            sampler = tempered(model, kept, writer.ladder[0])
        else:
            raise ValueError("This run is tempered, and builds its own steps. Leave out `step`.")
        run = _reopened(writer, saved, arrays, sampler, start)
        changed = {k: x for k, x in stored["versions"].items() if versions().get(k) != x}
        if changed:
            warnings.warn(
                f"This run began with {_listed(changed)}. Its further draws are valid, but may not "
                "be those that it would have had.",
                stacklevel=2,
            )
        if draws is not None:  # a given length is obeyed
            run.lengths = run.lengths._replace(draws=draws)
            writer.goal |= {"verdict": False}
        left = len(run.chains) * run.lengths.draws - sum(run.kept)
        refuse_too_many_draws(sampler.record(start), left, folder.path)
        sampler.advance(run.chains[0], 1, 1, False)  # compile here, and not in each worker
        return driver.complete_stored(sampler, run, writer, model)


def model_difference(folder: Folder, model: Model) -> str:
    """How a model differs from the one that a run began with, in words; empty if it does not."""
    result = open_result(folder)
    if not has_data_of(model, result):
        return "their data differ"
    always_zero = labels_along(ALWAYS_ZERO, group(result, "constant_data"))
    return identity.differences(folder.attributes()["model"], model, always_zero)


def recorded_model(folder: Folder) -> Model | None:
    """The model that a run began with, unless it held code or was customised in PyMC."""
    recipe = folder.recipe()
    if recipe["arguments"] is None:
        return None
    model = rebuilt(recipe)
    return None if model_difference(folder, model) else model


def _reopened(
    writer: StoreWriter,
    saved: dict[str, Any],
    arrays: dict[str, Array],
    sampler: Sampler,
    start: Point,
) -> Run:
    today = identity.describe_steps(sampler.step)
    like = sampler.start(start, _rng(0), 1, 1)
    if today == saved["steps"]:
        with suppress(LookupError):  # a step keeps another state
            return writer.reopen(saved, [unpack(chain, arrays, like) for chain in saved["chains"]])

    run = writer.reopen(saved, [])
    seed = int(writer.folder.attributes()["seed"])
    draws, tune, thin = run.lengths
    for i, chain in enumerate(saved["chains"]):
        point = unpack(chain["fields"]["point"], arrays, start)
        begun = sampler.start(point, _rng(seed, i, run.tuned[i], run.kept[i]), tune, draws * thin)
        # The help that a cold chain gets would throw a tuned one off.
        is_helped = run.tuned[i] < tune or isinstance(sampler, Ladder)  # which spaces its rungs so
        run.chains.append(begun if is_helped else begun._replace(progress=Progress(0)))
    run.tuned = [0] * len(run.chains)
    writer.steps = today
    warnings.warn(
        "The sampler's steps have changed since this run began. Its model and its draws so "
        f"far stay. Each chain goes on from its last point, and is tuned again for {tune} sweeps.",
        stacklevel=3,
    )
    return run


def _rng(seed: int, *stream: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=stream))


def _same_model(folder: Folder, given: Model) -> Model:
    result = open_result(folder)
    model = rebuilt(folder.recipe()) if given is None else as_recorded(checked_model(given), result)
    difference = model_difference(folder, model)
    if not difference:
        return model
    if given is None:
        raise ValueError(f"This run's model was customised in PyMC. {_PASS_IT}")
    settings = group(result, "constant_data")["setting"].to_numpy()
    raise ValueError(
        f"This is not the model that the run in {folder.path} began with: {difference}."
        f"{changed_settings(settings, model)} Pass that model, or none if it held no code of your "
        "own; or fit this one to another store."
    )


def rebuilt(recipe: dict[str, Any]) -> Model:
    if recipe["arguments"] is None:
        raise ValueError(f"This run's priors or equations were written in PyMC. {_PASS_IT}")
    data, arguments = read_recipe(recipe)
    with (
        pm.Model(model=None),
        warnings.catch_warnings(action="ignore", category=UserWarning),
        amended(Amendments(is_recorded=True)),
    ):
        return svmvar(data, **arguments)


def _same_steps(described: list[str], model: Model, given: Steps, is_old: bool) -> CompoundStep:
    """A run of another release goes on under today's steps, by the same scheme."""
    if given is None and any(x.endswith(" by armh") for x in described):
        step: CompoundStep = steps(model, method="armh")
    else:
        step = compound(model, given)
    if not is_old and identity.describe_steps(step) != described:
        raise ValueError(
            f"This run had other steps: {'; '.join(described)}. Pass its model, and the same "
            "`step` as to `fit`."
        )
    return step


def _listed(packages: dict[str, str]) -> str:
    return ", ".join(f"{name} {number}" for name, number in packages.items())

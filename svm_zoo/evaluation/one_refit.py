"""One fit among many: built, sampled and summarised wherever it lands."""

import warnings
from collections.abc import Callable
from operator import le
from typing import NamedTuple

import cloudpickle
import numpy as np
import pandas as pd
import pymc as pm
from threadpoolctl import threadpool_limits

from custom_steps.glue.graph import Model, Point
from custom_steps.glue.reference import reference
from custom_steps.kernels import Array
from svm_zoo.model.amendments import Amendments, amended
from svm_zoo.model.fingerprints import digest
from svm_zoo.model.results import Result, assemble
from svm_zoo.sampling.chain import Sampler
from svm_zoo.sampling.executors import TURN
from svm_zoo.sampling.lengths import WARM_SHARE, Lengths
from svm_zoo.sampling.run import InMemory, Run
from svm_zoo.sampling.schedule import checked_model, steps
from svm_zoo.sampling.starts import Starts
from svm_zoo.sampling.store import identity
from svm_zoo.sampling.warm_up import Progress
from svm_zoo.sampling.workers import workers

Build = Callable[[pd.DataFrame], Model]
Summary = dict[str, Array]
_LABELS = "(labels)"


class Refit(NamedTuple):
    """``summarise(result, rng, *arguments)`` returns all that is kept of the fit."""

    data: pd.DataFrame
    amendments: Amendments
    summarise: Callable[..., Summary]
    arguments: tuple[object, ...]
    stream: int = 0  # of random numbers
    parent: int | None = None  # an earlier refit, whose chains this one's go on from


class Outcome(NamedTuple):
    mark: str  # of the model, where there is a store
    summary: Summary
    ends: Summary  # each chain's last point, stacked


def built(build: Build, refit: Refit) -> Model:
    if not callable(build) or isinstance(build, pm.Model):
        raise ValueError(
            "Pass a function from a table to a model, such as "
            f"`lambda data: svmvar(data, blocks)`, not a {type(build).__name__}."
        )
    with amended(refit.amendments):
        model = build(refit.data.copy())
    if model is None:
        raise ValueError("The function returned nothing. End it with `return model`.")
    return checked_model(model)


def perform(pickled: bytes) -> Outcome:
    """``_perform`` of arguments that cloudpickle wrote, since a user's function may be a lambda."""
    with TURN, warnings.catch_warnings(action="ignore", category=UserWarning):
        arguments = cloudpickle.loads(pickled)
        with threadpool_limits(1):
            return _perform(*arguments)


def _perform(
    build: Build,
    refit: Refit,
    lengths: Lengths,
    chains: int,
    seed: int,
    ends: Summary | None,
    stored: list[str] | None,
) -> Outcome:
    """A model whose mark is ``stored`` is not sampled."""
    model = built(build, refit)
    mark = "" if stored is None else _mark(model)
    if mark in (stored or ()):
        return Outcome(mark, {}, {})
    sampler = Sampler(model, steps(model))
    starts = Starts(model)
    seeds = np.random.SeedSequence(seed, spawn_key=(refit.stream,)).spawn(chains + 1)
    *generators, last = map(np.random.default_rng, seeds)
    labels = _labels(model)
    if ends is not None and not _carries_over(ends, labels, reference(model).initial_point):
        ends = None
    if ends is not None:
        lengths = lengths._replace(tune=lengths.tune // WARM_SHARE)
    begun = []
    for i, rng in enumerate(generators):
        point = starts(rng) if ends is None else _lengthened(ends, i, starts(rng))
        chain = sampler.start(point, rng, lengths.tune, lengths.draws * lengths.thin)
        # The help that a cold chain gets would throw a warm one off.
        begun.append(chain if ends is None else chain._replace(progress=Progress(0)))
    kept = InMemory()
    run = Run(begun, lengths, kept)
    with workers(sampler, 1) as submit:
        run.finish(submit, 1, lambda _: None)
    result: Result = assemble(model, kept.draws, kept.statistics, {})
    points = [chain.point for chain in run.chains]
    ends = {name: np.array([point[name] for point in points]) for name in points[0]}
    return Outcome(mark, refit.summarise(result, last, *refit.arguments), ends | {_LABELS: labels})


def _mark(model: Model) -> str:
    """Its numbers are rounded, so that another processor finds the same."""
    described = identity.describe(model)
    truth = reference(model)
    changes = np.array(list(described.pop("density").values()), float)
    density = [f"{float(x):.6e}" for x in (*truth.terms(truth.point), *changes.ravel())]
    return digest([described, density, list(model.coords["setting"])])


def _labels(model: Model) -> Array:
    """Of what a chain's point is laid out by, apart from the periods."""
    dims = {dim for x in model.free_RVs for dim in model.named_vars_to_dims.get(x.name, ())}
    kept = sorted(dims - {"time", "y_entry", "y_free_entry", None} | {"variable"})
    return np.array(digest([(dim, list(map(str, model.coords[dim] or ()))) for dim in kept]))


def _carries_over(ends: Summary, labels: Array, like: Point) -> bool:
    """A function may choose other lags or columns for a longer table. That model starts cold."""
    shapes = [(ends[name].shape[1:], x.shape) for name, x in like.items() if name in ends]
    grows = all(len(old) == len(new) and all(map(le, old, new)) for old, new in shapes)
    return grows and bool(ends[_LABELS] == labels)


def _lengthened(ends: Summary, chain: int, like: Point) -> Point:
    """A chain's last point, with each path held at its last value through the new periods."""
    point = {}
    for name, shaped in like.items():
        value = np.array(ends[name][chain] if name in ends else shaped)  # a first missing value
        extra = [(0, new - old) for new, old in zip(shaped.shape, value.shape, strict=True)]
        point[name] = np.pad(value, extra, mode="edge") if extra else value
    return point

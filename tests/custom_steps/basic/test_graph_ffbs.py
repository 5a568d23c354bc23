"""The step for any discrete path, against the enumeration of every path."""

from itertools import product

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import special

import custom_steps as cs
from custom_steps.basic.graph_ffbs import GraphFFBS
from custom_steps.glue.reader import Reader
from custom_steps.kernels.states import windows
from tests.monte_carlo import LIMIT, errors

Y = np.array([0.2, 1.4, 0.9, -0.3, 1.1])
P = np.array([[[0.8, 0.2], [0.4, 0.6]]])


def markov(chains=1):
    return cs.MarkovChains("s", P.repeat(chains, axis=0), 5 if chains == 1 else 3)


# For each, how it is built and the reach that it has; None if it ties all periods together.
MODELS = {
    "this period": (lambda: pm.Normal("y", markov()[:, 0], 0.6, observed=Y), 0),
    "the last too": (lambda: pm.Normal("y", pt.diff(markov()[:, 0]), 0.6, observed=Y[1:]), 1),
    "two chains": (lambda: pm.Normal("y", markov(2).prod(axis=1), 0.6, observed=Y[:3]), 0),
    "a total": (lambda: pm.Normal("y", markov().sum(), 1, observed=4), None),
    "from one to three": (
        lambda: pm.Normal("y", pm.DiscreteUniform("s", 1, 3, shape=4) / 2, 0.6, observed=Y[:4]),
        0,
    ),
}


def gap_and_acceptance(name):
    with pm.Model() as model:
        MODELS[name][0]()
    step, point = GraphFFBS(model["s"], model=model), model.initial_point()
    step.rng, shape = np.random.default_rng(1), point["s"].shape
    states = range(1, 4) if name == "from one to three" else range(2)
    every = np.array(list(product(states, repeat=point["s"].size)))
    logp = Reader(model, model.logp())
    chances = special.softmax([logp({"s": x.reshape(shape)}) for x in every])
    draws, accepted = [], []
    for _ in range(3000):
        point, (statistics,) = step.step(point)
        draws.append(point["s"].ravel())
        accepted.append(statistics["s_accepted"])
    found, exact = (x[:, :, None] * x[:, None] for x in (np.array(draws), every))
    gap = errors(found, np.tensordot(chances, exact, 1)).max()
    return gap, np.mean(accepted), step.given(point).reach


@pytest.mark.parametrize("name", MODELS)
def test_its_draws_are_exact_and_all_accepted_where_the_reach_is_short(name):
    gap, accepted, reach = gap_and_acceptance(name)
    assert gap < LIMIT
    if MODELS[name][1] is None:
        assert 0.1 < accepted < 0.9
    else:
        assert (accepted, reach) == (1, MODELS[name][1])


def test_a_skipped_correction_is_caught(monkeypatch):
    monkeypatch.setattr(windows, "accepts", lambda *_: True)
    assert gap_and_acceptance("a total")[0] > LIMIT


def test_a_transposed_matrix_is_caught(monkeypatch):
    between = windows._between_windows
    monkeypatch.setattr(windows, "_between_windows", lambda P, count: between(P.T, count))
    assert gap_and_acceptance("the last too")[0] > LIMIT

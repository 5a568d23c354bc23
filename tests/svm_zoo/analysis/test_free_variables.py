"""The checks say what they checked: planted steps that are stuck, or slow, are named."""

import importlib

import numpy as np
import pymc as pm
import pytest
import xarray as xr

import custom_steps as cs
import svm_zoo as sz
from custom_steps.glue.base import KernelStep
from svm_zoo.model.results import group
from svm_zoo.sampling import goal
from svm_zoo.sampling.lengths import Lengths
from tests import small

pytestmark = [pytest.mark.wide, pytest.mark.filterwarnings("ignore::UserWarning")]
RUN = {"chains": 2, "cores": 1, "seed": 1, "progressbar": False}


class Planted(KernelStep):
    """An autoregression that leaves N(0, 1) as it is. At a pace of 0 it is stuck."""

    name = "planted"
    is_generic = True

    def __init__(self, variable, pace, model):
        self.pace = pace
        super().__init__([variable], (), model)

    def move(self, given, value):
        noise = self.pace * self.rng.standard_normal(value.shape)
        return [np.sqrt(1 - self.pace**2) * value + noise], {}


@pytest.fixture(scope="module")
def model():
    def term(now):
        regime = cs.MarkovChains("regime", np.full((1, 2, 2), 0.5), 29)
        return 0.1 * now.at(regime)[0] * np.ones(2)

    options = {"lags": 1, "impact": "identity", "idiosyncratic": "constant", "add_to_mean": term}
    with sz.svmvar(small.table(), {"all": ["output", "prices"]}, **options) as model:
        pm.Normal("extra")
    return model


def planted(model, name, pace=0.0):
    others = [x for x in sz.steps(model).methods if name not in x.variable_names]
    return [Planted(model[name], pace, model), *others]


@pytest.fixture(scope="module")
def sound(model):
    return sz.fit(model, draws=400, tune=100, **RUN)


def test_the_verdict_names_the_users_variables_among_what_it_judged(sound):
    diagnosis = sz.diagnose(sound)
    assert diagnosis.converged
    assert list(diagnosis.summary.index) == ["h", "responses", "regime", "extra"]
    assert "'regime', 'extra'" in diagnosis.verdict


@pytest.mark.parametrize("name", ["extra", "regime", "variance"])
def test_a_stuck_step_is_named(model, name):
    result = sz.fit(model, step=planted(model, name), draws=20, tune=5, **RUN)
    diagnosis = sz.diagnose(result)
    assert not diagnosis.converged
    assert diagnosis.verdict.startswith(f"{name!r} did not move")
    assert not sz.uncertainty(result).attrs["converged"]
    sz.plot_diagnosis(diagnosis)


@pytest.mark.parametrize(("name", "converged"), [("extra", False), ("variance", True)])
def test_chains_that_disagree_on_any_free_variable_are_named(sound, name, converged):
    posterior = group(sound, "posterior").copy()
    posterior[name] = posterior[name] + 5 * posterior["chain"]
    groups = {x: group(sound, x) for x in ("observed_data", "constant_data")}
    diagnosis = sz.diagnose(xr.DataTree.from_dict(groups | {"posterior": posterior}))
    assert diagnosis.converged == converged
    assert f"{name} (R-hat" in diagnosis.verdict


def test_a_default_fit_goes_on_for_a_slow_variable_and_gives_up_on_a_stuck_one(model, monkeypatch):
    fit = importlib.import_module("svm_zoo.sampling.fit")
    monkeypatch.setattr(fit, "choose_lengths", lambda *_: Lengths(400, 100, 1))
    monkeypatch.setattr(goal, "_SETTLED", 400)
    monkeypatch.setattr(goal, "_DEFAULT_SWEEPS", 6400)
    quick, slow = (sz.fit(model, step=planted(model, "extra", x), **RUN) for x in (1, 0.5))
    assert group(slow, "posterior").attrs["thin"] > group(quick, "posterior").attrs["thin"]
    assert sz.diagnose(slow).summary.loc["extra", "ess_5"] >= goal.DEFAULT_ESS
    with pytest.warns(UserWarning, match="stopped after 400 sweeps|did not move") as caught:
        sz.fit(model, step=planted(model, "extra"), **RUN)
    assert len(caught) == 2

"""The developers' page adds a kind of tail, and every layer takes it from outside the package."""

import importlib
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

import svm_zoo as sz
from svm_zoo.model.laws import Noise
from svm_zoo.model.results import group
from svm_zoo.parts import PARTS
from tests import small
from tests.geweke import PRIORS, Replicates
from tests.monte_carlo import LIMIT

pytestmark = [pytest.mark.wide, pytest.mark.filterwarnings("ignore::UserWarning")]
PAGE = Path(__file__).parents[3] / "docs" / "development.md"
QUIET = {"cores": 1, "progressbar": False}


@pytest.fixture
def laplace(tmp_path, monkeypatch):
    code = re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)
    (tmp_path / "laplace_shocks.py").write_text("\n".join(code), "utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("laplace_shocks")
    yield module
    if module.LaplaceShocks in PARTS:
        PARTS.remove(module.LaplaceShocks)
    del sys.modules[module.__name__]


def test_it_is_no_choice_until_it_is_listed():
    with pytest.raises(ValueError, match=r"shocks.*'laplace'"):
        small.model(shocks="laplace")


def test_it_is_fitted_stored_resumed_forecast_scored_and_reported(laplace, tmp_path):
    def build(table):
        return small.model(table, shocks="laplace", unclassified=[])

    model = build(small.table())
    assert ("laplace_scale", "LaplaceScales") in [x[:2] for x in sz.steps(model).assignments]
    sz.fit(model, draws=5, tune=10, chains=2, seed=1, store=tmp_path / "run", **QUIET)
    result = sz.resume(tmp_path / "run", draws=10, **QUIET)
    scales = group(result, "posterior")["laplace_scale"]
    assert scales.dims == ("chain", "draw", "time", "variable")
    assert (scales.diff("draw") != 0).all()
    assert np.isfinite(sz.forecast(result, 3, seed=1)).all()
    assert np.isfinite(sz.generalised_responses(result, 2, simulations=10, seed=1)).all()
    sz.write_report(result, tmp_path / "report.html")
    assert "~ exponential(1)" in (tmp_path / "report.html").read_text("utf-8")

    table = small.table()
    scored = sz.backtest(
        build, table, start=table.index[-1], horizon=1, draws=8, tune=10, seed=1, **QUIET
    )
    assert np.isfinite(scored["log_score"]).all()

    PARTS.remove(laplace.LaplaceShocks)
    with pytest.raises(ValueError, match=r"'LaplaceShocks'.*Import the module"):
        sz.forecast(result, 3)


def test_it_refuses_what_it_cannot_go_with(laplace):
    with pytest.raises(ValueError, match="a scale each"):
        small.model(
            shocks="laplace", unclassified=[], impact="block covariance", idiosyncratic="constant"
        )


def test_its_future_and_its_density_are_those_of_its_prior(laplace, rng):
    part = laplace.LaplaceShocks
    future = part.future.draw(None, Noise(rng), (1, 4000, 1, 1))
    assert stats.kstest(future.ravel(), "expon").pvalue > 0.001
    mixed, _ = integrate.quad(lambda x: stats.norm.pdf(1.3, 0, x**0.5) * np.exp(-x), 0, np.inf)
    assert part.log_density(1.3**2, 1) == pytest.approx(np.log(mixed))


def test_its_step_keeps_the_joint_distribution_and_a_wrong_one_does_not(laplace, monkeypatch):
    model = small.model(small.table(12), shocks="laplace", unclassified=[], priors=PRIORS)
    (step,) = (x for x in sz.steps(model).methods if x.label == "laplace_scale")
    replicates = Replicates(model, 300)
    assert replicates.drift(step, 1)[0] < LIMIT

    right = step.move
    monkeypatch.setattr(step, "move", lambda x, old: right(type(x)(2 * x.squares), old))
    assert replicates.drift(step, 1)[0] > LIMIT

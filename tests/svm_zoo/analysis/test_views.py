"""The habits of a user of ArviZ and of notebooks, under either version."""

import html
import re

import arviz as az
import cloudpickle
import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import pytest
from scipy import stats

import svm_zoo as sz
from svm_zoo.model.results import group
from tests import declared, small
from tests.results import short_fit

pytestmark = [pytest.mark.wide, pytest.mark.versioned]


IS_OLD = az.__version__.startswith("0.")


@pytest.fixture(scope="module")
def model():
    return small.model(unclassified=[])


@pytest.fixture(scope="module")
def result(model):
    result, quiet = short_fit(model, draws=60), {"model": model, "progressbar": False}
    pm.compute_log_likelihood(result, **quiet)
    pm.sample_posterior_predictive(result, extend_inferencedata=True, random_seed=1, **quiet)
    return result


def test_the_summary_has_the_parameters_by_label(fitted):
    table = sz.summary(fitted, round_to="none")
    assert not table.index.str.match(r"(h|eta|s|c|B0_free)\[").any()
    rho = fitted["posterior"]["rho"].sel(variable="rate")
    assert table.loc["rho[rate]", "mean"] == pytest.approx(float(rho.mean()))
    assert list(sz.summary(fitted, "rho", coords={"variable": "rate"}).index) == ["rho[rate]"]
    assert len(az.summary(sz.to_arviz(fitted), var_names=["rho"])) == 5
    with pytest.raises(ValueError, match="rho"):
        sz.summary(fitted, "rh0")


def test_the_view_copies_nothing_and_leaves_the_result(fitted):
    view = sz.to_arviz(fitted)
    assert np.shares_memory(view["posterior"]["B"].values, fitted["posterior"]["B"].values)
    assert "variable" in fitted["posterior"].dims


@pytest.mark.parametrize("plot", ["plot_trace", "plot_rank", "plot_forest", "plot_pair"])
def test_arviz_plots_the_view(result, plot):
    getattr(az, plot)(sz.to_arviz(result), var_names=["rho"])
    assert any(panel.has_data() for panel in plt.gcf().axes)


def test_arviz_checks_the_predictions(result):
    (az.plot_ppc if IS_OLD else az.plot_ppc_dist)(sz.to_arviz(result), var_names=["y"])
    assert any(panel.has_data() for panel in plt.gcf().axes)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_each_period_has_its_log_likelihood(result):
    draw, constants = group(result, "posterior").isel(chain=1, draw=7), result["constant_data"]
    data = small.table()[draw["variable"].to_numpy()].to_numpy()
    y = (data - constants["center"].to_numpy()) / constants["scale"].to_numpy()
    h = np.vstack([np.zeros((2, 2)), draw["h"]])
    B, A, mixing = draw["B"].to_numpy(), draw["A"].to_numpy(), np.linalg.inv(draw["B0"].values)
    expected = []
    for t in range(2, len(y)):
        mean = B[0] @ y[t - 1] + B[1] @ y[t - 2] + A[0] @ h[t] + A[1] @ h[t - 1]
        variances = np.exp(draw["eta"].to_numpy()[t - 2] + h[t, [0, 0, 1]])
        expected.append(stats.multivariate_normal.logpdf(y[t], mean, mixing * variances @ mixing.T))
    found = result["log_likelihood"]["y"]
    assert found.dims == ("chain", "draw", "time")
    assert found[1, 7].to_numpy() == pytest.approx(expected)
    assert az.loo(sz.to_arviz(result), pointwise=True).pareto_k.size == len(expected)


@pytest.mark.parametrize("variant", ["endogenous, 2, None", "missing"])
def test_other_kinds_of_model_have_one_too(variant):
    model = small.EVERY[variant](small.table())
    result = pm.compute_log_likelihood(short_fit(model), model=model, progressbar=False)
    for found in group(result, "log_likelihood").values():
        assert found.dims == ("chain", "draw", "time")
        assert np.isfinite(found).all()


def test_a_notebook_shows_a_users_terms_and_their_text_as_text():
    data = declared.economy("slump", 30)[0].rename(columns={"output": "<b>"})
    model = declared.slump(data, {"macro": ["<b>", "jobs"]}, lags=1)
    for shown in model, cloudpickle.loads(cloudpickle.dumps(model)):
        words = html.unescape(re.sub("<[^>]*>", "", shown._repr_html_()))
        assert re.search(r"A_slump[^\n]*h", words)
        assert "<b>" not in shown._repr_html_()
    assert "A_slump" in sz.steps(model)._repr_html_()


def test_a_notebook_shows_the_verdict_and_its_table(fitted):
    diagnosis = sz.diagnose(fitted)
    assert html.escape(diagnosis.verdict.splitlines()[0]) in diagnosis._repr_html_()
    assert "<th>rhat_95</th>" in diagnosis._repr_html_()

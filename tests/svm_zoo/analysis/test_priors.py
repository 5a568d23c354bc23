"""Draws from the prior go through the analysis."""

import warnings

import numpy as np
import pymc as pm
import pytest

import svm_zoo as sz
from tests import declared, small
from tests.svm_zoo.plots.test_journal import ANSWERS

pytestmark = [
    pytest.mark.wide,
    pytest.mark.versioned,
    pytest.mark.filterwarnings("ignore:.*(explosive|overflow)"),
]


def drawn(model, count=40, seed=1):
    with warnings.catch_warnings(action="error"):
        return pm.sample_prior_predictive(count, model=model, random_seed=seed)


@pytest.fixture(scope="module")
def prior():
    return drawn(small.model(), 200)


def test_the_responses_are_those_of_the_priors_parameters(prior):
    draw = prior["prior"].isel(chain=0, draw=3)
    impact = draw["A"][0].to_numpy() @ np.linalg.cholesky(draw["Sigma_h"].to_numpy())
    scale = prior["constant_data"]["scale"].to_numpy()
    assert sz.impulse_responses(prior, 0)[0, 3, 0].to_numpy() == pytest.approx(impact.T * scale)


def test_its_shocks_are_those_of_its_own_economy(prior):
    draw = {name: x.to_numpy()[0, 3] for name, x in prior["prior"].items()}
    h, y = draw["h"], prior["prior_predictive"]["y"].to_numpy()[0, 3]
    u = h[1] - draw["Phi"][0] @ h[0] - draw["Psi"][0] @ y[0]
    found = sz.uncertainty_shocks(prior).sel(time=prior["prior"]["time"][1])[0, 3].to_numpy()
    assert np.linalg.cholesky(draw["Sigma_h"]) @ found == pytest.approx(u)


def test_a_seed_fixes_the_draws():
    first, again, other = (drawn(small.model(), 3, seed)["prior"]["h"] for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)
    assert not np.allclose(first[0, 0], first[0, 1])


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ANSWERS)
def test_the_prior_is_drawn_alone_and_behind_the_posterior(prior, fitted, name):
    plot, ours, theirs = getattr(sz, f"plot_{name}"), *map(ANSWERS[name], (prior, fitted))
    assert plot(ours).axes[0].has_data()
    figure = plot({"prior": ours, "posterior": theirs})
    assert {x.get_text().partition(",")[0] for x in figure.legends[0].texts} == {
        "prior",
        "posterior",
    }


def test_a_users_variant_has_a_prior_and_a_report(tmp_path):
    model = declared.slump(declared.economy("slump", 30)[0], lags=1)
    prior = sz.load(drawn(model, 20), model)
    for panel in sz.plot_impulse_responses(sz.impulse_responses(prior, 2)).axes:
        for band in panel.collections:  # drawing one of 10²⁰ would never end
            assert np.ptp(band.get_paths()[0].vertices[:, 1]) < 1e4 * np.ptp(panel.get_ylim())
    page = sz.write_report(prior, tmp_path / "r.html", horizon=2).read_text("utf-8")
    assert "What the prior implies" in page


def test_a_bayes_factor_needs_a_posterior(prior):
    with pytest.raises(ValueError, match="posterior"):
        sz.bayes_factor(small.model(), prior)

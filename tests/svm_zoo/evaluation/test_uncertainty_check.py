"""Whether h is a volatility."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr

import svm_zoo as sz
from svm_zoo.analysis.draws import Draws
from svm_zoo.evaluation.uncertainty_check import without_effects
from svm_zoo.model.joint import statement_of
from svm_zoo.model.now import LOG_VARIANCE, MEAN, H
from svm_zoo.model.results import group
from svm_zoo.studies.report.verdict import verdict_on
from tests import small
from tests.results import agreeing, fit_of, short_fit

pytestmark = [pytest.mark.wide, pytest.mark.filterwarnings("ignore::UserWarning")]
SHORT = {"draws": 8, "tune": 4, "chains": 2, "seed": 1, "cores": 1, "progressbar": False}


def with_h(result, path):
    posterior = group(result, "posterior")
    noise = 1e-9 * np.random.default_rng(0).standard_normal(posterior["h"].shape[:2])
    noise = xr.DataArray(noise, dims=("chain", "draw"))
    moving = {name: x + noise for name, x in posterior.items() if x.dtype.kind == "f"}
    result["posterior"] = xr.DataTree(
        posterior.assign(moving | {"h": 0.01 * posterior["h"] + path})
    )
    return result


@pytest.fixture
def planted(rng):
    """A fit whose financial h is the series `credit`, one whose h is a volatility, and theirs."""
    model, plain = small.model(), small.model(in_mean="none", in_mean_lags=0)
    volatility = rng.standard_normal((28, 2))
    credit = small.table()["credit"].to_numpy()[2:]
    cycle = np.column_stack([volatility[:, 0], -credit])
    reference = with_h(agreeing(short_fit(plain)), volatility)
    results = [with_h(agreeing(), path) for path in (cycle, volatility + 3)]
    return [(x, sz.check_uncertainty(model, x, reference=reference)) for x in results]


def test_an_h_that_follows_a_series_is_named_with_that_series(planted, tmp_path):
    (_, check), (_, sound) = planted
    assert check["is_volatility"].to_numpy().tolist() == [True, False]
    assert check["tracks"].sel(block="financial") == "credit"
    assert check["tracking"].sel(block="financial") < -0.8
    assert "'financial' is not a volatility" in check.attrs["verdict"]
    assert sound["correlation"].to_numpy() == pytest.approx(1, abs=1e-3)
    table = pd.read_csv(sz.write_table(check, tmp_path / "check.csv"))
    assert list(table["is_volatility"]) == [True, False]
    titles = [x.get_title() for x in sz.plot_uncertainty_check(check).axes]
    assert ["not a volatility" in x for x in titles] == [False, True]


def test_a_reports_box_is_green_only_if_the_chains_agree_and_h_is_a_volatility(planted):
    (bad, check), (good, sound) = planted
    cases = (good, sound), (good, None), (bad, check), (fit_of("switching"), sound)
    verdicts = [verdict_on(Draws(x), sz.diagnose(x), given) for x, given in cases]
    assert [x.outcome for x in verdicts] == ["passed", "open", "failed", "failed"]
    assert "has not been checked" in verdicts[1].lines[-1]
    assert "chains agree" in verdicts[2].details[0]
    assert "fails its check" in verdicts[2].objection
    assert "not a volatility" in verdicts[2].details[-1]
    with pytest.raises(ValueError, match="of another fit"):
        sz.write_report(good, "unwritten.html", uncertainty_check=check)


def test_the_reference_is_the_model_with_no_effects_and_its_own_priors():
    options = {"priors": sz.Priors(stay_weight=3), "shocks": "student"}
    model = small.model(in_mean_zeros={"rate": "macro"}, **options)
    expected = small.model(in_mean="none", in_mean_lags=0, **options)
    assert without_effects(model).coords["setting"] == expected.coords["setting"]
    check = sz.check_uncertainty(model, short_fit(model), **SHORT)
    h = group(sz.fit(expected, **SHORT), "posterior")["h"].mean(("chain", "draw"))
    np.testing.assert_allclose(check["h_from_variances"], h)
    assert check.attrs["converged"] == 0


def test_a_users_term_loses_h_in_the_mean_alone():
    def mean(now):
        slopes = pm.Normal("a", 0, 0.3, dims="variable")
        return slopes * (now.h(0)[0] + now.x("rate", 1))

    def log_variance(now):
        return now.h(0)[0] * np.ones(2)

    blocks = {"all": ["output", "prices"]}
    model = sz.declare(small.table(), blocks, mean, log_variance, lambda now: 0.8 * now.h(1))
    statement = statement_of(without_effects(model))
    assert not statement.uses(MEAN, H)
    assert statement.uses(LOG_VARIANCE, H)
    assert statement.uses(MEAN, "outside")
    result = short_fit(model)
    assert np.isfinite(sz.check_uncertainty(model, result, **SHORT)["correlation"]).all()
    with model:
        pm.Potential("pull", -(model["a"] ** 2).sum())
    with pytest.raises(ValueError, match="pass that result as `reference`"):
        without_effects(model)


def test_a_model_customised_in_pymc_keeps_its_additions():
    with small.model() as model:
        pm.Normal("survey", model["h"][:, 0], 1, observed=np.zeros(28))
    reference = without_effects(model)
    assert "survey" in reference.named_vars
    assert not sz.impulse_responses(short_fit(reference), 1).any()


def test_what_cannot_be_checked_is_refused(fitted):
    with pytest.raises(ValueError, match="not a fit of this model"):
        sz.check_uncertainty(small.model(lags=1), fitted)
    with pytest.raises(ValueError, match="reference must be a fit of the model without h"):
        sz.check_uncertainty(small.model(), fitted, reference=fitted)
    with pytest.raises(ValueError, match="checks a latent h"):
        sz.check_uncertainty(small.EVERY["pvar"](small.table()), fit_of("pvar"))


@pytest.mark.slow
def test_on_six_us_series_h_is_a_volatility_by_default_and_not_under_tight_lags(real_data):
    data = sz.read_fred(real_data / "fred-md" / "2026-01-MD.csv").loc["1985":"2024"]
    blocks = {"macro": ["INDPRO", "PAYEMS", "UNRATE", "CPIAUCSL"], "financial": ["S&P 500", "BAA"]}
    run = SHORT | {"draws": 200, "tune": 250, "chains": 1}
    models = sz.svmvar(data, blocks), sz.svmvar(data, blocks, lags=2, priors=small.TIGHT_PRIORS)
    default, earlier = (sz.check_uncertainty(x, sz.fit(x, **run), **run) for x in models)
    assert default["is_volatility"].all()
    assert not earlier["is_volatility"].all()

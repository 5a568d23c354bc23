"""Tables that break other packages."""

import numpy as np
import pytest

import svm_zoo as sz
from tests import small

pytestmark = [pytest.mark.wide, pytest.mark.filterwarnings("ignore::UserWarning")]
DATA = small.table(120)


def fitted(data, **settings):
    model = small.model(data, **settings)
    return sz.fit(model, draws=25, tune=100, thin=2, chains=1, seed=1, progressbar=False)


def forecast_sd(result):
    """By variable. The analysis must be finite, too."""
    assert np.isfinite(sz.impulse_responses(result, 12)).all()
    assert np.isfinite(sz.volatility(result)).all()
    return sz.forecast(result, 1, seed=1).std(("chain", "draw", "time")).to_series()


def test_a_hundred_times_log_levels():
    data = 460 + (DATA - DATA.mean()).div(DATA.std()).add(0.3).cumsum()
    result = fitted(data, priors=sz.Priors(own_lag_mean=1))
    assert np.allclose(sz.forecast(result, 1, 1).median(("chain", "draw")), data[-1:], atol=2)
    assert forecast_sd(result).between(0.4, 3).all()


def test_one_variable():
    result = fitted(DATA, blocks={"only": ["rate"]}, unclassified=[])
    assert 5 < forecast_sd(result)["rate"] < 25


def test_more_regressors_than_periods():
    result = fitted(DATA[:30], lags=8)
    assert result["posterior"].sizes["time"] < 5 * 8
    assert (forecast_sd(result) / DATA.std()).between(0.2, 5).all()


def test_draws_need_not_be_a_multiple_of_thin():
    result = sz.fit(small.model(), draws=7, thin=3, tune=2, chains=1, seed=1, progressbar=False)
    assert result["posterior"].sizes["draw"] == 7


def test_a_series_that_is_constant_for_years_and_one_that_is_often_zero():
    data = DATA.assign(credit=DATA["credit"].where(DATA["credit"] > 2, 0.0))
    data.iloc[40:88, 1] = 0.25
    result = fitted(data)
    assert np.isfinite(forecast_sd(result)).all()
    volatility = sz.volatility(result).sel(variable="rate").median(("chain", "draw"))
    assert volatility[55:75].max() < volatility[:25].mean() / 4


def test_scales_far_apart_change_only_the_units():
    units = np.array([2.0**-30, 1, 2.0**40, 1, 1])  # about 1e-9 and 1e12, with no rounding
    assert np.allclose(forecast_sd(fitted(DATA * units)) / units, forecast_sd(fitted(DATA)))


@pytest.mark.parametrize("shocks", ["normal", "student"])
def test_an_outlier_of_25_sigma_does_not_spread(shocks):
    data = DATA.copy()
    data.iloc[60, 0] = 25
    assert (forecast_sd(fitted(data, shocks=shocks)) / DATA.std()).between(0.3, 4).all()


def test_a_singular_matrix_is_reported_with_its_step_and_its_likely_causes(monkeypatch):
    model = small.model()
    step = sz.steps(model)
    monkeypatch.setattr(step.methods[0], "move", lambda *_: np.linalg.cholesky(np.zeros((2, 2))))
    with pytest.raises(ValueError, match=r"step for B.* singular.*leave it out") as caught:
        sz.fit(model, step=step, draws=1, tune=0, chains=1, progressbar=False)
    assert not isinstance(caught.value, np.linalg.LinAlgError)

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import svm_zoo as sz
from svm_zoo.data import calendar
from svm_zoo.evaluation.predictive import moments
from svm_zoo.model.laws import Noise
from svm_zoo.model.results import group
from tests import small
from tests.monte_carlo import LIMIT, errors
from tests.results import STRONG, check_conditioning, first_origin, fit_of, repeated, strong

pytestmark = pytest.mark.wide


ENDOGENOUS = "endogenous, 2, None"


def test_a_forecast_has_real_dates_and_follows_its_seed():
    result = strong("switching", 3)
    paths = sz.forecast(result, 2, seed=1)
    assert paths.dims == ("chain", "draw", "time", "variable")
    assert list(paths.get_index("time")) == list(pd.to_datetime(["2002-07", "2002-08"]))
    assert paths.equals(sz.forecast(result, 2, seed=1))
    assert not paths.equals(sz.forecast(result, 2, seed=2))


@pytest.mark.parametrize("frequency", ["YS", "QS", "QS-DEC", "MS", "W-FRI", "D", "B", "h"])
def test_dates_go_on_at_their_own_pace(frequency):
    dates = pd.date_range("2001-01-01", periods=30, freq=frequency)
    assert list(calendar.following(dates[:20], 10)) == list(dates[20:])
    assert calendar.locate("x", dates[7] + pd.Timedelta(minutes=5), dates) == 7
    assert list(calendar.following(pd.Index([3, 5, 7]), 2)) == [9, 11]


def test_the_future_states_follow_their_laws(rng):
    P = [[0.9, 0.1], [0.3, 0.7]]
    values = {"m": 1, "rho": 0.5, "sigma2": 0.09, "eta": 3, "s": 1, "P": P, "nu": 7}
    origin = first_origin(repeated(fit_of("student"), **values), 2)
    future = origin.draw_future(20_000, Noise(rng))
    eta, s = future.series["eta"][0], future.series["s"][0]
    assert errors(eta, [[2], [1.5]]).max() < LIMIT
    assert errors((eta[:, 1] - 1.5) ** 2, 0.09 * 1.25).max() < LIMIT
    assert errors(s, [[0.7, 0.7], [0.52, 0.52]]).max() < LIMIT
    shocks = (origin.root_tails(future) * future.z).ravel()
    assert stats.kstest(shocks, stats.t(7).cdf).pvalue > 1e-4


@pytest.mark.parametrize("variant", STRONG)
def test_the_scores_gaussian_parts_standardise_the_paths(variant, rng):
    origin = first_origin(strong(variant), 3)
    future = origin.draw_future(20_000, Noise(rng))
    walk, width = origin.run(future), future.z.shape[3] + (variant == ENDOGENOUS)
    paths = walk.values[0]
    mean, variance = (part[0, ..., :width] for part in moments(origin, future, walk))
    z = (paths[..., :width] - mean) / np.sqrt(variance)
    assert max(errors(z, 0).max(), errors(z**2, 1).max(), errors(z * mean, 0).max()) < LIMIT


def test_a_scenario_moves_the_mean_by_the_response():
    result = strong("switching", 1500)
    plain, shocked = (sz.forecast(result, 4, 1, shocks=x) for x in (None, {"macro": [None, -2]}))
    effect = (shocked - plain).values[0]
    assert not effect[:, 0].any()
    expected = -2 * sz.impulse_responses(strong("switching"), 2).sel(shock="macro").values[0, 0]
    assert errors(effect[:, 1:], expected).max() < LIMIT


def test_estimated_shocks_can_be_added_after_an_earlier_origin():
    result = strong("switching", 2, Psi=0)
    window = sz.uncertainty_shocks(result).sel(time=slice("2001-03", "2001-04"))
    plain, shocked = (
        sz.forecast(result, 4, 1, shocks=x, origin="2001-01", of="h") for x in (None, window)
    )
    responses = sz.impulse_responses(result, 1, of="h").values[0, 0]
    expected = np.einsum("tk,tkb->b", window.values[0, 0, ::-1], responses)
    assert (shocked - plain).sel(time="2001-04-01").values[0, 1] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("variant", "column"), [*((variant, 0) for variant in STRONG), (ENDOGENOUS, 2)]
)
def test_a_conditional_forecast_is_the_plain_one_among_paths_that_meet_it(variant, column, rng):
    check_conditioning(strong(variant), column, rng)


def test_conditions_by_date_hold_jointly_and_in_the_datas_units():
    result = strong(ENDOGENOUS, 3)
    dates = pd.period_range("2002-08", periods=2, freq="M")
    table = pd.DataFrame({"rate": [5.5, 6.0], "credit": [np.nan, 3.0]}, dates)
    y, h = (sz.forecast(result, 4, 1, conditions=table, of=of) for of in "yh")
    assert np.allclose(h[0, :, 1:3, 0], [5.5, 6.0])
    assert np.allclose(y.sel(variable="credit")[0, :, 2], 3)


def test_conditions_that_few_paths_can_meet_are_reported():
    with pytest.warns(UserWarning, match="Raise `candidates`"):
        sz.forecast(strong("switching", 5), 2, 1, conditions={"prices": [-1, 20]})


def test_exogenous_regressors_need_their_future_in_the_datas_units():
    result, scale = repeated(fit_of("learned, with zeros"), C=0.5, B=0, A=0), small.table().std()
    low, high = (sz.forecast(result, 1, 1, exogenous={"credit": x}) for x in (0, 2))
    assert (high - low).values.ravel() == pytest.approx(scale.values[:4] / scale["credit"])
    with pytest.raises(ValueError, match="'credit' has no value at 2002-08-01"):
        sz.forecast(result, 2, exogenous={"credit": [1]})


def test_explosive_draws_are_counted_kept_and_left_out_only_on_request():
    result = strong("switching", 5)
    posterior = group(result, "posterior").copy(deep=True)
    posterior["B"] = posterior["B"].where(posterior["draw"] != 1, 5.0)
    result["posterior"] = xr.DataTree(posterior)
    with pytest.warns(UserWarning, match="1 of 5 (draws are explosive|paths overflow)") as caught:
        paths = sz.forecast(result, 400, 1)
    assert len(caught) == 2
    assert paths["explosive"].values.tolist() == [[0, 1, 0, 0, 0]]
    with pytest.warns(UserWarning, match="Only 4 of 5 draws are left"):
        stable = sz.stable_draws(result)
    assert sz.forecast(stable, 400, 1).notnull().all()
    with pytest.raises(ValueError, match="Only 0 of 1"):
        sz.stable_draws(strong("switching", B=5))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"conditions": {"price": [1]}}, "Did you mean 'prices'"),
        ({"conditions": {"prices": [1, 2, 3]}}, "3 values, and the horizon is 2"),
        ({"conditions": {"prices": ["high"]}}, "finite numbers"),
        ({"conditions": [1, 2]}, "must map names"),
        ({"conditions": {"prices": pd.Series({"2009-01": 1})}}, "from 2002-07-01 to 2002-08-01"),
        ({"conditions": {"prices": 1}, "shocks": {"macro": 1}}, "not both"),
        ({"shocks": {"oil": 1}}, "The choices are 'macro', 'financial', 'output'"),
        ({"exogenous": {"oil": 1}}, "no exogenous regressors"),
        ({"origin": "soon"}, "origin must be a date from 2000-03-01"),
        ({"of": "x"}, "Unknown of 'x'"),
    ],
)
def test_bad_forecast_settings_are_named(fitted, settings, message):
    with pytest.raises(ValueError, match=message):
        sz.forecast(fitted, 2, **settings)

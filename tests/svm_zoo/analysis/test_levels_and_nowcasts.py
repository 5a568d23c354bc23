import numpy as np
import pandas as pd
import pytest

import svm_zoo as sz
from tests import small

pytestmark = [pytest.mark.wide, pytest.mark.filterwarnings("ignore::UserWarning")]
QUICK = {"draws": 8, "tune": 20, "chains": 2, "cores": 1, "seed": 1, "progressbar": False}
CODES = dict(zip("abcdefg", range(1, 8), strict=True))


@pytest.fixture(scope="module")
def raw():
    steps = np.random.default_rng(0).normal(0, 0.01, (40, 7))
    dates = pd.period_range("2000-01", periods=40, freq="M")
    table = pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), dates, list(CODES))
    table.iloc[-2:, 1:] = np.nan
    return table


@pytest.fixture(scope="module")
def result(raw):
    data = 100 * sz.transform(raw, CODES)["2000-06":]
    return sz.fit(sz.svmvar(data, {"all": list(CODES)}, lags=1), **QUICK)


def test_levels_transform_back_into_the_nowcasts_and_forecasts(raw, result):
    def draw(levels):
        parts = sz.nowcast(result, levels=levels), sz.forecast(result, 3, 1, levels=levels)
        return np.vstack([part[1, 5] for part in parts])

    path = pd.DataFrame(np.vstack([raw[:-2], draw(True)]), columns=raw.columns)
    assert 100 * sz.transform(path, CODES)[-5:].to_numpy() == pytest.approx(draw(False))


def test_a_nowcast_keeps_what_was_observed(raw, result):
    found = sz.nowcast(result)
    assert found["missing"].sum("time").values.tolist() == [0] + [2] * 6
    assert np.allclose(found.sel(variable="a"), 100 * raw["a"][-2:])
    assert (found.sel(variable="b").std("draw") > 0).all()


def test_responses_in_levels_are_cumulated_as_often_as_the_data_were_differenced(result):
    expected, found = sz.impulse_responses(result, 4), sz.impulse_responses(result, 4, levels=True)
    for names in "ad", "be", "cfg":
        assert np.allclose(found.sel(variable=list(names)), expected.sel(variable=list(names)))
        expected = expected.cumsum("horizon")


def test_a_column_changed_after_its_transformation_is_not_undone(raw):
    data = sz.transform(raw, CODES)
    data["e"] = data["e"] ** 2
    result = sz.fit(sz.zoo.homoskedastic_var(data, ["b", "e"], lags=1), **QUICK)
    with pytest.warns(UserWarning, match="No transformation is known for 'e'"):
        found = sz.forecast(result, 2, 1, levels=True)
    assert np.array_equal(found.sel(variable="e"), sz.forecast(result, 2, 1).sel(variable="e"))


def test_what_a_result_cannot_give_is_named(fitted):
    with pytest.raises(ValueError, match="remember no transformation"):
        sz.forecast(fitted, 2, levels=True)
    with pytest.raises(ValueError, match="no missing value"):
        sz.nowcast(fitted)


def test_a_nowcast_learns_from_the_series_that_are_in(rng):
    common = rng.standard_normal((150, 1))
    data = pd.DataFrame(common + 0.1 * rng.standard_normal((150, 2)), columns=["early", "late"])
    hidden = data.assign(late=data["late"].mask(data.index % 10 == 9))
    model = sz.zoo.homoskedastic_var(hidden, lags=1)
    found = sz.nowcast(sz.fit(model, **QUICK | {"draws": 50})).sel(variable="late")
    assert (found.mean(("chain", "draw")) - data["late"][9::10].to_numpy()).std() < 0.25


def test_a_late_start_is_trimmed_aloud_and_holes_are_counted():
    data = small.table()
    data.iloc[[0, 1, 3, 9], 1] = np.nan
    with pytest.warns(UserWarning, match="missing|Missing") as caught:
        model = small.model(data)
    trimmed, sampled = (str(x.message) for x in caught if x.category is UserWarning)
    assert "first 4 rows are left out, and the sample starts at 2000-05" in trimmed
    assert "unknowns: 1, from 2000-10" in sampled
    assert model.coords["y_entry"] == ("2000-10-01 | rate",)
    with pytest.raises(ValueError, match=r"'rate' has missing values at 2000-10.*must be complete"):
        small.model(data, unclassified=[], exogenous=["rate"])


def test_refits_take_holes_and_late_starts():
    data = small.table()[["output", "rate"]]
    data.iloc[[0, 1, 27], 1] = np.nan

    def build(table):
        return sz.zoo.homoskedastic_var(table, lags=1)

    scores = sz.backtest(build, data, "2002-04", **QUICK)["log_score"]
    assert np.isnan(scores).sum() == 1
    assert np.isfinite(sz.marginal_likelihood(build, data, "2002-05", **QUICK)["mc_error"])
    with pytest.raises(ValueError, match="'rate' is missing at 2002-04"):
        sz.marginal_likelihood(build, data, "2002-03", **QUICK)

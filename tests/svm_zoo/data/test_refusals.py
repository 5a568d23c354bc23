import warnings

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import svm_zoo as sz
from svm_zoo.data import calendar
from tests import small


def with_cell(value):
    data = small.table().astype({"rate": object})
    data.loc[pd.Period("2000-08"), "rate"] = value
    return data


DATA = small.table()
BAD_TABLES = {
    "'rate' is constant": DATA.assign(rate=0.1),
    "'returns' is a duplicate of 'output'": DATA.assign(returns=3 - 2 * DATA["output"]),
    "'credit' is exactly collinear with 'rate', 'prices'": DATA.assign(
        credit=DATA["rate"] - DATA["prices"]
    ),
    "column name 'rate' is a duplicate": pd.concat([DATA, DATA[["rate"]] ** 2], axis=1),
    "'rate' holds text at 2000-08: 'n.a.'": with_cell("n.a."),
    "'rate' holds infinity at 2000-08": with_cell(-np.inf),
    "'rate' has no values": DATA.assign(rate=np.nan),
    "'rate' is missing in most periods": DATA.assign(rate=DATA["rate"][:10]),
    "starts from 2 complete rows in a row": DATA.assign(rate=DATA["rate"][::2]),
    "For a quarterly variable, set aggregates": DATA.assign(rate=DATA["rate"][::3]),
    "'rate' follows exactly from its own past": DATA.assign(rate=np.arange(30)),
    "'credit' from 'rate'. Leave out 'credit'": small.table(60).assign(
        credit=lambda x: x["rate"].diff().fillna(1).astype("float32")
    ),
    "'credit' from 'output', 'prices'": small.table(60).assign(
        credit=lambda x: (x["output"].shift(2) + x["prices"].shift()).fillna(1)
    ),
    r"'rate' repeats one value, 0, in 20 of 30.*exogenous=\['rate'\]": DATA.assign(
        rate=DATA["rate"] * (np.arange(30) % 3 == 0)
    ),
    "'rate' repeats its last value in 24": DATA.assign(rate=DATA["rate"][::5]).ffill(),
    "date 2000-04 is a duplicate": pd.concat([DATA, DATA[3:4]]),
    "2000-04 is missing": DATA.drop(DATA.index[3]),
    "between 2000-05 and 2000-07": DATA.drop(DATA.index[5]).to_timestamp(),
    "between 2 and 4": DATA.reset_index(drop=True).drop(3),
    "Too few rows: the data have 6": DATA[:6],
    "Too few rows: the data have 0": DATA[:0],
    "Cannot read 'spring' as a date": DATA.set_axis(["spring"] * 30),
    "must be a pandas DataFrame": DATA.to_numpy(),
    "rows=20001 is past the limit": pd.DataFrame(0.0, range(20_001), DATA.columns),
}
BAD_SETTINGS = {
    "Unknown column 'ouptut'. Did you mean 'output'": {
        "blocks": {"a": ["ouptut"], "b": ["prices"]}
    },
    "'output' is listed in both 'a' and 'b'": {"blocks": {"a": ["output"], "b": ["output"]}},
    "'output' is listed in both 'macro' and 'unclassified'": {"unclassified": ["output"]},
    "Block 'b' has no fixed member": {"blocks": {"a": ["output"], "b": []}},
    "one block there is nothing to classify": {"blocks": {"a": ["output"]}},
    "blocks must map": {"blocks": ["output"]},
    "number of blocks": {"blocks": {}},
    "Did you mean 'triangular'": {"impact": "triangle"},
    "Did you mean 'switching'": {"classification": "switch"},
    "'fixed' leaves no block for 'credit'": {"classification": "fixed"},
    "lags must be a whole number": {"lags": -1},
    "in_mean_lags must be a whole number": {"in_mean_lags": 1.5},
    "feedback_lags=100 is past the limit": {"feedback_lags": 100},
    "priors must be a Priors": {"priors": {"stay_weight": 3}},
    "own_lag_mean: 'price'. Did you mean 'prices'": {
        "priors": sz.Priors(own_lag_mean={"price": 1})
    },
}


@pytest.mark.parametrize("message", [*BAD_TABLES, *BAD_SETTINGS])
def test_bad_input_is_named_and_leaves_the_model_untouched(message):
    with pm.Model() as model, pytest.raises(ValueError, match=message):
        small.model(BAD_TABLES.get(message), **BAD_SETTINGS.get(message, {}))
    assert not model.named_vars


@pytest.mark.parametrize("value", [0, -1, np.nan, np.inf, "0.1", None, [1, 2]])
def test_a_bad_prior_is_named(value):
    with pytest.raises(ValueError, match="own_lag_variance"):
        sz.Priors(own_lag_variance=value)


def test_a_second_svmvar_in_one_model_is_refused():
    with small.model(), pytest.raises(ValueError, match="already holds"):
        small.model()


def test_unused_columns_may_hold_anything():
    model = small.model(DATA.assign(note="text", empty=np.nan))
    assert model.coords["variable"] == tuple(DATA.columns)


@pytest.mark.parametrize(
    "data",
    [
        DATA[::-1],
        DATA.to_timestamp(how="end"),
        DATA.to_timestamp().reset_index(names="when"),
        DATA.set_axis(DATA.index.astype(str)).reset_index(names="Date"),
        DATA.set_axis(DATA.index.year * 100 + DATA.index.month),
    ],
    ids=["descending", "month ends", "date column", "text column", "yyyymm"],
)
def test_dates_in_other_forms_give_the_same_model(data):
    model, expected = small.model(data), small.model()
    assert model.coords["time"] == expected.coords["time"]
    assert np.array_equal(model["y_data"].get_value(), expected["y_data"].get_value())


def test_trading_days_are_not_gaps():
    days = pd.bdate_range("2020-01-01", periods=31).delete(12)
    assert len(small.model(DATA.set_axis(days)).coords["time"]) == 28


def test_levels_get_a_warning_unless_the_prior_expects_them():
    data = small.table(300)
    data["prices"] = np.exp((0.01 + data["output"] / 100).cumsum())
    with pytest.warns(UserWarning, match="untransformed levels: 'prices'.*differences"):
        small.model(data)
    with warnings.catch_warnings(action="error", category=UserWarning):
        small.model(data, priors=sz.Priors(own_lag_mean={"prices": 1}))


def test_a_long_stay_at_one_value_gets_a_warning():
    data = small.table(100)
    with pytest.warns(UserWarning, match="'rate' repeats one value, 0, in 30 of 100.*may fall"):
        small.model(data.assign(rate=data["rate"] * (np.arange(100) >= 30)))


def test_seasonal_dummies_are_collinear_only_beside_an_intercept():
    seasons = {f"q{k}": 1.0 * (np.arange(30) % 4 == k) for k in range(4)}
    options = {"exogenous": list(seasons), "scaling": "none"}
    assert "C" in small.model(DATA.assign(**seasons), intercept=False, **options).named_vars
    with pytest.raises(ValueError, match=r"'q3' is exactly collinear with .* and a constant"):
        small.model(DATA.assign(**seasons), intercept=True, **options)


def test_weekly_data_may_close_early_for_a_holiday_and_go_on_by_whole_weeks():
    weeks = pd.date_range("2021-01-08", periods=31, freq="7D")
    closes = weeks - pd.to_timedelta([{12: 1, 20: 4, 29: 1}.get(i, 0) for i in range(31)], "D")
    time = pd.DatetimeIndex(small.model(DATA.set_axis(closes[:30])).coords["time"])
    assert list(time) == list(closes[2:30])
    assert calendar.following(time, 1)[0] == weeks[30]
    with pytest.raises(ValueError, match="2021-02-12 is missing"):
        small.model(DATA.set_axis(closes.delete(5)))


@pytest.mark.parametrize(
    "call",
    [
        lambda _: sz.simulate_economy(periods=10**9),
        lambda _: sz.simulate_economy(block_size=10**5),
        lambda _: sz.fit(small.model(), chains=10**7),
        lambda x: sz.forecast(x, 2, conditions={"rate": [1]}, candidates=10**9),
        lambda x: sz.forecast(x, 2000, conditions={"rate": [1] * 2000}),
        lambda x: sz.forecast(x, 200, conditions={"rate": [1] * 200}, candidates=10**4),
        lambda x: sz.generalised_responses(x, 2, simulations=10**9),
    ],
)
def test_a_size_past_its_limit_is_refused_before_it_is_paid_for(fitted, call):
    with pytest.raises(ValueError, match="past the limit"):
        call(fitted)

import numpy as np
import pandas as pd
import pytest

import svm_zoo as sz


def test_all_seven_transformations():
    x = np.array([1.0, 2, 6, 12])
    table = sz.transform(pd.DataFrame(dict.fromkeys(range(1, 8), x)), {i: i for i in range(1, 8)})
    assert list(table.index) == [2, 3]
    assert table.loc[3].to_numpy() == pytest.approx([12, 6, 2, *np.log([12, 2, 2 / 3]), -1])


def test_the_log_of_a_non_positive_value_is_refused():
    data = pd.DataFrame({"rate": [1, 0, 2]}, pd.period_range("2000-01", periods=3, freq="M"))
    with pytest.raises(ValueError, match="'rate' is 0 at 2000-02: cannot take the log"):
        sz.transform(data, {"rate": "log difference"})


def test_trading_days_remember_their_levels_after_a_slice(rng):
    days = pd.bdate_range("2020-01-01", periods=40)
    prices = pd.DataFrame({"price": np.exp(rng.normal(size=40))}, days)
    model = sz.svmvar(sz.transform(prices, {"price": 5})[12:], {"all": ["price"]}, lags=1)
    assert np.array_equal(model["levels"].get_value(), prices[11:])

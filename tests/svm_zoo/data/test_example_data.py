import numpy as np
import pytest
from statsmodels.datasets import macrodata

import svm_zoo as sz
from svm_zoo.data.preparing.transformations import origins


def test_the_quarterly_table_is_complete_and_shows_the_crisis():
    data = sz.example_data()
    assert (str(data.index[0]), str(data.index[-1])) == ("1959Q2", "2009Q3")
    assert data.notna().all(axis=None)
    assert str(data["spread"].idxmax()) == "2008Q4"
    gdp = macrodata.load_pandas().data["realgdp"]
    assert data["output"].sum() == pytest.approx(100 * np.log(gdp.iloc[-1] / gdp.iloc[0]))


def test_a_selection_remembers_its_transformations():
    data = sz.example_data().loc["1985":, ["output", "spread"]]
    found = origins(data, data)
    assert list(found.codes) == [5, 2]
    assert list(found.factors) == pytest.approx([100, 1])


def test_the_months_add_up_to_the_quarters():
    months = sz.example_data("monthly")["stocks"]
    assert str(months.loc["1960":].idxmin()) == "1987-10"
    quarter = sz.example_data().loc["1987Q4", "stocks"]
    assert months.loc["1987-10":"1987-12"].sum() == pytest.approx(quarter)


def test_another_frequency_is_refused_by_name():
    with pytest.raises(ValueError, match="frequency"):
        sz.example_data("weekly")

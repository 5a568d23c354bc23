"""Columns, blocks and dates that are labelled in unusual ways."""

import numpy as np
import pandas as pd
import pytest

import svm_zoo as sz
from tests import small

pytestmark = [pytest.mark.wide, pytest.mark.filterwarnings("ignore:The chains")]
RUN = {"draws": 8, "tune": 10, "chains": 2, "cores": 1, "seed": 1, "progressbar": False}
DATA = small.table().iloc[:, :3]
LABELS = {
    "levels": pd.MultiIndex.from_tuples([("US", "y"), ("US", "r"), ("CA", "y")]),
    "mixed": pd.Index([1, "a", 2.5]),
    "objects": pd.Index([frozenset("a"), None, pd.Period("2020Q1")]),
}


@pytest.mark.parametrize("kind", LABELS)
def test_any_hashable_label_fits_is_stored_and_names_its_column(kind, tmp_path):
    data = sz.transform(DATA.set_axis(LABELS[kind], axis=1), {LABELS[kind][0]: "difference"})
    first, second, third = LABELS[kind]

    def build(table):
        return sz.svmvar(table, {"a": [first, second], "b": [third]}, lags=1)

    result = sz.fit(build(data), store=tmp_path / "run", **RUN)
    path = sz.forecast(result, 2, 1, conditions={first: [7.0]})
    np.testing.assert_allclose(path.isel(time=0).sel(variable=str(first)), 7)
    assert sz.impulse_responses(result, 2, [third], shocks=[first]).sizes["variable"] == 3
    assert sz.resume(tmp_path / "run", draws=9, cores=1)["posterior"].sizes["draw"] == 9
    sz.write_report(result, tmp_path / "page.html", levels=True, names={first: "Output"})
    scores = sz.backtest(build, data, "2002-06", **RUN)
    np.testing.assert_allclose(scores["actual"].squeeze(), data.iloc[-1])


def test_a_variable_that_shares_its_blocks_name_keeps_its_own_shock():
    same, other = (
        sz.fit(sz.svmvar(DATA, {name: list(DATA)}, lags=1), **RUN) for name in ("rate", "all")
    )
    expected = sz.impulse_responses(other, 2, shocks=["all", "rate"])
    found = sz.impulse_responses(same, 2, shocks=["rate", "rate (variable)"])
    np.testing.assert_array_equal(found, expected)
    with pytest.warns(UserWarning, match="both a block and a variable"):
        sz.impulse_responses(same, 2, shocks=["rate"])


def test_a_result_knows_its_fiscal_quarters(tmp_path):
    data = DATA.set_axis(pd.period_range("2000Q1", periods=30, freq="Q-MAR"))
    sz.fit(sz.svmvar(data, {"all": list(data)}, lags=1), store=tmp_path, **RUN)
    path = sz.forecast(sz.load(tmp_path), 2, 1, origin="2005Q1", conditions={"rate": {"2005Q3": 7}})
    assert list(path.get_index("time").to_period("Q-MAR").astype(str)) == ["2005Q2", "2005Q3"]
    np.testing.assert_allclose(path.sel(variable="rate").isel(time=1), 7)

import numpy as np
import pytest
from scipy import stats

import svm_zoo as sz
from svm_zoo.analysis.units import HISTORY
from svm_zoo.model.results import with_one_draw
from tests import small
from tests.results import fit_of, repeated, strong

pytestmark = [
    pytest.mark.wide,
    pytest.mark.filterwarnings("ignore:.*explosive", "ignore:These series look like"),
]


def autoregression(data, rho, sd):
    model = sz.zoo.homoskedastic_var(data, ["output"], lags=1, scaling="none")
    return repeated(with_one_draw(model), 100, B=rho, c=0, eta=2 * np.log(sd))


def test_an_autoregression_has_its_closed_form():
    data, rho = small.table(), 0.6
    found = sz.growth_at_risk(
        autoregression(data, rho, 0.5), "output", 2, [0.05, 0.5], simulations=40_000, seed=1
    )
    mean, sd = data["output"].to_numpy()[1:] * (rho + rho**2) / 2, 0.25 * np.hypot(1 + rho, 1)
    assert np.allclose(found, mean[:, None] + sd * stats.norm.ppf([0.05, 0.5]), atol=0.025)
    assert found.encoding[HISTORY][0]["output"].iloc[0] == pytest.approx(data["output"][2:4].mean())
    assert "In sample" in found.attrs["method"]


@pytest.mark.parametrize("variant", ["switching", "level with feedback", "endogenous, 2, None"])
def test_each_date_has_the_quantile_of_the_forecast_from_it(variant):
    result, dates = strong(variant, 6000), ["2000-09", "2001-08", "2002-06"]
    found = sz.growth_at_risk(result, "output", 3, 0.2, dates=dates, seed=1)
    assert found.dims == ("time",)
    for date, value in zip(dates, found.to_numpy(), strict=True):
        paths = sz.forecast(result, 3, 2, origin=date).sel(variable="output").mean("time")
        assert (paths < value).mean() == pytest.approx(0.2, abs=0.033)  # 4.5 standard errors


@pytest.mark.parametrize("code", ["log", "log difference", "second log difference"])
def test_growth_is_that_of_the_levels_however_they_were_transformed(code):
    levels = np.exp(small.table()[["output"]].cumsum() / 10)
    result = autoregression(
        sz.transform(levels, {"output": code}, scale={"output": 100}), 0.7, 1e-6
    )
    found = sz.growth_at_risk(result, "output", 3, seed=1)
    end = sz.forecast(result, 3, 1, origin="2001-02", levels=True)[0, 0, -1, 0]
    logs = np.log(levels["output"])
    expected = 100 * (np.log(float(end)) - logs["2001-02"]) / 3
    assert found.sel(time="2001-02-01") == pytest.approx(expected, abs=1e-4)
    outcome = found.encoding[HISTORY][0].loc["2001-02-01", "output"]
    assert outcome == pytest.approx(100 * (logs["2001-05"] - logs["2001-02"]) / 3)
    assert sz.units_of(found) == {"output": "change, %"}


def test_dates_end_where_the_regressors_do():
    found = sz.growth_at_risk(fit_of("learned, with zeros"), "output", 4, simulations=20)
    assert str(found.get_index("time")[-1].date()) == "2002-02-01"


def test_the_figure_and_the_table_take_one_quantile_or_several(fitted, tmp_path):
    one, two = (sz.growth_at_risk(fitted, "rate", 2, q, simulations=80) for q in (0.1, [0.1, 0.9]))
    (panel,) = sz.plot_growth_at_risk({"a": one, "b": two}, recessions="NBER").axes
    labels = [x.get_label() for x in panel.lines][:4]
    assert labels == ["outcome", "a, 10% quantile", "b, 10% quantile", "b, 90% quantile"]
    assert np.allclose(sz.plot_growth_at_risk(one).axes[0].lines[1].get_ydata(), one)
    assert "growth_at_risk" in sz.write_table(two, tmp_path / "x.csv").read_text("utf-8")
    with pytest.raises(ValueError, match="quantile is a probability"):
        sz.growth_at_risk(fitted, "rate", 2, 5)

"""Whatever xarray has done to a result, an analysis gives the right numbers or says why not."""

import pickle
from functools import partial

import numpy as np
import pytest
import xarray as xr

import svm_zoo as sz
from svm_zoo.model.results import group
from tests import small
from tests.results import GROUPS, short_fit

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ANALYSES = {
    "uncertainty": sz.uncertainty,
    "classification": sz.classification,
    "volatility": sz.volatility,
    "share": sz.common_volatility_share,
    "shocks": sz.uncertainty_shocks,
    "responses": partial(sz.impulse_responses, horizon=3, levels=True),
    "variances": partial(sz.variance_decomposition, horizon=3),
    "history": sz.historical_decomposition,
    "forecast": partial(sz.forecast, horizon=3, seed=1, levels=True),
    "nowcast": partial(sz.nowcast, levels=True),
}


@pytest.fixture(scope="module")
def whole():
    raw = small.table(40).cumsum()
    raw.iloc[-1, 0] = np.nan
    return short_fit(small.model(sz.transform(raw, dict.fromkeys(raw, 2)), shocks="student"))


def changed(result, change, names=GROUPS):
    groups = {name: group(result, name) for name in GROUPS}
    return xr.DataTree.from_dict(groups | {name: change(groups[name]) for name in names})


def selected(result, names=GROUPS, **where):
    return changed(result, lambda x: x.sel({k: v for k, v in where.items() if k in x.dims}), names)


@pytest.mark.parametrize("names", [GROUPS, ["posterior"]], ids=["all", "posterior"])
@pytest.mark.parametrize(
    "dims", [["variable"], ["block"], ["time"], ["regressor", "other_block", "lag", "unclassified"]]
)
def test_another_order_changes_no_answer(whole, dims, names):
    result = selected(whole, names, **dict.fromkeys(dims, slice(None, None, -1)))
    for analyse in ANALYSES.values():
        expected = analyse(whole)
        found = analyse(result).sel({dim: expected[dim] for dim in expected.dims})
        xr.testing.assert_allclose(found, expected)


def test_late_periods_give_the_same_forecast_and_refuse_what_needs_earlier_ones(whole):
    late = selected(whole, time=slice("2002-01", None))
    for name in "forecast", "responses", "nowcast":
        xr.testing.assert_allclose(ANALYSES[name](late), ANALYSES[name](whole))
    for name in "volatility", "classification", "uncertainty":
        xr.testing.assert_allclose(
            ANALYSES[name](late), ANALYSES[name](whole).sel(time=slice("2002-01", None))
        )
    for name in "shocks", "history":
        with pytest.raises(ValueError, match=r"selected away.*select from the answer"):
            ANALYSES[name](late)


def test_early_periods_forecast_as_from_that_origin(whole):
    found = sz.forecast(selected(whole, time=slice("2002-01")), 3, 1, levels=True)
    xr.testing.assert_allclose(found, sz.forecast(whole, 3, 1, levels=True, origin="2002-01"))
    with pytest.raises(ValueError, match="selected away"):
        sz.forecast(selected(whole, time=slice(None, None, 2)), 3)


@pytest.mark.parametrize("drop", [True, False])
def test_one_chain_or_one_draw_is_analysed_as_it_is(whole, drop):
    expected = sz.impulse_responses(whole, 3)
    for where in {"chain": 1}, {"chain": 1, "draw": 4}:
        one = changed(whole, partial(xr.Dataset.sel, **where, drop=drop), ["posterior"])
        assert np.allclose(sz.impulse_responses(one, 3).squeeze(), expected.sel(where))
        assert sz.forecast(one, 2).notnull().all()
        assert not sz.diagnose(one).converged


@pytest.mark.parametrize(
    "where",
    [{"variable": ["rate", "output"]}, {"variable": "rate"}, {"block": ["macro"]}, {"lag": [1]}],
)
def test_a_subset_of_the_equations_is_refused(whole, where):
    part = selected(whole, **where)
    for name in "responses", "forecast", "history":
        with pytest.raises(ValueError, match="select from the answer"):
            ANALYSES[name](part)
    assert np.allclose(
        sz.uncertainty(part), sz.uncertainty(whole).sel(block=where.get("block", slice(None)))
    )


def test_results_joined_along_chain_are_one_result(whole):
    def joined(other):
        return xr.DataTree.from_dict(
            {
                x: xr.concat([group(whole, x), group(other, x)], "chain", data_vars="all")
                for x in GROUPS
            }
        )

    expected = sz.impulse_responses(whole, 3)
    assert np.allclose(sz.impulse_responses(joined(whole), 3), np.concatenate([expected] * 2))
    assert sz.forecast(joined(whole), 2).sizes["chain"] == 4
    with pytest.raises(ValueError, match="different data or settings"):
        sz.uncertainty(joined(changed(whole, lambda x: x * 2, ["constant_data"])))


def test_renamed_variables_keep_their_places(whole):
    names = list("abcde")
    renamed = changed(whole, lambda x: x.assign_coords(variable=names))
    for name in "responses", "classification", "forecast":
        assert np.allclose(ANALYSES[name](renamed), ANALYSES[name](whole))


def test_the_librarys_equations_need_no_model_in_a_file_or_a_pickle(whole, tmp_path):
    whole.to_netcdf(tmp_path / "run.nc", engine="h5netcdf")
    for result in sz.load(tmp_path / "run.nc"), pickle.loads(pickle.dumps(whole)):
        xr.testing.assert_allclose(ANALYSES["forecast"](result), ANALYSES["forecast"](whole))


def test_a_variable_that_is_gone_is_never_taken_for_zero(whole):
    with pytest.raises(ValueError, match="lacks 'Psi'"):
        sz.impulse_responses(changed(whole, lambda x: x.drop_vars("Psi"), ["posterior"]), 3)

"""An answer says whether the fit behind it has converged, wherever it goes."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import svm_zoo as sz
from svm_zoo.analysis import diagnosis
from svm_zoo.model.results import group
from tests import small
from tests.results import agreeing

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ANSWERS = {
    "uncertainty": (sz.uncertainty, sz.plot_uncertainty),
    "classification": (sz.classification, sz.plot_classification),
    "responses": (partial(sz.impulse_responses, horizon=2), sz.plot_impulse_responses),
    "by date": (partial(sz.generalised_responses, horizon=1), sz.plot_generalised_responses),
    "shares": (partial(sz.variance_decomposition, horizon=2), sz.plot_variance_decomposition),
    "history": (partial(sz.historical_decomposition, draws=True), sz.plot_historical_decomposition),
    "shocks": (sz.uncertainty_shocks, sz.plot_uncertainty_shocks),
    "volatility": (sz.volatility, sz.plot_volatility),
    "common share": (sz.common_volatility_share, sz.plot_common_volatility_share),
    "forecast": (partial(sz.forecast, horizon=2, seed=1), sz.plot_forecast),
    "growth at risk": (
        partial(sz.growth_at_risk, variable="output", horizon=1, simulations=1),
        sz.plot_growth_at_risk,
    ),
    "normality": (sz.check_normality, sz.plot_normality),
}


def note_of(figure):
    return figure.legends[0].get_title().get_text().replace("\n", " ")


def table_of(answer, folder):
    return pd.read_csv(sz.write_table(answer, folder / "table.csv", overwrite=True))


@pytest.mark.parametrize(("analyse", "plot"), ANSWERS.values(), ids=ANSWERS)
def test_an_unconverged_fits_answers_tables_and_figures_say_so(fitted, analyse, plot, tmp_path):
    answer = analyse(fitted)
    assert answer.attrs["converged"] == 0
    assert not table_of(answer, tmp_path)["converged"].any()
    assert "not converged" in note_of(plot(answer))


def test_a_converged_fits_have_no_mark(tmp_path):
    answer = sz.impulse_responses(agreeing(), 2)
    assert answer.attrs["converged"] == 1
    assert "converged" not in table_of(answer, tmp_path)
    assert "converged" not in note_of(sz.plot_impulse_responses(answer))


def test_the_mark_follows_an_answer_into_what_is_made_of_it(fitted, tmp_path):
    good, bad = (sz.impulse_responses(x, 2) for x in (agreeing(), fitted))
    assert sz.response_difference(good, good).attrs["converged"] == 1
    assert sz.response_difference(good, bad).attrs["converged"] == 0
    assert "not converged" in note_of(sz.plot_impulse_responses({"good": good, "bad": bad}))
    sz.in_percent(bad).sel(horizon=1).to_netcdf(tmp_path / "answer.nc")
    assert xr.load_dataarray(tmp_path / "answer.nc").attrs["converged"] == 0
    assert not sz.summary(fitted, "Sigma_h")["converged"].any()


def test_a_store_and_a_file_keep_the_verdict(tmp_path, monkeypatch):
    run = {"draws": 8, "tune": 2, "chains": 2, "cores": 1, "seed": 1, "progressbar": False}
    sz.fit(small.model(), store=tmp_path / "run", **run).to_netcdf(tmp_path / "run.nc")
    monkeypatch.delattr(diagnosis, "_measured")
    for source in "run", "run.nc":
        assert sz.uncertainty(sz.load(tmp_path / source)).attrs["converged"] == 0


def test_fewer_chains_are_judged_afresh_and_fewer_dates_are_not():
    result = agreeing()
    assert sz.diagnose(result).converged
    assert sz.uncertainty(result.isel(chain=[0], missing_dims="ignore")).attrs["converged"] == 0
    assert sz.uncertainty(result.isel(block=[0], missing_dims="ignore")).attrs["converged"] == 1
    assert sz.uncertainty(result).attrs["converged"] == 1


def test_stable_draws_keep_their_chains_and_so_their_verdict():
    result = agreeing()
    posterior = group(result, "posterior").copy()
    is_explosive = (posterior["chain"] == 1) & (posterior["draw"] % 50 == 0)
    posterior["Phi"] = posterior["Phi"].where(~is_explosive, 0.6)
    result["posterior"] = xr.DataTree(posterior)
    counts = (~sz.explosive_draws(result)).sum("draw")
    assert counts[1] <= 196
    stable = sz.stable_draws(result)
    assert stable["posterior"]["h"].shape[:2] == (2, counts.min())
    assert not sz.explosive_draws(stable).any()
    assert sz.diagnose(stable).converged
    both = sz.robustness({"all": result, "stable": stable}, 1)
    assert both.sizes["chain"] == 2
    assert both["converged"].all()


def test_an_identification_that_few_draws_carry_is_marked():
    result = agreeing()
    shocks = sz.uncertainty_shocks(result).sel(time="2001-01-01")
    rare = float(np.hypot(*shocks.transpose("shock", ...)).quantile(0.9))
    few = sz.identify(result, events={"financial": {"2001-01": rare}}, seed=1)
    assert sz.impulse_responses(few, 1).attrs["converged"] == 0
    assert "of its draws carry the restrictions" in sz.diagnose(few).verdict
    many = sz.identify(result, signs={"financial": {"macro": "+"}}, seed=1)
    assert sz.impulse_responses(many, 1).attrs["converged"] == 1

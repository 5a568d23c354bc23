"""Every answer, for paths, regimes, leverage, bounds and each variable's own shock."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import svm_zoo as sz
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference
from svm_zoo.analysis.draws import Chunk, Draws
from svm_zoo.analysis.simulation import origin_of
from svm_zoo.evaluation.predictive import log_density_of_next, moments
from svm_zoo.model.joint import find_equations
from svm_zoo.model.laws import Noise
from svm_zoo.model.results import group, with_one_draw
from tests import family
from tests.monte_carlo import LIMIT

pytestmark = [pytest.mark.wide, pytest.mark.filterwarnings("ignore::UserWarning")]
SAMPLE = ("chain", "draw")


def first_draw(name):
    return Chunk(Draws(with_one_draw(family.model_of(name, 30))), 0, slice(1))


@pytest.mark.parametrize("name", family.BUILDERS)
def test_each_declaration_gives_every_answer(name):
    result = family.fit_of(name)
    draws = Draws(result)
    first = draws.variables[0]
    shares = sz.variance_decomposition(result, 2, shocks="all")
    answers = [
        shares,
        sz.impulse_responses(result, 2, shocks="all"),
        sz.generalised_responses(result, 2, shocks=[first], simulations=4, seed=1),
        sz.forecast(result, 3, seed=1, shocks={first: 1}),
        sz.volatility(result),
        sz.growth_at_risk(result, first, 2, simulations=16, seed=1),
    ]
    assert all(np.isfinite(x).all() for x in answers)
    assert list(shares["shock"]) == [*draws.blocks, *draws.variables]
    assert np.allclose(shares.sum("shock"), 1)
    held = sz.forecast(result, 3, seed=1, conditions={first: [None, 1.5]})
    assert np.allclose(held.sel(variable=first)[..., 1], 1.5)
    parts = sz.historical_decomposition(result, shocks="all", draws=True)
    y = draws.map(lambda chunk: chunk.y) * draws.series("y").scale + draws.series("y").center
    assert np.allclose(parts.sum("shock"), y)


@pytest.mark.parametrize("name", family.BUILDERS)
def test_the_analysis_and_the_density_find_the_same_shocks(name):
    model, chunk = family.model_of(name, 30), first_draw(name)
    e = Reader(model, find_equations(model).e)(reference(model).point)
    assert chunk.standardised(chunk.draws.periods)[0] == pytest.approx(e)


@pytest.mark.parametrize("name", ["trend_and_factor", "threshold", "correlated", "lower_bound"])
def test_a_store_a_backtest_and_a_report_take_them(name, tmp_path):
    model = family.model_of(name, 30)
    lengths = {"draws": 8, "tune": 4, "chains": 2, "cores": 1, "seed": 1, "progressbar": False}
    sz.fit(model, store=tmp_path / "run", **lengths)
    result = sz.resume(tmp_path / "run", model, draws=10, cores=1, progressbar=False)
    assert group(result, "posterior").sizes["draw"] == 10
    sz.write_report(result, tmp_path / "report.html", horizon=2)
    assert (tmp_path / "report.html").stat().st_size
    data = family.table(30)
    build = family.BUILDERS[name]
    if name == "lower_bound":
        data["output"] = np.where(np.arange(30) % 7 < 2, 0.4, data["output"].abs() + 1)
        build = lambda x: sz.svmvar(x, family.PAIR, lags=1, lower_bounds={"output": 0.5})  # noqa: E731
    scores = sz.backtest(build, data, data.index[-1], **lengths)
    assert np.isfinite(scores[["mean", "log_score", "crps"]].to_array("score")).all()


def test_a_variables_own_shocks_add_up_to_the_lump(fitted):
    variables = list(Draws(fitted).variables)
    for answer in (
        lambda **x: sz.variance_decomposition(fitted, 3, **x),
        lambda **x: sz.historical_decomposition(fitted, **x),
    ):
        lump, each, some = answer(), answer(shocks="all"), answer(shocks=["macro", "rate"])
        assert np.allclose(each.sel(shock=variables).sum("shock"), lump.sel(shock="other"))
        assert np.allclose(some.sel(shock="rate"), each.sel(shock="rate"))
        assert np.allclose(some.sum("shock"), lump.sum("shock"))
    with pytest.raises(ValueError, match="names a shock twice"):
        sz.variance_decomposition(fitted, 3, shocks=["rate", "rate"])


def test_a_variables_share_is_that_of_its_squared_responses(fitted):
    squares = (sz.impulse_responses(fitted, 3, shocks="all") ** 2).cumsum("horizon")
    shares = sz.variance_decomposition(fitted, 3, shocks="all")
    assert np.allclose(shares, squares / squares.sum("shock"))


def test_a_variables_shock_in_a_forecast_moves_it_by_its_column_of_the_inverse_of_b0(fitted):
    plain, pushed = (sz.forecast(fitted, 1, seed=1, shocks=x) for x in (None, {"rate": 2}))
    change = (pushed - plain).isel(time=0)
    column = sz.impulse_responses(fitted, 0, shocks=["rate"]).isel(horizon=0, shock=0)
    assert (change.sel(variable="rate") / column.sel(variable="rate") > 0).all()
    assert np.allclose(change / change.sel(variable="rate"), column / column.sel(variable="rate"))


@pytest.mark.parametrize("regime", [0, 1])
def test_responses_within_a_regime_are_those_of_its_own_coefficients(regime):
    result = family.fit_of("threshold")
    one = group(result, "posterior").isel(chain=0, draw=0)
    B, G, a = (one[x].to_numpy()[regime] for x in ("B", "G", "a"))
    rise = float(one["Sigma_h"].sum()) ** 0.5
    responses = sz.impulse_responses(result, 1, regime=regime, shocks=["macro", "output"])
    of_h, of_output = (responses / Draws(result).series("y").scale)[0, 0].to_numpy().swapaxes(0, 1)
    assert "method" not in responses.attrs
    assert of_h == pytest.approx(rise * np.array([G, B @ G + 0.6 * G]))
    assert of_output[0, 1] / of_output[0, 0] == pytest.approx(-a)


def test_the_regimes_probabilities_are_read_from_a_threshold_or_a_chain(fitted):
    result = family.fit_of("threshold")
    posterior, index = group(result, "posterior"), family.table(30)["returns"].to_numpy()
    earlier = index[np.arange(2, 30) - posterior["delay"].to_numpy()[..., None]]
    above = (earlier > posterior["threshold"].to_numpy()[..., None]).mean(axis=(0, 1))
    assert sz.regime_probabilities(result).sel(regime=1).to_numpy() == pytest.approx(above)
    result = family.fit_of("markov")
    chain = group(result, "posterior")["regime"].mean(SAMPLE).to_numpy()[:, 0]
    assert sz.regime_probabilities(result).sel(regime=1).to_numpy() == pytest.approx(chain)
    assert "method" not in sz.variance_decomposition(result, 1, regime=1).attrs
    with pytest.raises(ValueError, match="Unknown regime 2"):
        sz.impulse_responses(result, 1, regime=2)
    with pytest.raises(ValueError, match="no single regime"):
        sz.impulse_responses(fitted, 1, regime=0)


def test_a_path_goes_on_by_its_own_law(rng):
    chunk = first_draw("trend_and_factor")
    future = origin_of(chunk, 29, 2, {}).draw_future(20_000, Noise(rng)).series
    constant, first, second = chunk["rho_factor"][0]
    before, last = chunk["factor"][0, -2:]
    expected = constant + first * last + second * before
    means = expected, constant + first * expected + second * last
    assert np.abs(stats.ttest_1samp(future["factor"][0], [means]).statistic).max() < LIMIT
    assert future["factor"][0].std(axis=0) == pytest.approx(0.5 * np.hypot(1, [0, first]), rel=0.03)
    steps = future["trend"][0, :, 1] - chunk["trend"][0, :, -1]
    assert steps.std(axis=0) == pytest.approx(2**0.5 * chunk["trend_sd"][0], rel=0.03)


def test_under_instant_leverage_the_predictive_densities_match_simulation(rng):
    origin = origin_of(first_draw("correlated"), 29, 1, {})
    future = origin.draw_future(200_000, Noise(rng))
    walk = origin.run(future)
    y, (mean, variance) = walk.values[0, :, 0, :2], moments(origin, future, walk)
    z = (y - mean[0, :, 0, :2]) / variance[0, :, 0, :2] ** 0.5
    assert np.abs(z.mean(axis=0)).max() < LIMIT / np.sqrt(len(z))
    assert z.std(axis=0) == pytest.approx(1, abs=0.01)
    point = np.array([-1.0, -0.5])
    near = (np.abs(y - point) < 0.15).all(axis=1)
    density = np.exp(log_density_of_next(origin, point, future)[0])
    assert near.sum() == pytest.approx(density * 0.09 * len(y), abs=LIMIT * near.sum() ** 0.5)


def test_under_instant_leverage_a_condition_gives_the_paths_that_happen_to_meet_it():
    result = with_one_draw(family.model_of("correlated", 30))
    many = lambda count: result.isel(draw=np.zeros(count, int), missing_dims="ignore")  # noqa: E731
    y, h = (sz.forecast(many(8000), 1, seed=1, of=of)[0, :, 0].to_numpy() for of in "yh")
    met = h[np.abs(y[:, 0] + 1.3) < 0.12]
    held = sz.forecast(many(300), 1, seed=2, of="h", conditions={"output": -1.3})[0, :, 0]
    assert abs(stats.ttest_ind(met[:, 0], h[:, 0]).statistic) > LIMIT
    assert np.abs(stats.ttest_ind(met, held.to_numpy()).statistic).max() < LIMIT


def test_shadow_values_lie_below_the_bound_and_forecasts_above():
    result = family.fit_of("lower_bound")
    shadow = sz.nowcast(result).sel(variable="output")
    assert int(shadow["missing"].sum()) == 3
    assert (shadow.where(shadow["missing"], 0) < 0.5).all()
    paths = sz.forecast(result, 6, seed=1).sel(variable="output")
    assert paths.min() == 0.5 < paths.max()
    with pytest.raises(ValueError, match="below the bound of 'output'"):
        sz.forecast(result, 2, conditions={"output": 0.0})


@pytest.mark.parametrize(
    ("bounds", "words"),
    [
        (0.25, "must map columns to numbers"),
        ({"outpt": 0}, "Did you mean 'output'"),
        ({"output": "0.25"}, "must be a number"),
        ({"output": 25}, "in the table's own units"),
    ],
)
def test_a_bad_bound_is_named(bounds, words):
    with pytest.raises(ValueError, match=words):
        sz.svmvar(family.table(30), family.PAIR, lags=1, lower_bounds=bounds)


@pytest.mark.parametrize("scaling", ["standardise", "none"])
def test_tight_dummy_observations_give_unit_roots_and_a_steady_start(scaling):
    data = 50 + family.table(40)[["output", "returns"]].cumsum()
    priors = sz.Priors(sum_of_coefficients=0.01, initial_observation=1e-3)
    model = sz.svmvar(data, family.PAIR, lags=3, priors=priors, scaling=scaling)
    B, c = pm.draw([model["B"], model["c"]], 400, random_seed=1, mode="FAST_COMPILE")
    start = model["y_initial"].get_value().mean(axis=0)
    assert np.abs(B.sum(axis=1) - np.eye(2)).max() < 0.01 < B.std(axis=0).min()
    assert np.abs(c + B.sum(axis=1) @ start - start).max() < 0.01
    # The tightness is the s.d. of a sum, in residual s.d.s over the series' own level.
    lags = pd.concat([data["output"].shift(x) for x in range(4)], axis=1).dropna().to_numpy()
    design = np.column_stack([np.ones(len(lags)), lags[:, 1:]])
    sd = (np.linalg.lstsq(design, lags[:, 0])[1][0] / (len(lags) - 4)) ** 0.5
    expected = 0.01 * sd / data["output"][:3].mean()
    assert B[:, :, 0, 0].sum(axis=1).std() == pytest.approx(expected, rel=0.15)


def test_a_trend_counts_on_in_a_forecast(rng):
    future = origin_of(first_draw("levels"), 28, 3, {}).draw_future(1, Noise(rng))
    assert list(future.series["period"].ravel()) == [29, 30, 31]

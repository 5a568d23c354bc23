import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from statsmodels.tsa.api import VAR

import svm_zoo as sz
from svm_zoo.analysis import simulated_responses
from svm_zoo.analysis.draws import Chunk, Draws
from svm_zoo.analysis.responses import uncertainty_impulses
from svm_zoo.analysis.simulation import Future
from svm_zoo.model.laws import Noise
from svm_zoo.model.results import group
from tests import small
from tests.monte_carlo import LIMIT, errors
from tests.results import agreeing, first_origin, fit_of, repeated, short_fit, strong

ENDOGENOUS = "endogenous, 2, None"


@pytest.mark.parametrize("variant", ["switching", ENDOGENOUS])
@pytest.mark.parametrize("of", ["y", "h"])
def test_variance_shares_equal_those_of_simulations(variant, of, rng):
    result, shape = strong(variant), (100_000, 4)
    draws, origin = Draws(result), first_origin(result, 4)
    omega = Chunk(draws, 0, slice(1)).log_variance()[0]
    eta = omega[rng.integers(len(omega), size=shape)]  # the sample's variances, in any order
    z, w = rng.standard_normal(eta.shape), rng.standard_normal((*shape, draws.K))

    def variances(z, w):
        series = {"eta": eta[None], "s": np.zeros((1, *shape, 2), int)}
        walk = origin.walk(Future(series, z[None], w[None]))
        walk.e[:, 0], u = z.swapaxes(0, 1), w @ origin.economy.impacts()[0].T
        for t in range(4):
            mean = walk.begin(t, u[:, t])
            walk.omega[t] = eta[:, t]
            walk.finish(t, mean)
        return walk.values[0].cumsum(axis=1).var(axis=0)[:, draws.series(of).columns]

    alone = [*(variances(0 * z, w * only) for only in np.eye(draws.K)), variances(z, 0 * w)]
    shares = sz.variance_decomposition(result, 3, cumulative=True, of=of)[0, 0]
    assert list(shares["shock"].values) == [*draws.blocks, "other"]
    assert shares.values == pytest.approx(np.stack(alone, 1) / variances(z, w)[:, None], abs=0.012)


@pytest.mark.parametrize("variant", ["switching", ENDOGENOUS])
def test_a_shocks_history_is_its_sizes_convolved_with_its_responses(variant):
    result = strong(variant)
    for of in "yh":
        settings = {"of": of, "order": Draws(result).blocks[::-1]}
        parts = sz.historical_decomposition(result, **settings)
        sizes = sz.uncertainty_shocks(result, order=settings["order"])[0, 0]
        responses = sz.impulse_responses(result, len(sizes) - 1, **settings)[0, 0]
        expected = np.einsum("tk,tki->ki", sizes.values[::-1], responses.values)
        assert parts.values[-1, :-2] == pytest.approx(expected)
    h = sz.uncertainty(result) if variant == ENDOGENOUS else group(result, "posterior")["h"]
    assert np.allclose(parts.sum("shock"), h[0, 0])


def test_the_mean_decomposition_is_the_mean_of_the_draws(fitted):
    each = sz.historical_decomposition(fitted, draws=True)
    xr.testing.assert_allclose(sz.historical_decomposition(fitted), each.mean(("chain", "draw")))


def test_explosive_draws_that_swamp_a_decomposition_are_reported():
    with pytest.warns(UserWarning, match="2 of 2 draws are explosive"):
        sz.historical_decomposition(strong("switching", 2, B=0.3))


def test_h_responds_by_its_own_law_and_the_feedback():
    result = strong("switching")
    y = sz.impulse_responses(result, 1)[0, 0].values / small.table().std().values
    h = sz.impulse_responses(result, 1, of="h")[0, 0]
    assert h.dims == ("horizon", "shock", "block")
    assert h[0].values.T @ h[0].values == pytest.approx(np.array([[0.3, 0.1], [0.1, 0.2]]))
    expected = 0.2 * h[0].values.sum(axis=1) + 0.04 * y[0].sum(axis=1)
    assert np.allclose(h[1], expected[:, None])


def test_an_economic_shock_moves_an_endogenous_index_at_once():
    responses = sz.impulse_responses(strong(ENDOGENOUS), 0, of="h", shocks=["credit", "rate"])
    assert responses.values.ravel() == pytest.approx([-0.3, 0.2**0.5])


def test_generalised_responses_equal_simulations_where_the_level_moves_the_mean(rng):
    values = {"Phi": np.diag([0.8, 0.5]), "Sigma_h": np.diag([0.3, 0.1]), "B": 0.05}
    result = repeated(fit_of("csvm_pvar"), 50, **values)
    chunk = Chunk(Draws(result), 0, slice(None))
    impulses = -2 * uncertainty_impulses(chunk, np.arange(2))
    simulated = simulated_responses.simulated(chunk, 10, impulses[:, 0], 5, 2000, Noise(rng))[
        :, :, :4
    ].mT
    exact = sz.generalised_responses(result, 5, dates=["2001-01", "2001-06"], size=-2)[0, 0]
    assert exact.dims == ("time", "horizon", "shock", "variable")
    assert errors(simulated, exact.values[0]).max() < LIMIT
    assert errors(simulated, exact.values[1]).max() > LIMIT


def test_generalised_responses_of_a_linear_mean_are_the_ordinary_ones(fitted):
    by_date = sz.generalised_responses(fitted, 4, cumulative=True)
    assert by_date.sizes["time"] == 6
    assert abs(by_date - sz.impulse_responses(fitted, 4, cumulative=True)).max() < 1e-12


def test_a_difference_of_responses_has_the_spread_of_independent_draws(rng):
    dims, labels = ("chain", "draw", "variable"), {"variable": ["a", "b", "c"]}
    first = xr.DataArray(rng.normal(1, 1, (2, 2000, 3)), labels, dims)
    difference = sz.response_difference(first, first.isel(variable=[2, 1], draw=slice(1500)) - 1)
    assert set(difference["variable"].values) == {"b", "c"}
    assert [difference.mean(), difference.var()] == pytest.approx([1, 2], abs=0.1)
    with pytest.raises(ValueError, match="share no variable"):
        sz.response_difference(first[..., :1], first[..., 1:])


def test_volatilities_are_in_the_datas_units():
    result = strong("switching", eta=np.log(4), s=0)
    v, scale = group(result, "posterior").isel(chain=0, draw=0), small.table().std().values
    inverse, variances = (
        np.linalg.inv(v["B0"].values),
        4 * np.exp(v["h"].values[3, [0, 0, 0, 1, 0]]),
    )
    expected = np.sqrt(np.diag(inverse @ np.diag(variances) @ inverse.T)) * scale
    assert sz.volatility(result).values[0, 0, 3] == pytest.approx(expected)
    assert np.allclose(sz.volatility(result, "idiosyncratic"), 2 * scale)
    assert np.allclose(sz.common_volatility_share(result), 1)
    twice = strong("switching", s=0, eta=2 * v["h"].values[:, [0, 0, 0, 1, 0]])
    assert np.allclose(sz.common_volatility_share(twice), 0.2)


@pytest.fixture
def three_shocks(rng):
    """a and b share a volatility, and c is homoskedastic with heavy tails. B0 is the identity."""
    h = 2 * np.sin(np.arange(600) / 20)
    a, b = rng.standard_normal((2, 600)) * np.exp(h / 2)
    data = pd.DataFrame({"a": a, "b": 3 * b, "c": rng.standard_t(3, 600)})
    result = short_fit(sz.zoo.oi_var_sv(data, lags=0), 1, 0)
    return repeated(result, 2, c=0, eta=h[:, None] * [1, 1, 0], B0=np.eye(3) + 1e-9)


def test_the_checks_find_proportional_variances_and_heavy_tails(three_shocks):
    check = sz.check_identification(three_shocks)
    assert check["identified"].values.tolist() == [[1, 0, 1], [0, 1, 1], [1, 1, 1]]
    assert "1 of 3 pairs" in check.attrs["verdict"]
    assert "a and b" in check.attrs["verdict"]
    assert check["spread"].values[0, 1:] == pytest.approx([0, 2**0.5], abs=0.03)
    assert sz.check_identification(repeated(three_shocks, B0=np.eye(3)))["identified"].all()
    assert list(sz.check_normality(three_shocks)["rejected"]) == [0, 0, 1]


@pytest.mark.filterwarnings("ignore:.*explosive")
def test_a_homoskedastic_var_matches_statsmodels(rng):
    y = rng.standard_normal((1000, 2)) @ [[1, 0.5], [0, 2]] + [1, -2]
    for t in range(2, len(y)):
        y[t] += [[0.5, 0.1], [-0.2, 0.3]] @ y[t - 1] + 0.2 * y[t - 2]
    data = pd.DataFrame(y, pd.period_range("1800Q1", periods=1000, freq="Q"), ["a", "b"])
    loose = {"own_lag_variance": 100, "cross_lag_variance": 100, "impact_variance": 100}
    priors = sz.Priors(**loose, covariance_scale=0.01, covariance_extra_dof=0.01)
    result = short_fit(sz.zoo.homoskedastic_var(data, lags=2, priors=priors), 1000)
    oracle, sample = VAR(y).fit(2), ("chain", "draw")

    responses = sz.impulse_responses(result, 6, shocks=["a", "b"]).mean(sample)
    assert responses.values.mT == pytest.approx(oracle.orth_ma_rep(6), abs=0.015)
    paths = sz.forecast(result, 6, seed=1)
    sd = np.sqrt(np.diagonal(oracle.mse(6), axis1=1, axis2=2))
    assert errors(paths.values.reshape(-1, 6, 2), oracle.forecast(y, 6)).max() < LIMIT
    assert paths.std(sample).values == pytest.approx(sd, rel=0.07)
    assert paths["time"][0] == np.datetime64("2050-01-01")


def test_simulated_responses_state_their_error_and_by_default_it_is_small():
    result = agreeing(strong("level with feedback", B=0))
    asked = {"horizon": 4, "dates": ["2001-01"]}
    with pytest.warns(UserWarning, match="widens their bands"):
        rough = [sz.generalised_responses(result, **asked, simulations=2, seed=x) for x in (1, 2)]
    fine = [sz.generalised_responses(result, **asked, seed=x) for x in (1, 2)]
    for first, second in rough, fine:
        noise = stats.iqr((first - second) / np.sqrt(2), axis=(0, 1)).max(axis=1)
        spread = stats.iqr(first, axis=(0, 1)).max(axis=1)
        assert first.attrs["relative_mc_error"] == pytest.approx((noise / spread).max(), rel=0.3)
    assert fine[0].attrs["relative_mc_error"] < 0.2
    assert sz.generalised_responses(strong("switching"), 1).attrs["relative_mc_error"] == 0

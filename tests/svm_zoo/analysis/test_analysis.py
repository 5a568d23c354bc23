import copy

import numpy as np
import pytest
import xarray as xr

import svm_zoo as sz
from svm_zoo.analysis.convergence import rhat_and_ess
from svm_zoo.model.results import group, model_data
from tests import small


def test_responses_equal_the_difference_of_two_simulations(fitted):
    draw = group(fitted, "posterior").isel(chain=1, draw=17)
    B, A, Phi, Psi = (draw[name].values for name in ("B", "A", "Phi", "Psi"))
    responses = sz.impulse_responses(fitted, 9)
    assert responses.dims == ("chain", "draw", "horizon", "shock", "variable")

    def simulate(impulse):
        y, h = np.ones((12, 5)), np.zeros((12, 2))
        for t in range(2, 12):
            h[t] = Phi[0] @ h[t - 1] + Phi[1] @ h[t - 2] + Psi[0] @ y[t - 1] + impulse * (t == 2)
            y[t] = 1 + B[0] @ y[t - 1] + B[1] @ y[t - 2] + A[0] @ h[t] + A[1] @ h[t - 1]
        return y

    for shock, impulse in zip(
        small.BLOCKS, np.linalg.cholesky(draw["Sigma_h"].values).T, strict=True
    ):
        expected = (simulate(impulse) - simulate(0))[2:] * small.table().std().values
        assert responses.sel(chain=1, draw=17, shock=shock).values == pytest.approx(expected)


def test_the_last_shock_in_the_order_moves_only_its_own_block_on_impact(fitted):
    posterior = group(fitted, "posterior")
    Sigma = posterior["Sigma_h"].values
    sd = np.sqrt(Sigma[..., 0, 0] - Sigma[..., 0, 1] ** 2 / Sigma[..., 1, 1])
    expected = posterior["A"].values[:, :, 0, :, 0] * sd[..., None] * small.table().std().values
    responses = sz.impulse_responses(fitted, 0, order=["financial", "macro"])
    assert responses.sel(horizon=0, shock="macro").values == pytest.approx(expected)


def test_only_the_named_responses_are_cumulated(fitted):
    plain, mixed = sz.impulse_responses(fitted, 5), sz.impulse_responses(fitted, 5, ["prices"])
    expected = plain.where(plain["variable"] != "prices", plain.cumsum("horizon"))
    xr.testing.assert_allclose(mixed, expected)
    assert np.allclose(sz.impulse_responses(fitted, 5, cumulative=True), plain.cumsum("horizon"))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"horizon": -1}, "horizon must be"),
        ({"horizon": 2, "cumulative": "price"}, "Did you mean 'prices'"),
        ({"horizon": 2, "order": ["macro"]}, "each block once"),
    ],
)
def test_bad_response_settings_are_named(fitted, settings, message):
    with pytest.raises(ValueError, match=message):
        sz.impulse_responses(fitted, **settings)


def test_states_carry_the_users_labels(fitted):
    posterior = group(fitted, "posterior")
    assert np.allclose(sz.uncertainty(fitted) ** 2, np.exp(posterior["h"]))
    probability = sz.classification(fitted)
    assert probability.dims == ("time", "variable", "block")
    assert probability["time"][0] == np.datetime64("2000-03")
    assert (probability.sel(variable="returns") == [0, 1]).all()
    expected = posterior["s"].sel(unclassified="credit").mean(("chain", "draw"))
    assert np.allclose(probability.sel(variable="credit", block="financial"), expected)


def test_a_part_of_a_result_is_refused(fitted):
    with pytest.raises(ValueError, match="Pass the whole result"):
        sz.uncertainty(group(fitted, "posterior"))


@pytest.fixture
def agreeing(fitted, rng):
    """Independent draws with small effects A, which a test then spoils in one way."""
    posterior = group(fitted, "posterior").isel(chain=0, drop=True)
    draws = [posterior.isel(draw=rng.integers(20, size=400)).drop_vars("draw") for _ in range(2)]
    posterior = xr.concat(draws, "chain").assign_coords(chain=[0, 1], draw=range(400))
    posterior["A"] *= 0.01
    posterior["B0"].values[:] = np.eye(5)
    return xr.DataTree.from_dict(
        {"posterior": posterior, "constant_data": copy.deepcopy(group(fitted, "constant_data"))}
    )


def test_agreeing_chains_pass_and_one_chain_does_not(agreeing):
    assert sz.diagnose(agreeing).converged
    assert "One chain" in sz.diagnose(agreeing.isel(chain=[0])).verdict
    assert "too few draws" in sz.diagnose(agreeing.isel(draw=[0, 1])).verdict


CAUSES = "factor for the mean", "trading places", "is stuck", "not dominated"


@pytest.mark.parametrize(
    ("name", "where", "value", "causes"),
    [
        ("h", np.s_[0], 9.0, []),
        ("A", np.s_[0], 50.0, ["factor for the mean"]),
        ("s", np.s_[0, ..., 1], 1, ["is stuck"]),
    ],
)
def test_disagreement_is_reported_with_its_cause(agreeing, name, where, value, causes):
    values = agreeing["posterior"][name].values
    values[where] = value if name == "s" else values[where] + value
    diagnosis = sz.diagnose(agreeing)
    assert not diagnosis.converged
    assert "The chains disagree" in repr(diagnosis)
    assert [cause for cause in CAUSES if cause in diagnosis.verdict] == causes


def test_rows_that_trade_places_are_named(agreeing):
    agreeing["posterior"]["h"].values[0] += 3
    agreeing["posterior"]["B0"].values[0, :, [0, 2], [2, 0]] = [[30], [-30]]
    verdict = sz.diagnose(agreeing).verdict
    assert "trading places: the chains disagree on those of 'output', 'prices'" in verdict
    assert "not dominated" in verdict


@pytest.mark.parametrize("is_free", [True, False])
def test_a_free_intercept_is_blamed_when_only_the_level_of_h_differs(agreeing, is_free, rng):
    agreeing["constant_data"] = model_data(small.model(intercept=is_free))["constant_data"]
    h = agreeing["posterior"]["h"].values
    h[0, ..., 1] += 3
    assert ("The intercept is the likely cause" in sz.diagnose(agreeing).verdict) == is_free
    h[0] += 3 * rng.standard_normal(h.shape[2:])
    assert "intercept is the likely" not in sz.diagnose(agreeing).verdict


@pytest.mark.parametrize("drifts", [True, False])
def test_chains_that_settle_apart_are_told_from_ones_that_drift(agreeing, drifts, rng):
    h = agreeing["posterior"]["h"].values
    place = rng.standard_normal(h.shape[:2]).cumsum(axis=1) if drifts else np.zeros(h.shape[:2])
    place[0] += 3
    h += place[..., None, None] * rng.standard_normal(h.shape[2:])
    diagnosis = sz.diagnose(agreeing)
    assert not diagnosis.converged
    assert ("several modes" in diagnosis.verdict) != drifts


def test_a_possible_mirror_mode_is_named_though_the_chains_agree(agreeing):
    h = agreeing["posterior"]["h"].values
    h -= h.mean(axis=2, keepdims=True)
    assert "other way round" not in sz.diagnose(agreeing).verdict
    h[..., 1] += 3
    diagnosis = sz.diagnose(agreeing)
    assert diagnosis.converged
    assert "far higher in 'financial' than in 'macro'" in diagnosis.verdict


def test_chains_stuck_at_different_values_have_an_infinite_rhat():
    values = np.stack([np.ones((2, 20)), np.repeat([[0], [1]], 20, axis=1)], axis=2)
    assert list(rhat_and_ess(xr.DataArray(values, dims=("chain", "draw", "x")))["rhat"]) == [
        1,
        np.inf,
    ]

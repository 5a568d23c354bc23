import numpy as np
import pandas as pd
import pymc as pm
import pytest

import svm_zoo as sz
from svm_zoo import zoo
from svm_zoo.model.results import group
from tests import small
from tests.results import short_fit


def test_the_small_instances_cover_the_zoo():
    covered = {name.partition(",")[0] for name in small.ZOO | small.DECLARED_ZOO}
    assert covered == {name for name in zoo.__all__ if name.islower()}


def test_structural_responses_solve_the_structural_equations():
    result = short_fit(zoo.svmvar(small.table(), small.BLOCKS, lags=1, in_mean_lags=0))
    v = group(result, "posterior").isel(chain=0, draw=3)
    B0, B, A, Phi, Psi = (v[name].values for name in ("B0", "B", "A", "Phi", "Psi"))
    responses = sz.impulse_responses(result, 1) / group(result, "constant_data")["scale"]
    first, second = responses.values[0, 3].transpose(0, 2, 1)
    impulse = np.sqrt(v["Sigma_h"].values)
    assert B0 @ first == pytest.approx(A[0] @ impulse)
    assert B0 @ second == pytest.approx(B[0] @ first + A[0] @ (Phi[0] @ impulse + Psi[0] @ first))


def test_responses_to_the_level_of_volatility_equal_the_difference_of_two_simulations():
    result = short_fit(small.OPTIONS["level with feedback"](small.table()))
    v = group(result, "posterior").isel(chain=0, draw=0)
    B, A, Phi, Psi = (v[name].values for name in ("B", "A", "Phi", "Psi"))
    # Measured from the baseline, h = 0 and A multiplies exp(h) times the baseline's level.
    A, y, h = A * np.exp(v["h"].values).mean(axis=0), np.zeros((9, 5)), np.zeros((9, 2))
    h[2, 1] = v["Sigma_h"][1, 1] ** 0.5
    for t in range(2, 9):
        h[t] += Phi[0] @ h[t - 1] + Phi[1] @ h[t - 2] + Psi[0] @ y[t - 1]
        y[t] = sum(B[j] @ y[t - 1 - j] + A[j] @ np.expm1(h[t - j]) for j in (0, 1))
    y = y[2:]
    responses = sz.impulse_responses(result, 6).sel(chain=0, draw=0, shock="financial")
    assert responses.values == pytest.approx(y * small.table().std().values)


@pytest.mark.parametrize("scaling", ["demean", "standardise"])
def test_an_observed_index_comes_back_as_it_was_given(scaling):
    result = short_fit(small.ZOO["endogenous, 2, None"](small.table(), scaling=scaling))
    index = sz.uncertainty(result).sel(chain=1, draw=4, block="rate")
    assert index.values == pytest.approx(small.table()["rate"].values[1:])


def test_reversing_turns_the_triangle_round():
    forward, backward = (zoo.ccm(small.table(), small.BLOCKS, reverse=x) for x in (False, True))
    assert backward.coords["variable"] == forward.coords["variable"][::-1]
    assert "output | prices" in backward.coords["B0_entry"]
    assert "output | prices" not in forward.coords["B0_entry"]


def test_a_var_with_a_loose_prior_recovers_least_squares_with_an_exogenous_regressor(rng):
    x, noise = rng.standard_normal(200), rng.standard_normal((200, 2))
    data = pd.DataFrame({"a": 2 * x + noise[:, 0], "b": noise.sum(axis=1) - x, "x": x})
    priors = sz.Priors(own_lag_variance=100, cross_lag_variance=100, exogenous_variance=100)
    model = zoo.homoskedastic_var(data, exogenous="x", lags=1, priors=priors, scaling="none")
    posterior = group(short_fit(model, 300), "posterior").mean(("chain", "draw"))
    y = data[["a", "b"]].to_numpy()
    exact = np.linalg.lstsq(np.column_stack([np.ones(199), y[:-1], x[1:]]), y[1:])[0].T
    found = np.column_stack([posterior["c"], posterior["B"][0], posterior["C"]])
    assert found == pytest.approx(exact, abs=0.025)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shock": "student"}, "Unknown option 'shock'. Did you mean 'shocks'"),
        ({"shocks": "t"}, "Unknown shocks 't'"),
        ({"form": "structural"}, "need impact='triangular'"),
        ({"in_mean_zeros": {"ouput": ["macro"]}}, "Did you mean 'output'"),
        ({"in_mean_zeros": {"output": ["prices"]}}, "The choices are 'macro', 'financial'"),
        ({"in_mean_zeros": [("output", "macro")]}, "must map each variable"),
        ({"impact_zeros": {"output": "output"}}, "B0's diagonal is 1"),
        ({"exogenous": ["output"]}, "listed in both 'macro' and 'exogenous'"),
        ({"exogenous": ["oil"]}, "Unknown column 'oil'"),
        ({"restrict": "psi"}, "is for common='observed'"),
        ({"common": "stationary", "uncertainty_lags": 3}, "uncertainty_lags is 1"),
        ({"common": "none", "idiosyncratic": "constant"}, "nothing identifies"),
        ({"impact": "block covariance"}, "needs idiosyncratic='constant'"),
        ({"common": "observed", "impact": "triangular"}, "takes one block"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        zoo.oi(small.table(), small.BLOCKS, **options)


def test_a_bad_index_or_family_is_refused():
    with pytest.raises(ValueError, match="Did you mean 'rate'"):
        zoo.endogenous(small.table(), "rates")
    with pytest.raises(ValueError, match="Unknown specification 3"):
        zoo.endogenous(small.table(), "rate", specification=3)
    with pytest.raises(ValueError, match="families: 'eta'"):
        sz.Priors(families={"eta": pm.Laplace})

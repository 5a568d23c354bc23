import numpy as np
import pymc as pm
import pytest
from scipy import stats

import svm_zoo as sz
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import jitter, reference
from tests import small
from tests.monte_carlo import LIMIT, errors


def standardised(data):
    return ((data - data.mean()) / data.std()).to_numpy()


def log_density_by_hand(v, y):
    """The manual's equations and default priors for ``small.model()``, a period at a time."""
    normal = stats.norm.logpdf
    X = [np.column_stack([np.ones(28), x[1:-1], x[:-2]]) for x in y.T]
    d = np.array([np.linalg.lstsq(x, y[2:, i])[1][0] / 25 for i, x in enumerate(X)])
    total = normal(v["c"], 0, 10).sum() if "c" in v else 0
    for lag in 1, 2:
        variance = np.where(np.eye(5), 0.25, 0.03 * d[:, None] / d) / lag
        total += normal(v["B"][lag - 1], 0, np.sqrt(variance)).sum()
        total += normal(v["A"][lag - 1], 0, np.sqrt(0.04 * d[:, None]) / lag).sum()
    sd = ((v["B0_tau"] * v["B0_lambda"]) ** -2 + 0.4**-2) ** -0.5
    total += normal(v["B0"][~np.eye(5, dtype=bool)], 0, sd).sum()
    total += stats.halfcauchy.logpdf([v["B0_tau"], *v["B0_lambda"]]).sum()
    total += normal(v["Phi"], [0.9 * np.eye(2), np.zeros((2, 2))], 0.005**0.5).sum()
    total += normal(v["Psi"], 0, 0.02).sum() + normal(v["m"], 0, 10**0.5).sum()
    total += stats.invwishart.logpdf(v["Sigma_h"], 5, 0.12 * np.eye(2))
    total += stats.truncnorm.logpdf(v["rho"], -9.5, 0.5, 0.9, 0.2).sum()
    total += stats.invgamma.logpdf(v["sigma2"], 5, scale=0.12).sum()
    total += stats.beta.logpdf(v["P"][:, [0, 1], [0, 1]], 200, 1).sum()

    h, eta, s, m, rho = np.vstack([np.zeros((2, 2)), v["h"]]), v["eta"], v["s"], v["m"], v["rho"]
    total += normal(h[2], 0, 5**0.5).sum() + 2 * np.log(0.5)
    total += normal(eta[0], m, np.sqrt(v["sigma2"] / (1 - rho**2))).sum()
    total += normal(eta[1:], m + rho * (eta[:-1] - m), np.sqrt(v["sigma2"])).sum()
    total += np.log(v["P"][[0, 1], s[:-1], s[1:]]).sum()
    inverse = np.linalg.inv(v["B0"])
    for t in range(2, 30):
        if t > 2:
            mean = v["Phi"][0] @ h[t - 1] + v["Phi"][1] @ h[t - 2] + v["Psi"][0] @ y[t - 1]
            total += stats.multivariate_normal.logpdf(h[t], mean, v["Sigma_h"])
        mean = v.get("c", 0) + sum(v["B"][j] @ y[t - 1 - j] + v["A"][j] @ h[t - j] for j in (0, 1))
        variance = np.exp(eta[t - 2] + h[t, [0, s[t - 2, 0], 0, 1, s[t - 2, 1]]])
        total += stats.multivariate_normal.logpdf(y[t], mean, inverse * variance @ inverse.T)
    return total


@pytest.mark.parametrize("intercept", [None, True])
def test_logp_is_the_whole_density_with_the_default_priors(intercept, rng):
    model = small.model(intercept=intercept)
    point = jitter(reference(model).point, rng) | {"s": rng.integers(2, size=(28, 2))}
    variables = [*model.free_RVs, model["B0"]]
    values = dict(
        zip([v.name for v in variables], Reader(model, tuple(variables))(point), strict=True)
    )
    expected = log_density_by_hand(values, standardised(small.table()))
    assert model.compile_logp(jacobian=False, mode="FAST_COMPILE")(point) == pytest.approx(
        expected, abs=1e-4
    )


def test_variables_have_the_documented_dims():
    expected = {
        "B": ("lag", "variable", "regressor"),
        "B0": ("variable", "regressor"),
        "A": ("in_mean_lag", "variable", "block"),
        "h": ("time", "block"),
        "eta": ("time", "variable"),
        "s": ("time", "unclassified"),
        "Phi": ("uncertainty_lag", "block", "other_block"),
        "Psi": ("feedback_lag", "block", "variable"),
        "Sigma_h": ("block", "other_block"),
    }
    for variant in "switching", "constant, triangular":
        dims = small.model(**small.VARIANTS[variant]).named_vars_to_dims
        assert {name: tuple(dims[name]) for name in expected} == expected


def test_the_prior_predictive_feeds_simulated_y_back_into_h():
    priors = sz.Priors(
        feedback_sd=0.3, intercept_variance=4, level_variance=0.1, initial_uncertainty_variance=0.1
    )
    with small.model(small.table(8), priors=priors, uncertainty_lags=1):
        result = pm.sample_prior_predictive(500, random_seed=1)
    prior, y = result["prior"], result["prior_predictive"]["y"].values[0]
    h, Phi, Psi, Sigma = (prior[name].values[0] for name in ("h", "Phi", "Psi", "Sigma_h"))
    innovation = (
        h[:, 1]
        - np.einsum("dkj,dj->dk", Phi[:, 0], h[:, 0])
        - np.einsum("dkj,dj->dk", Psi[:, 0], y[:, 0])
    )
    white = np.linalg.solve(np.linalg.cholesky(Sigma), innovation[..., None])[..., 0]
    assert y.shape == (500, 6, 5)
    assert errors(white**2, 1).max() < LIMIT


@pytest.mark.parametrize("impact", ["free", "triangular"])
def test_only_a_free_impact_matrix_gives_one_density_in_every_order(impact, rng):
    data = small.table()
    first, second = (
        small.model(d, impact=impact, unclassified=[]) for d in (data, data.iloc[:, ::-1])
    )
    point = jitter(reference(first).point, rng)
    axes = {
        "B": (1, 2),
        "A": 1,
        "Psi": 2,
        "eta": 1,
        "m": 0,
        "rho_interval__": 0,
        "sigma2_log__": 0,
    }
    flipped = point | {name: np.flip(point[name], axis) for name, axis in axes.items()}
    flipped |= {name: point[name][::-1] for name in ("B0_free", "B0_lambda_log__")}
    before, after = Reader(first, first.logp())(point), Reader(second, second.logp())(flipped)
    assert np.isclose(before, after, rtol=0, atol=1e-6) == (impact == "free")


def test_a_block_out_of_range_has_no_density():
    model = small.model()
    point = reference(model).point | {"s": np.full((28, 2), 2)}
    assert Reader(model, model.logp())(point) == -np.inf

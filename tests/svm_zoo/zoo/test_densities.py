"""Each paper's density and priors, written out afresh from its own equations."""

import numpy as np
import pytest
from scipy import stats

from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import jitter, reference
from svm_zoo import zoo
from tests import small

normal, vector_normal = stats.norm.logpdf, stats.multivariate_normal.logpdf
TABLE = small.table(12)


def evaluate(model, rng):
    """The values at a generic point, and each factor's log density there."""
    point = reference(model).point
    for _ in range(10):
        point = jitter(point, rng)
    variables = (*model.free_RVs, *model.deterministics)
    values = dict(zip([v.name for v in variables], Reader(model, variables)(point), strict=True))
    terms = zip(model.basic_RVs, reference(model).terms(point), strict=True)
    return values, {variable.name: pytest.approx(x, rel=1e-6, abs=1e-5) for variable, x in terms}


def residual_variances(y, lags):
    T = len(y) - lags
    X = [np.column_stack([np.ones(T), *(x[j : j + T] for j in range(lags))]) for x in y.T]
    return np.array([np.linalg.lstsq(x, y[lags:, i])[1][0] for i, x in enumerate(X)]) / (
        T - lags - 1
    )


def test_the_panel_model_of_cross_hou_and_poon(rng):
    v, logp = evaluate(small.ZOO["csvm_pvar"](TABLE), rng)
    y, h = TABLE[["output", "rate", "prices", "returns"]].to_numpy(), v["h"]
    mean = v["c"] + y[1:-1] @ v["B"][0].T + y[:-2] @ v["B"][1].T + np.exp(h) @ v["A"][0].T
    assert logp["y"] == sum(
        vector_normal(error[members], cov=np.exp(h[t, k]) * v[f"covariance_{country}"])
        for t, error in enumerate(y[2:] - mean)
        for k, (country, members) in enumerate([("large", [0, 2]), ("small", [1, 3])])
    )
    rho, sigma2, sd = v["rho_h"], v["sigma2_h"], residual_variances(y, 2) ** 0.5
    first = normal(h[0], 0, np.sqrt(sigma2 / (1 - rho**2))).sum()
    assert logp["h"] == first + normal(h[1:], rho * h[:-1], sigma2**0.5).sum()
    variance = 0.04 * np.where(np.eye(4), 1, 0.5 * sd[:, None] / sd) / [[[1]], [[4]]]
    assert logp["B"] == normal(v["B"], 0, variance**0.5).sum()
    assert logp["A"] == normal(v["A"], 0, 5**0.5).sum()
    assert logp["sigma2_h"] == stats.invgamma.logpdf(sigma2, 10, scale=0.45).sum()
    Sigma = v["covariance_large"]
    assert logp["covariance_large"] == stats.invwishart.logpdf(Sigma, 6, 3 * np.eye(2))


def test_its_full_covariance_variant(rng):
    v, logp = evaluate(small.ZOO["csvm_pvar_f"](TABLE), rng)
    assert logp["variance"] == stats.invgamma.logpdf(v["variance"], 10, scale=9).sum()
    assert logp["B0_free"] == normal(v["B0"][np.tril_indices(4, -1)], 0, 5**0.5).sum()


@pytest.mark.parametrize(
    ("number", "free"), [(1, [1, 0, 1, 1]), (2, [1, 1, 0, 1]), (3, [1, 0, 0, 1]), (4, [1, 0, 1, 0])]
)
def test_its_restrictions(number, free, rng):
    A = evaluate(small.ZOO[f"csvm_pvar_r{number}"](TABLE), rng)[0]["A"][0]
    assert np.array_equal(A != 0, np.tile(np.reshape(free, (2, 2)), (2, 1)))


def test_the_structural_model_of_the_working_paper(rng):
    v, logp = evaluate(zoo.svmvar(TABLE, small.BLOCKS, lags=1, in_mean_lags=0), rng)
    y = ((TABLE - TABLE.mean()) / TABLE.std())[["output", "prices", "returns"]].to_numpy()
    h, before = v["h"], np.vstack([np.zeros(2), v["h"][:-2]])
    shocks = y[1:] @ v["B0"].T - v["c"] - y[:-1] @ v["B"][0].T - h @ v["A"][0].T
    assert logp["y"] == normal(shocks, 0, np.exp((v["eta"] + h[:, [0, 0, 1]]) / 2)).sum()
    phi, delta = v["Phi_free"].reshape(2, 2), v["Psi_free"]
    feedback = np.column_stack([y[1:-1, :2] @ delta[:2], y[1:-1, 2] * delta[2]])
    later = normal(h[1:], phi[0] * h[:-1] + phi[1] * before + feedback, v["sigma2_h"] ** 0.5)
    assert logp["h"] == normal(h[0], 0, 5**0.5).sum() + later.sum()
    assert logp["Psi_free"] == normal(delta, 0, 0.4).sum()
    assert logp["sigma2_h"] == stats.invgamma.logpdf(v["sigma2_h"], 5, scale=0.04).sum()
    assert logp["A"] == normal(v["A"], 0, np.sqrt(10 * residual_variances(y, 1)[:, None])).sum()


def test_the_loadings_of_the_corrigendum(rng):
    blocks = {"macro": ["prices", "output"], "financial": ["returns"]}
    v, logp = evaluate(zoo.ccm_loadings(TABLE, blocks, lags=0, in_mean_lags=0), rng)
    y = ((TABLE - TABLE.mean()) / TABLE.std())[["output", "prices", "returns"]].to_numpy()
    omega = v["eta"] + [*v["beta_free"], 1, 1] * v["h"][:, [0, 0, 1]]
    shocks = (y - v["h"] @ v["A"][0].T) @ v["B0"].T
    assert logp["y"] == normal(shocks, 0, np.exp(omega / 2)).sum()
    assert logp["B0_free"] == normal(v["B0_free"]).sum()


def test_the_endogenous_model(rng):
    v, logp = evaluate(zoo.endogenous(TABLE[["output", "rate", "credit"]], "rate", lags=1), rng)
    demeaned = TABLE - TABLE.mean()
    y, m = demeaned[["output", "credit"]].to_numpy(), demeaned[["rate"]].to_numpy()
    sd = np.exp((v["eta"] + v["beta"] * m[1:]) / 2)
    e = (y[1:] - y[:-1] @ v["B"][0].T - m[:-1] @ v["A"][1].T - v["phi"] * m[1:]) @ v["B0"].T / sd
    u = m[1:, 0] - y[:-1] @ v["Psi"][0, 0] - v["Phi"].item() * m[:-1, 0] - e @ v["psi"]
    variance = v["Sigma_h"].item()
    assert logp["y"] == (normal(e) - np.log(sd)).sum()
    assert logp["h"] == normal(u, 0, variance**0.5).sum()
    assert logp["Sigma_h"] == stats.invgamma.logpdf(variance, 2, scale=0.05)
    assert logp["psi"] == normal(v["psi"], 0, variance**0.5).sum()
    assert logp["beta"] == normal(v["beta"], 1, 10**0.5).sum()
    assert all(logp[name] == normal(v[name], 0, 100).sum() for name in ("A", "B", "B0_free"))


@pytest.mark.parametrize(
    ("variant", "zero"), [("1, None", "beta"), ("2, psi", "psi"), ("2, phi", "phi")]
)
def test_its_restrictions_zero_one_effect_alone(variant, zero, rng):
    v, _ = evaluate(small.ZOO[f"endogenous, {variant}"](TABLE), rng)
    assert [name for name in ("beta", "psi", "phi") if not v[name].any()] == [zero]
    assert v["A"][1].all()


def test_zero_restrictions_go_by_name(rng):
    v, _ = evaluate(small.OPTIONS["learned, with zeros"](TABLE), rng)
    assert np.argwhere(v["A"] == 0).tolist() == [[0, 1, 0], [1, 1, 0]]
    assert np.argwhere(v["B0"] == 0).tolist() == [[0, 1], [0, 3]]

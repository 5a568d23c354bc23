import html
import json
import re

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
import xarray as xr
from scipy import special

import custom_steps as cs
import svm_zoo as sz
from custom_steps.glue.base import PointWriter
from custom_steps.glue.priors import join
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import jitter, reference
from svm_zoo.analysis.convergence import LEAST_DRAWS
from svm_zoo.analysis.diagnosis import ESS
from svm_zoo.evaluation.nuts import engines
from svm_zoo.evaluation.nuts.gradient import Gradient
from svm_zoo.evaluation.nuts.reparametrised import Reparametrised
from svm_zoo.evaluation.nuts.verdict import compare, measure
from svm_zoo.model.results import group
from tests import declared, small
from tests.geweke import ONE_MODE
from tests.monte_carlo import LIMIT

pytestmark = pytest.mark.wide


QUIET = {"seed": 1, "progressbar": False, "as_built_seconds": 0}


def reparametrise(model):
    return Reparametrised(model, sz.steps(model))


def standardised(rows):
    data = small.table(rows)
    return (data - data.mean()) / data.std()


@pytest.mark.parametrize("variant", ["three blocks", "no lags", "svmvar", "csvm_pvar"])
@pytest.mark.versioned
def test_nuts_s_coordinates_can_be_undone_and_have_their_jacobian(variant, rng):
    model = reparametrise(small.EVERY[variant](standardised(7))).model
    point = jitter(reference(model).point, rng)
    for variable in (x for x in model.free_RVs if x.name in ("h", "eta", "B0_free")):
        key, read = model.rvs_to_values[variable].name, Reader(model, variable)
        value = read(point)
        assert PointWriter(model, variable)(point, value)[key] == pytest.approx(point[key])
        units = np.eye(value.size).reshape(-1, *value.shape)
        slopes = [(read(point | {key: point[key] + unit}) - value).ravel() for unit in units]
        logps = Reader(model, tuple(model.logp([variable], jacobian=x) for x in (True, False)))
        assert np.subtract(*logps(point)) == pytest.approx(np.linalg.slogdet(slopes)[1])


@pytest.mark.parametrize("classification", ["switching", "constant"])
@pytest.mark.versioned
def test_the_classification_is_summed_out_exactly(classification, rng):
    options = {"classification": classification, "shocks": "student", "loadings": "estimated"}
    model = small.model(standardised(8), unclassified=["rate"], **options)
    reparametrised, logp = reparametrise(model), Reader(model, model.logp(jacobian=False))
    ((name, like),) = ((k, x) for k, x in reference(model).point.items() if x.dtype.kind == "i")
    assert reparametrised.summed_out == [name]
    assert not reparametrised.others

    def exact(point):
        every = (np.reshape(s, like.shape) for s in np.ndindex((2,) * like.size))
        return special.logsumexp([logp(point | {name: s}) for s in every])

    check_density(reparametrised, exact, rng)


def check_density(reparametrised, exact, rng):
    """Up to a constant."""
    model = reparametrised.original

    def gap(point):
        values = Reader(model, tuple(model.free_RVs))(point)
        draws = {x.name: value[None, None] for x, value in zip(model.free_RVs, values, strict=True)}
        (own,) = reparametrised.points_of(draws, [(0, 0)])
        return Reader(reparametrised.model, reparametrised.model.logp(jacobian=False))(own) - exact(
            point
        )

    far = reference(model).point
    for _ in range(20):
        far = jitter(far, rng)
    assert gap(far) == pytest.approx(gap(reference(model).point), abs=1e-8)


def log_weights_of_sizes(model):
    """From ``model.logp`` alone: its value with no outlier, and each size's gain on that."""
    logp = Reader(model, model.logp(jacobian=False))

    def weights(point):
        ones = np.ones_like(point["outlier_size"])
        units = np.eye(ones.size, dtype=int).reshape(-1, *ones.shape)
        each = [[logp(point | {"outlier_size": ones + k * x}) for k in range(20)] for x in units]
        return each[0][0], np.subtract(each, each[0][0])

    return weights


def with_outliers(**options):
    data = standardised(10)
    data.iloc[5] *= 4
    priors = sz.Priors(outlier_weight=2, regular_weight=6)
    return small.model(data, shocks="outliers", priors=priors, lags=1, **options)


@pytest.mark.parametrize(
    "options", [{}, {"impact": "block covariance", "idiosyncratic": "constant"}]
)
@pytest.mark.versioned
def test_outliers_are_summed_out_exactly(options, rng):
    model = with_outliers(unclassified=[], **options)
    reparametrised, weights = reparametrise(model), log_weights_of_sizes(model)
    assert (reparametrised.summed_out, reparametrised.others) == (["outlier_size"], [])

    def exact(point):
        plain, gains = weights(point)
        return plain + special.logsumexp(gains, axis=1).sum()

    check_density(reparametrised, exact, rng)
    check_gradient(reparametrised.model, rng)


@pytest.mark.versioned
def test_outliers_and_a_classification_are_summed_out_together_and_drawn_again(rng):
    model = with_outliers(unclassified=["rate"], classification="constant")
    reparametrised, weights = reparametrise(model), log_weights_of_sizes(model)

    def by_block(point):
        each = [weights(point | {"s_constant": np.array([k])}) for k in range(2)]
        return np.array([plain + special.logsumexp(x, axis=1).sum() for plain, x in each]), each

    check_density(reparametrised, lambda point: special.logsumexp(by_block(point)[0]), rng)
    check_gradient(reparametrised.model, rng)

    point = reference(model).point
    point = point | {"h": point["h"] + [-1, 1]}
    logs, each = by_block(point)
    shares = special.softmax(logs)
    regular = shares @ [special.softmax(x, axis=1)[:, 0] for _, x in each]
    drawn = [reparametrised._summed.drawn(point, rng) for _ in range(2000)]
    found = np.mean([[*x["s_constant"], *(x["outlier_size"] == 1).ravel()] for x in drawn], axis=0)
    assert found == pytest.approx([shares[1], *regular], abs=LIMIT * 0.5 / np.sqrt(len(drawn)))


def check_gradient(model, rng):
    point = jitter(reference(model).point, rng)
    x = join([point[value.name] for value in model.value_vars])
    # PyTensor 3.4 gets fused operations wrong if it runs them in Python, as only these tests do.
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        gradient = Gradient(model)
    value, slope = gradient(x)
    # By a change, since PyMC 5 rounds the density's constants to single precision if not compiled.
    other = jitter(point, rng)
    logp = Reader(model, model.logp())
    change = gradient(join([other[each.name] for each in model.value_vars]))[0] - value
    assert change == pytest.approx(logp(other) - logp(point), abs=1e-5)
    for way in 1e-6 * rng.standard_normal((3, len(x))):
        rise = gradient(x + way)[0] - gradient(x - way)[0]
        assert 2e6 * slope @ way == pytest.approx(1e6 * rise, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("variant", ["missing", "csvm_pvar", "endogenous, 2, None", "leverage"])
@pytest.mark.versioned
def test_nuts_gets_the_models_density_and_its_gradient(variant, rng):
    if variant in declared.VARIANTS:
        model = declared.VARIANTS[variant].build(declared.economy(variant, 40)[0], lags=1)
    else:
        model = small.EVERY[variant](standardised(40))
    check_gradient(reparametrise(model).model, rng)


@pytest.fixture
def runs(fitted, rng):
    """Two runs of independent draws from one distribution."""

    def run():
        posterior = group(fitted, "posterior").isel(draw=np.zeros(500, int))
        posterior["c"] = posterior["B"].isel(lag=0, regressor=0, drop=True).copy()
        posterior = posterior[["c", "s"]]
        posterior = posterior.assign_coords(draw=np.arange(500))
        posterior["c"].values[:] = rng.standard_normal(posterior["c"].shape)
        posterior["s"].values[:] = rng.integers(2, size=posterior["s"].shape)
        zeros = posterior["c"].isel(variable=0, drop=True) * 0
        groups = {"posterior": posterior, "sample_stats": xr.Dataset({"diverging": zeros})}
        groups["sample_stats"]["n_steps"] = zeros + 7
        return xr.DataTree.from_dict(groups | {"constant_data": group(fitted, "constant_data")})

    return {"custom": run(), "nuts": run()}


@pytest.mark.parametrize(
    ("where", "name", "part", "change", "outcome", "words"),
    [
        ("posterior", "c", np.s_[:], (1, 0), "agree", "NUTS agree"),
        ("posterior", "c", np.s_[..., 2], (1, 0.4), "disagree", "disagree on c, in its mean"),
        ("posterior", "c", np.s_[..., 2], (1.4, 0), "disagree", "disagree on c, in its spread"),
        ("posterior", "c", np.s_[0], (1, 2), "inconclusive", "NUTS did not converge on 'c'"),
        ("sample_stats", "diverging", np.s_[:, :50], (1, 1), "inconclusive", "diverged in 10.0%"),
    ],
)
def test_the_outcome_follows_the_evidence(runs, where, name, part, change, outcome, words):
    values = runs["nuts"][where][name].values
    values[part] = change[0] * values[part] + change[1]
    comparison = compare({k: measure(run, ["c"]) for k, run in runs.items()}, "how", "the call")
    assert comparison.outcome == outcome
    assert words in comparison.verdict
    assert ("the call" in comparison.verdict) == (outcome == "inconclusive")
    assert outcome in sz.plot_nuts_comparison(comparison).get_suptitle()
    assert words in html.unescape(comparison._repr_html_())


@pytest.mark.parametrize(("own", "outcome"), [([], "agree"), (["c"], "inconclusive")])
def test_nothing_agrees_on_a_constant(runs, own, outcome):
    for run in runs.values():
        run["posterior"]["c"].values[:] = 0
        run["posterior"].attrs["own_variables"] = json.dumps(own)
    comparison = compare({k: measure(run, ["c"]) for k, run in runs.items()}, "how", "the call")
    assert comparison.outcome == outcome
    assert comparison.not_compared == {"c": "one value in every draw"}
    assert list(comparison.summary.index) == ["s"]


@pytest.mark.usefixtures("users_backend")
@pytest.mark.versioned
def test_what_both_sides_sample_alike_is_listed_and_not_compared():
    def term(now):
        regime = cs.MarkovChains("regime", np.array([[[0.8, 0.2], [0.3, 0.7]]]), 11)
        return now.at(regime) * pm.Laplace("size", 0, 0.3)

    model = sz.zoo.homoskedastic_var(standardised(12), ["output"], lags=1, add_to_mean=term)
    comparison = sz.compare_with_nuts(model, draws=200, tune=100, cores=1, **QUIET)
    assert comparison.outcome == "agree", comparison
    reasons = {"regime": "both sides use GraphFFBS", "size": "both sides use NUTS"}
    assert comparison.not_compared == reasons
    assert not set(reasons) & set(comparison.summary.index)
    assert "Not compared: 'regime' (both sides use GraphFFBS)" in comparison.verdict


def plain_var():
    return sz.zoo.homoskedastic_var(standardised(40), variables=["output", "rate"], lags=1)


@pytest.mark.parametrize("engine", ["pymc", "nutpie"])
@pytest.mark.usefixtures("users_backend")
@pytest.mark.versioned
def test_a_short_run_is_inconclusive_and_the_call_that_it_names_goes_on(engine):
    model, options = plain_var(), QUIET | {"engine": engine, "cores": 1}
    short = sz.compare_with_nuts(model, draws=10, tune=150, max_seconds=0, **options)
    assert short.outcome == "inconclusive"
    assert re.search(r"NUTS did not converge on '\w+'", short.verdict)
    (call,) = re.findall(r"^compare_with_nuts(.*)\)$", short.verdict, re.MULTILINE)
    settled = eval(f"sz.compare_with_nuts{call}, **options)")
    assert settled.outcome == "agree", settled
    assert engine in settled.verdict.lower()


@pytest.mark.usefixtures("users_backend")
@pytest.mark.versioned
def test_nuts_on_the_model_as_built_stops_in_time_and_does_not_decide():
    options = QUIET | {"as_built_seconds": 1e-6, "cores": 1}
    comparison = sz.compare_with_nuts(plain_var(), **options)
    samplers = comparison.samplers
    assert comparison.outcome == "agree", comparison
    assert list(samplers.index) == ["custom", "nuts", "as_built"]
    assert samplers.loc["as_built", "draws"] == LEAST_DRAWS
    assert comparison.details["ess_as_built"].max() < ESS  # which would be inconclusive
    depths = comparison.results["as_built"]["sample_stats"]["depth"]
    assert samplers.loc["as_built", "tree_depth"] == pytest.approx(depths.mean(), abs=1)
    assert "as it is built" in comparison.verdict
    (legend,) = sz.plot_nuts_comparison(comparison).legends
    assert "NUTS on the model as built" in [text.get_text() for text in legend.texts]


@pytest.mark.slow
@pytest.mark.usefixtures("users_backend")
def test_a_planted_wrong_step_is_named():
    class CountsThePriorTwice(cs.ConjugateCovariance):
        def move(self, given, *values):
            return super().move(given._replace(dof=2 * given.dof), *values)

    plain = {"unclassified": [], "impact": "identity", "lags": 0, "uncertainty_lags": 1}
    model = small.model(standardised(20), {"macro": ["output"]}, priors=ONE_MODE, **plain)
    # It comes last, or the Hamiltonian move would draw Σ afresh and leave the draws all but right.
    *right, wrong = sorted(sz.steps(model).methods, key=lambda x: x.label == "Sigma_h")
    wrong.__class__, wrong.period = CountsThePriorTwice, 1
    comparison = sz.compare_with_nuts(model, step=[*right, wrong], **QUIET)
    assert comparison.outcome == "disagree"
    assert "disagree on Sigma_h" in comparison.verdict


def test_a_large_model_is_warned_of_before_anything_runs(monkeypatch):
    monkeypatch.setattr(engines.Nuts, "__init__", None)
    with pytest.warns(UserWarning, match="unknowns"), pytest.raises(TypeError):
        sz.compare_with_nuts(small.model(small.table(700)), **QUIET)


@pytest.mark.parametrize(
    "wrong",
    [
        {"engine": "stan"},
        {"target_accept": 1},
        {"max_seconds": np.nan},
        {"as_built_seconds": -1},
        {"chains": 1},
    ],
)
def test_a_bad_argument_is_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        sz.compare_with_nuts(plain_var(), **wrong)


@pytest.mark.long
@pytest.mark.usefixtures("users_backend")
def test_a_threshold_is_left_to_a_slice_sampler():
    def threshold(now):
        return (now.y(1)[0] < pm.Normal("threshold", 0, 0.5)) * pt.sin(pm.Normal("size", 0, 0.3))

    model = sz.zoo.homoskedastic_var(standardised(30), ["output"], lags=1, add_to_mean=threshold)
    with pytest.raises(ValueError, match="'threshold' has no gradient"):
        sz.compare_with_nuts(model, engine="nutpie")
    comparison = sz.compare_with_nuts(model, **QUIET)
    assert comparison.outcome == "agree", comparison


@pytest.mark.long
@pytest.mark.parametrize(
    "variant", ["svmvar_tvc", "svmvar_tic", "csvm_pvar_r1", "endogenous, 2, None", "outliers"]
)
@pytest.mark.usefixtures("users_backend")
def test_the_custom_steps_agree_with_nuts(variant):
    comparison = sz.compare_with_nuts(
        small.with_priors(variant, standardised(20), ONE_MODE), **QUIET
    )
    assert comparison.outcome == "agree", comparison

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import svm_zoo as sz
from custom_steps.glue.priors import join
from custom_steps.glue.reference import reference
from custom_steps.kernels.coefficients import regression
from svm_zoo.model.results import group
from svm_zoo.sampling.tempering import ladder as ladders
from svm_zoo.sampling.tempering import pilot_chains
from svm_zoo.sampling.tempering.ladder import Ladder
from svm_zoo.sampling.tempering.prior_paths import RUNG, Preference, Shrinkage
from tests import small
from tests.monte_carlo import LIMIT
from tests.svm_zoo.sampling.store.test_runs import QUIET, assert_same_draws

pytestmark = [pytest.mark.wide, pytest.mark.filterwarnings("ignore:The chains")]
CHOSEN = np.array([[0.0, 1], [0, 0]])
PATHS = {
    "A": ("switching", lambda x: Shrinkage.of(x, "A", 1)),
    "a block's A": ("csvm_pvar_r1", lambda x: Shrinkage.of(x, "A", np.array([0, 1]))),
    "structural A": ("svmvar", lambda x: Shrinkage.of(x, "A", 1)),
    "A under leverage": ("endogenous, 2, None", lambda x: Shrinkage.of(x, "A", 1)),
    "Psi, to a limit": ("svmvar", lambda x: Shrinkage.of(x, "Psi", 2, 1.0)),
    "many lags": ("many lags", lambda x: Shrinkage.of(x, "B", np.eye(5))),
    "P": ("switching", lambda _: Preference("P", CHOSEN)),
    "a constant block": ("constant, free", lambda _: Preference("s_constant", CHOSEN)),
}


def log_conditional(step, point):
    """Of what a step draws, with its constant."""
    if step is None:
        return 0.0
    given, values = step._read(point)
    if isinstance(given, regression.Regression):
        precision, linear = regression.conditional(given)
        law = stats.multivariate_normal(
            np.linalg.solve(precision, linear), stats.Covariance.from_precision(precision)
        )
        return law.logpdf(join(values) - given.prior.mean)
    if step.variable_names == ["P"]:
        (s, weights), counts = given, np.zeros(values[0].shape)
        np.add.at(counts, (np.arange(2), s[:-1], s[1:]), 1)
        rows = zip(values[0].reshape(-1, 2), (weights + counts).reshape(-1, 2), strict=True)
        return sum(stats.dirichlet.logpdf(*row) for row in rows)
    logs = given.log_likelihood[0]
    return (logs[np.arange(2), values[0]] - np.logaddexp.reduce(logs, axis=1)).sum()


@pytest.mark.parametrize("case", PATHS)
def test_a_paths_likelihood_is_the_models_density_over_the_conditional_of_what_it_leaves_out(case):
    variant, prior_path = PATHS[case]
    model = small.model(lags=8) if variant == "many lags" else small.EVERY[variant](small.table())
    ladder, u = Ladder(model, [prior_path(model)], 3), np.array([0.0, 0.4, 2.5])
    ((at, step),), truth = ladder._profiles, reference(ladder.path_model)
    point = truth.point if step is None else step.step(truth.point)[0]
    points = [point | {RUNG: np.array(x)} for x in u]
    expected = np.array([truth.change(points[0], x) - log_conditional(step, x) for x in points])
    np.testing.assert_allclose(np.diff(at(points[1], u)), np.diff(expected), rtol=1e-6, atol=1e-7)
    assert sum(truth.terms(points[0])) == pytest.approx(sum(reference(model).terms(points[0])))
    assert (step is None) == (case == "many lags")


def test_a_tempered_run_is_the_same_in_memory_in_a_store_and_on_two_cores(tmp_path, monkeypatch):
    monkeypatch.setattr(pilot_chains, "_LONGEST_VECTOR", 0)  # jumps have their own tests
    model = sz.zoo.svmvar(small.table(), {"all": ["output", "prices"]}, lags=1)
    run = {"draws": 6, "tune": 12, "chains": 2, "seed": 1, "tempering": True, **QUIET}
    whole = sz.fit(model, **run)
    sz.fit(model, store=tmp_path, **run | {"draws": 2, "cores": 2, "start_method": "spawn"})
    assert_same_draws(resumed := sz.resume(tmp_path, draws=6, **QUIET), whole)
    table = sz.diagnose(resumed).ladders
    assert table.equals(sz.diagnose(whole).ladders)
    assert table["mean swap rate"].between(0.05, 1).all()
    assert RUNG not in whole["posterior"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"in_mean": "none", "in_mean_lags": 0}, "no A with a normal prior"),
        ({"priors": sz.Priors(families={"A": pm.Laplace})}, "no A with a normal prior"),
        ({"common": "none", "unclassified": [], **dict.fromkeys(small.LAGS, 0)}, "no latent h"),
    ],
)
def test_a_model_that_tempering_cannot_serve_is_refused(options, cause):
    with pytest.raises(ValueError, match=f"cannot serve this model: it has {cause}"):
        sz.fit(small.model(**options), tempering=True)


class TwoHills(Ladder):
    """Hills that weigh 0.2 and 0.8 draw together as u nears 1. A rung's step is a short walk."""

    def __init__(self):
        self.modes = None

    def likelihood(self, point, u):
        gaps = point["x"] - 8 * (1 - u), point["x"] + 8 * (1 - u)
        return np.logaddexp(np.log(0.2) - gaps[0] ** 2 / 2, np.log(0.8) - gaps[1] ** 2 / 2)

    def moved(self, point, u, rng):
        return point

    def walked(self, point, u, rng):
        proposal = {"x": point["x"] + rng.uniform(-2, 2)}
        gain = self.likelihood(proposal, u) - self.likelihood(point, u)
        return proposal if np.log(rng.random()) < gain else point


@pytest.mark.parametrize(("power", "is_right"), [(1, True), (0, False)])
def test_swaps_alone_find_the_known_weights_of_two_modes(power, is_right):
    ladder, u, rng = TwoHills(), np.linspace(0, 1, 7), np.random.default_rng(1)
    rungs, kept = ladders.Rungs(u, [{"x": 8.0}] * 7, [], *ladders._no_history(7), 0, {}), []
    for sweep in range(8200):
        points = [ladder.walked(x, own, rng) for x, own in zip(rungs.points, u, strict=True)]
        links = ladders.Links(*np.multiply(ladder._links(u, points), power))
        rungs, _ = ladder._swapped(rungs._replace(points=points, sweeps=sweep), links, rng)
        kept.append((points[0]["x"] > 0, (abs(points[0]["x"]) - 8) ** 2))
    batches = np.reshape(kept[200:], (20, -1, 2)).mean(axis=1)
    gaps = stats.ttest_1samp(batches, [[0.2, 1]]).statistic
    assert (np.abs(gaps).max() < LIMIT) == is_right
    assert not is_right or stats.sem(batches[:, 0]) < 0.05


def gap_to_the_plain_posterior():
    """The series share a factor, which h carries on the first rung and not on the last."""
    data, factor = small.table(20)[["output", "prices"]], np.sin(np.arange(20) / 1.5)
    data = data / data.std() + 4 * factor[:, None]
    priors = sz.Priors(in_mean_variance=5, feedback_sd=0.1)
    model = sz.svmvar(data, {"all": list(data)}, lags=0, impact="identity", priors=priors)
    run = {"tune": 150, "chains": 2, "seed": 1, **QUIET}
    found = []
    for options in {"draws": 2500}, {"draws": 700, "tempering": True}:
        draws = group(sz.fit(model, **run, **options), "posterior")
        squares = [
            np.log((draws[x] ** 2).to_numpy().reshape(options["draws"] * 2, -1).sum(1))
            for x in ("A", "Psi", "h", "Sigma_h")
        ]
        found.append(np.transpose(squares).reshape(20, -1, 4).mean(axis=1))
    return np.abs(stats.ttest_ind(*found, equal_var=False).statistic).max()


@pytest.mark.long
def test_a_ladders_first_rung_has_the_models_posterior():
    assert gap_to_the_plain_posterior() < LIMIT


@pytest.mark.long
def test_swaps_that_are_always_taken_are_caught(monkeypatch):
    real = Ladder._swapped

    def blindly(self, rungs, links, rng):
        is_spaced = rungs.sweeps >= 100
        return real(self, rungs, ladders.Links(*np.multiply(links, not is_spaced)), rng)

    monkeypatch.setattr(Ladder, "_swapped", blindly)
    assert gap_to_the_plain_posterior() > LIMIT


def test_rows_do_not_trade_places_under_unequal_priors_of_their_blocks():
    def swaps(chosen):
        ladder = Ladder(small.model(), [Preference("P", chosen)], 1)
        return any(step.label == "B0_swaps" for step in ladder.step.methods)

    assert swaps(np.array([[0.0, 1], [0, 1]]))
    assert not swaps(CHOSEN)

"""Crossing between two modes whose weights are known."""

import copy
import importlib
from dataclasses import replace
from itertools import cycle

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import svm_zoo as sz
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference
from svm_zoo.analysis import crossings
from svm_zoo.model.results import group
from svm_zoo.model.variables import starting
from svm_zoo.sampling import goal, job
from svm_zoo.sampling.lengths import Lengths
from svm_zoo.sampling.tempering import pilot_chains
from svm_zoo.sampling.tempering.ladder import Ladder
from svm_zoo.sampling.tempering.mode_jumps import CollapsedPosterior, gaussians
from svm_zoo.sampling.tempering.modes import Modes, group_chains
from svm_zoo.sampling.tempering.of_effects import prior_paths_of
from tests import small
from tests.monte_carlo import LIMIT, errors
from tests.svm_zoo.sampling.store.test_runs import QUIET, assert_same_draws
from tests.svm_zoo.sampling.tempering.test_ladder import log_conditional

pytestmark = [
    pytest.mark.wide,
    pytest.mark.filterwarnings("ignore:The chains", "ignore:The run stopped"),
]
RUN = {"chains": 2, "seed": 1, **QUIET}
TEMPERED = RUN | {"tempering": True, "draws": 1000, "tune": 60}
SEARCHED = []


def mirrored_modes():
    """h is a pure factor, so (h, A) and (−h, −A) fit alike. A potential weighs them 3 to 1."""
    rng, factor = np.random.default_rng(0), 2 * np.sin(np.arange(24) / 2)
    data = 0 * small.table(24).iloc[:, :3] + rng.normal(factor[:, None], 0.5, (24, 3))
    lags = {"lags": 0, "in_mean_lags": 0, "uncertainty_lags": 1, "feedback_lags": 0}
    parts = {"impact": "identity", "idiosyncratic": "constant", "intercept": False}
    cancelled = {"add_to_log_variance": lambda now: -now.h(0)[0] * np.ones(3)}
    priors = replace(
        small.TIGHT_PRIORS, in_mean_variance=0.5, uncertainty_scale=2, covariance_scale=1
    )
    with sz.svmvar(data, {"all": list(data)}, priors=priors, **lags, **parts, **cancelled) as model:
        side = pm.Deterministic("side", pm.math.tanh(factor @ model["h"][:, 0] / 8))
        pm.Potential("weight", pm.math.log(1 + side / 2))
    sides = cycle([1, -1])
    starting(model["h"], lambda *_: next(sides) * factor[:, None])
    return model


def gap_to_the_true_weights(result, least_crossings=31):
    """Without the potential's weight, the two sides are equally likely."""
    side = group(result, "posterior")["side"].to_numpy()
    assert np.count_nonzero(np.diff(np.sign(side))) >= least_crossings
    return errors((side / (1 + side / 2)).ravel(), 0, 20)


@pytest.fixture
def jumps_alone(monkeypatch):
    """Tempering whose ladders have only their first rung."""

    def flat(model, keep, modes):
        return Ladder(model, prior_paths_of(model), 0, keep, modes)

    monkeypatch.setattr(job, "tempered", flat)
    monkeypatch.setattr(pilot_chains, "_PILOT_CHAINS", 2)
    monkeypatch.setattr(pilot_chains, "_DRAWS_AN_ENTRY", 10)


@pytest.fixture
def one_search(monkeypatch):
    """The mirrored modes are looked for once, since that is most of a run's cost."""

    def find_modes(model, tune, _, driver):
        if not SEARCHED:
            SEARCHED.append(pilot_chains.find_modes(model, tune, np.random.default_rng(1), driver))
        return copy.deepcopy(SEARCHED[0])

    monkeypatch.setattr(job, "find_modes", find_modes)


@pytest.mark.slow
@pytest.mark.usefixtures("jumps_alone", "one_search")
def test_jumps_find_the_weights_of_two_modes():
    result = sz.fit(mirrored_modes(), **TEMPERED)
    assert gap_to_the_true_weights(result) < LIMIT
    diagnosis = sz.diagnose(result)
    assert diagnosis.summary["rhat_95"].max() < 1.1
    assert "found 2 modes" in diagnosis.verdict
    assert diagnosis.ladders["share in mode 1"].mean() == pytest.approx(0.75, abs=0.1)


@pytest.mark.slow
@pytest.mark.usefixtures("jumps_alone", "one_search")
def test_a_run_with_jumps_resumes_exactly(tmp_path):
    sz.fit(mirrored_modes(), store=tmp_path, **TEMPERED | {"draws": 10})
    extended = sz.resume(tmp_path, mirrored_modes(), draws=20, **QUIET)
    assert_same_draws(extended, sz.fit(mirrored_modes(), **TEMPERED | {"draws": 20}))
    assert sz.diagnose(extended).ladders["jumps accepted"].mean() > 0


def test_a_default_fit_in_two_modes_ends_soon_keeps_its_draws_and_advises_tempering(
    tmp_path, monkeypatch
):
    fit = importlib.import_module("svm_zoo.sampling.fit")
    monkeypatch.setattr(fit, "choose_lengths", lambda *_: Lengths(100, 60, 1))
    monkeypatch.setattr(goal, "_SETTLED", 200)
    monkeypatch.setattr(goal, "_DEFAULT_SWEEPS", 3200)
    with pytest.warns(UserWarning, match="stopped after 200 sweeps|tempering=True") as caught:
        sz.fit(mirrored_modes(), store=tmp_path, **RUN)
    assert sum(x.category is UserWarning for x in caught) == 2
    result = sz.load(tmp_path, mirrored_modes())
    side = group(result, "posterior")["side"]
    assert side.shape == (2, 100)
    assert not np.diff(np.sign(side)).any()
    assert sz.diagnose(result).ladders.empty


@pytest.mark.long
def test_a_ladder_alone_is_doubted_where_the_modes_do_not_merge(monkeypatch):
    monkeypatch.setattr(pilot_chains, "_LONGEST_VECTOR", 0)
    result = sz.fit(mirrored_modes(), tempering=True, draws=400, tune=60, chains=2, seed=1)
    assert crossings.doubt(sz.diagnose(result).ladders)


@pytest.mark.long
@pytest.mark.usefixtures("jumps_alone")
@pytest.mark.parametrize("has_jacobian", [True, False])
def test_a_jump_that_changes_volumes_is_exact_but_not_without_its_jacobian(
    monkeypatch, has_jacobian
):
    def lopsided(*given):
        modes = gaussians(*given)
        stretch = np.exp(np.array([0.0, 0.08]))[:, None, None]
        roots = modes.roots * stretch
        volumes = np.linalg.slogdet(roots)[1] * has_jacobian
        return modes._replace(roots=roots, whiteners=np.linalg.inv(roots), log_volumes=volumes)

    monkeypatch.setattr(pilot_chains, "gaussians", lopsided)
    result = sz.fit(mirrored_modes(), **TEMPERED)
    if has_jacobian:
        assert gap_to_the_true_weights(result) < LIMIT
    else:  # the chains jump to the favoured mode, and may never leave
        assert gap_to_the_true_weights(result, least_crossings=1) > LIMIT


@pytest.mark.parametrize("variant", ["csvm_pvar_r1", "svmvar"])
def test_a_jumps_ratio_is_that_of_the_collapsed_densities_and_the_way_back_undoes_it(variant, rng):
    model = small.EVERY[variant](small.table())
    effects = "A_free" if "A_free" in model.named_vars else "A"
    collapsed, point = CollapsedPosterior(model, sz.steps(model), effects), reference(model).point
    here, size = collapsed.vector(point), collapsed.size
    roots = np.eye(size) + 0.02 * rng.normal(size=(2, size, size))
    means = here + 0.05 * rng.normal(size=(2, size))
    there = collapsed.placed(
        point, means[1] + roots[1] @ np.linalg.solve(roots[0], here - means[0])
    )
    centres = np.array([collapsed.peak(x)[0][effects].ravel() for x in (point, there)])
    volumes = np.linalg.slogdet(roots)[1]
    modes = Modes(centres, np.ones(1), means, roots, np.linalg.inv(roots), volumes)

    proposed, forward = collapsed.proposal(point, modes, 1)
    returned, backward = collapsed.proposal(proposed, modes, 1)
    np.testing.assert_allclose(collapsed.vector(returned), here, atol=1e-9)
    assert forward == pytest.approx(-backward)
    # At any coefficients, the collapsed density is the joint over their conditional.
    logp = Reader(model, model.logp())
    each = [logp(x) - log_conditional(collapsed._step, x) for x in (point, there)]
    assert forward == pytest.approx(each[1] - each[0] + volumes[1] - volumes[0])
    assert collapsed.proposal(point, modes._replace(centres=centres * [[1], [50]]), 1)[1] == -np.inf


def test_draws_and_gradients_give_a_gaussians_covariance_exactly(rng):
    roots = rng.normal(size=(2, 4, 4))
    draws = [rng.normal(size=(12, 4)) @ root.T for root in roots]
    gradients = [-x @ np.linalg.inv(root @ root.T) for x, root in zip(draws, roots, strict=True)]
    found = gaussians(Modes(np.zeros((2, 1)), np.ones(1)), draws, gradients).roots
    np.testing.assert_allclose(found @ found.mT, roots @ roots.mT, atol=1e-7)


def test_chains_are_grouped_by_their_modes_and_not_by_noise(rng):
    A = rng.normal(size=(5, 100, 400))
    assert not group_chains(A).any()
    A[[1, 3], :, :10] += 3
    labels = group_chains(A)
    assert labels[1] == labels[3] != labels[0] == labels[2] == labels[4]


def test_ladders_that_only_sort_their_modes_are_doubted():
    def doubt(trips, changes, share, **more):
        shares = {"share in mode 1": [share], "share in mode 2": [1 - share]}
        counts = {"round trips": trips, "that changed mode": changes}
        return crossings.doubt(pd.DataFrame(shares | counts | more))

    assert "weights" in doubt(0, 0, 1.0)
    assert doubt(80, 0, 0.6)
    assert not doubt(80, 35, 0.6)
    assert not doubt(9, 0, 1.0)
    assert not doubt(0, 0, 1.0, **{"jumps accepted": 0.0})

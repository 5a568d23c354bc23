"""Proofs 1, 3 and 6 for a user's terms, and the recovery of their truth."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest

import custom_steps as cs
import custom_steps.basic.ffbs
import custom_steps.basic.impact_rows
import svm_zoo as sz
from custom_steps.extra import remainders
from custom_steps.extra.carried_path import CarriedPath
from custom_steps.extra.endogeneity_walk import EndogeneityWalk
from custom_steps.extra.ridge_walk import RidgeWalk
from custom_steps.glue.base import KernelStep
from custom_steps.glue.reader import Reader
from custom_steps.kernels.impact import rows as impact
from custom_steps.kernels.paths import open_levels
from custom_steps.kernels.states import markov
from svm_zoo.analysis.convergence import rhat_and_ess
from svm_zoo.model.results import group
from tests import declared, small
from tests.geweke import PRIORS, Replicates
from tests.monte_carlo import LIMIT
from tests.proofs.test_against_the_model import generic_point

pytestmark = [pytest.mark.versioned, pytest.mark.filterwarnings("ignore::UserWarning")]


def with_terms(build=small.model, **options):
    return build(data=small.table(12), **{"priors": PRIORS} | options)


def leverage(now):
    """Strong, so that a step which ignores it is far out."""
    return pm.Normal("leverage", 0.4, 0.2, dims=("block", "variable")) @ now.e(1)


def holes(data, **options):
    return small.with_holes(small.model, data, **options)


def non_centred(name, mean, sd, **dims):
    return mean + sd * pm.Normal(f"{name}_z", **dims)


def threshold(now):
    return (now.y(1)[0] < pm.Normal("threshold", 0, 0.5)) * np.ones(5)


def regime(name="regime"):
    P = pm.Dirichlet(f"P_{name}", np.array([[4.0, 1], [2, 3]]), shape=(2, 2))
    return cs.MarkovChains(name, P[None], 10)


def regimes_and_leverage():
    """h_t reads this period's regime, and through the shocks the last one's."""
    with pm.Model():
        path = regime()
        return with_terms(
            add_to_mean=lambda now: now.at(path)[0] * np.ones(5),
            add_to_uncertainty=lambda now: leverage(now) + 0.5 * now.at(path)[0],
        )


OTHERS = {
    "regime": lambda: with_terms(
        add_to_mean=lambda now: (
            now.at(regime())[0] * (pm.Normal("A1", 0.5, 0.3, shape=(5, 2)) @ now.h(0))
        )
    ),
    "regime, leverage": regimes_and_leverage,
    "independent states": lambda: with_terms(
        add_to_log_variance=lambda now: now.at(pm.Bernoulli("loud", 0.3, dims="time")) * np.ones(5)
    ),
    "leverage, switching": lambda: with_terms(add_to_uncertainty=leverage, shocks="student"),
    "leverage, loadings": lambda: with_terms(
        add_to_uncertainty=leverage, classification="constant", loadings="estimated"
    ),
    "leverage, missing": lambda: with_terms(holes, add_to_uncertainty=leverage),
    "square, switching": lambda: with_terms(
        add_to_mean=lambda now: pm.Normal("a", 0.3, 0.2, dims="variable") * now.h(1)[0] ** 2
    ),
    "variances that read y and h": lambda: with_terms(
        add_to_log_variance=lambda now: pt.tanh(now.y(1)) + 0.5 * pt.tanh(now.h(1)[1])
    ),
    "bent law": lambda: with_terms(
        add_to_uncertainty=lambda now: pm.Normal("g", 0, 0.5, dims="block") * pt.tanh(now.h(1))
    ),
    "non-centred": lambda: with_terms(
        priors=replace(PRIORS, families={"A": non_centred, "Psi": non_centred})
    ),
    "bounded": lambda: with_terms(
        priors=replace(PRIORS, families={"A": partial(pm.TruncatedNormal, lower=-0.1, upper=0.9)})
    ),
    "slump, missing": lambda: with_terms(holes, add_to_mean=threshold),
}


@cache
def model_of(name):
    return OTHERS[name]() if name in OTHERS else declared.smallest(name, PRIORS, 10)


@cache
def replicates(name, count):
    return Replicates(model_of(name), count)


def drift_of(name, label):
    (step,) = (x for x in sz.steps(model_of(name)).methods if getattr(x, "label", "") == label)
    return replicates(name, 800).drift(step, 3)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*declared.VARIANTS, *OTHERS])
def test_every_step_targets_the_models_density(name, rng):
    model = model_of(name)
    point = generic_point(model, rng)
    logps = [Reader(model, model.logp(jacobian=x)) for x in (False, True)]
    schedule = sz.steps(model)
    assert set(schedule.vars) == set(model.value_vars)
    assert ("h", "BandedHessian") in [x[:2] for x in schedule.assignments]
    for step in schedule.methods:
        if isinstance(step, KernelStep) and not isinstance(step, RidgeWalk | EndogeneityWalk):
            logp = logps[isinstance(step, cs.DenseHessian | CarriedPath)]
            other, believed = step._probe(point, rng)
            assert believed == pytest.approx(logp(other) - logp(point), rel=1e-8, abs=1e-6), (
                step.label
            )


@pytest.mark.long
@pytest.mark.parametrize("name", [*declared.VARIANTS, *OTHERS])
def test_a_sweep_keeps_the_joint_distribution(name):
    score, statistic = replicates(name, 300).drift(sz.steps(model_of(name)), 3)
    assert score < LIMIT, statistic


STEPS = {
    "leverage, switching": "B eta h transport s B0_free",
    "leverage, loadings": "s_constant beta interweaving",
    "leverage, missing": "y_missing",
    "regime": "regime P_regime",
    "regime, leverage": "regime",
    "independent states": "loud",
    "square, switching": "h transport level",
    "slump": "level transport",
    "survey": "transport loading",
    "bent law": "transport",
    "drift": "h dynamics effect",
    "signs": "harm",
    "bounded": "A_again",
    "non-centred": "A_z",
}


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "label"), [(x, label) for x in STEPS for label in STEPS[x].split()]
)
def test_a_step_keeps_the_joint_distribution(name, label):
    score, statistic = drift_of(name, label)
    assert score < LIMIT, statistic


@pytest.mark.long
def test_steps_that_ignore_leverage_are_caught(monkeypatch):
    monkeypatch.setattr(
        custom_steps.basic.impact_rows,
        "draw_rows",
        lambda x, *rest: impact.draw_rows(x._replace(signal=None), *rest),
    )
    monkeypatch.setattr(
        custom_steps.basic.ffbs,
        "draw_coupled_states",
        lambda x, _, rng: markov.draw_states(x.chains, rng),
    )
    for label in "B0_free", "s":
        assert drift_of("leverage, switching", label)[0] > LIMIT, label


@pytest.mark.long
def test_a_transport_without_its_remainder_is_caught(monkeypatch):
    (step,) = (x for x in sz.steps(model_of("square, switching")).methods if x.label == "transport")
    real = remainders.RemainderFunctions.complete

    def without_it(*arguments):
        given = real(*arguments)
        return given._replace(remainder=lambda *at: [0 * x for x in given.remainder(*at)])

    monkeypatch.setattr(remainders.RemainderFunctions, "complete", without_it)
    assert replicates("square, switching", 800).drift(step, 3)[0] > LIMIT


@pytest.mark.slow
def test_a_transport_moves_under_a_curved_mean_that_does_not_fit(real_data):
    def volatility_in_mean(now):
        return pm.Normal("a", 0, 0.2, dims=("variable", "block")) @ pt.exp(now.h(0))

    data = sz.read_fred(real_data / "fred-md" / "2026-01-MD.csv")
    data = data.join(sz.read_french(real_data / "french" / "F-F_Research_Data_Factors.CSV"))
    blocks = {"macro": ["PAYEMS", "INDPRO", "UNRATE"], "financial": ["Mkt-RF", "HML"]}
    model = sz.svmvar(data.loc["1995":"2019"], blocks, lags=2, add_to_mean=volatility_in_mean)
    result = sz.fit(model, tune=300, draws=60, chains=3, seed=1, progressbar=False)
    assert result["sample_stats"]["transport_accepted"].mean("draw").min() > 0.4


@pytest.mark.long
def test_a_level_without_its_mh_test_is_caught(monkeypatch):
    monkeypatch.setattr(open_levels, "accepts", lambda log_ratio, _: log_ratio > -4)
    assert drift_of("square, switching", "level")[0] > LIMIT


@pytest.mark.long
@pytest.mark.parametrize("name", declared.VARIANTS)
def test_each_variant_recovers_its_truth(name):
    """Run with ``-s`` to see the figures. The data are left in the truth's units."""
    # h² varies little, so its effects need a longer sample. Three variants mix slowly.
    periods = 1200 if name == "square" else 300
    thin = 6 if name in ("square", "leverage", "drift") else 1
    (data, h), (build, truth) = declared.economy(name, periods), declared.VARIANTS[name]
    intercept = {} if name in ("slump", "square") else {"intercept": False}
    model = build(data, lags=2, scaling="none", **intercept)
    posterior = group(
        sz.fit(model, draws=600, thin=thin, tune=300, chains=2, seed=1, progressbar=False),
        "posterior",
    )
    mean, sd = posterior.mean(("chain", "draw")), posterior.std(("chain", "draw"))
    gaps = np.concatenate([np.ravel((mean[x] - value) / sd[x]) for x, value in truth.items()])
    found, true = (np.concatenate([np.ravel(part[x]) for x in truth]) for part in (mean, truth))
    error = np.linalg.norm(found - true) / np.linalg.norm(true)
    path = np.corrcoef(mean["h"][:, 0], h[:, 0])[0, 1]
    rhat = max(rhat_and_ess(posterior[x])["rhat"].max() for x in truth)
    print(
        f"{name}: largest gap {abs(gaps).max():.1f} s.d., error {error:.2f}, "
        f"h {path:.2f}, R-hat {rhat:.2f}"
    )
    assert rhat < 1.1
    assert abs(gaps).max() < 4
    assert error < 0.75, "a posterior that stayed at zero would have an error of 1"
    assert path > 0.6

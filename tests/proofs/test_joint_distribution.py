"""Proof 3: each step alone, and each whole sweep, leaves the joint distribution as it is."""

from functools import cache

import numpy as np
import pytest

import custom_steps.basic.coefficients
import custom_steps.basic.ffbs
import custom_steps.basic.missing_values
import custom_steps.basic.outliers
import custom_steps.extra.ridge_walk
import svm_zoo as sz
from custom_steps.kernels.coefficients import endogeneity, regression
from custom_steps.kernels.impact import row_swaps
from custom_steps.kernels.impact import rows as impact
from custom_steps.kernels.numerics import dense, signal
from custom_steps.kernels.paths import accept_reject, missing, path_dynamics
from custom_steps.kernels.states import switching_proposals, switching_volatility
from tests import small
from tests.geweke import Replicates
from tests.monte_carlo import LIMIT

pytestmark = [pytest.mark.versioned, pytest.mark.long]

STEPS = {
    "hamiltonian": "B A eta rho h Phi Sigma_h transport level switching s P "
    "B0_levels B0_swaps B0_tau",
    "armh": "B eta h s B0_free",
}


@cache
def replicates(variant, count):
    return Replicates(variant, count)


def drift_of(method, label, variant="switching"):
    cases = replicates(variant, 2500 if label == "B0_swaps" else 1000)  # few rows can swap
    (step,) = (s for s in sz.steps(cases.model, method=method).methods if s.label == label)
    return cases.drift(step, 3)


@pytest.mark.slow
def test_every_default_step_is_on_the_list():
    assert {step.label for step in sz.steps(small.model()).methods} == set(
        STEPS["hamiltonian"].split()
    )


@pytest.mark.parametrize(("method", "label"), [(m, x) for m in STEPS for x in STEPS[m].split()])
@pytest.mark.slow
def test_a_step_keeps_the_joint_distribution(method, label):
    score, statistic = drift_of(method, label)
    assert score < LIMIT, statistic


@pytest.mark.parametrize("method", STEPS)
@pytest.mark.parametrize("variant", small.VARIANTS)
def test_a_sweep_keeps_the_joint_distribution(variant, method):
    cases = replicates(variant, 300)
    score, statistic = cases.drift(sz.steps(cases.model, method=method), 3)
    assert score < LIMIT, statistic


@pytest.mark.parametrize("variant", small.ZOO | small.OPTIONS)
def test_a_sweep_of_each_variant_keeps_the_joint_distribution(variant):
    cases = Replicates(variant, 300)
    score, statistic = cases.drift(sz.steps(cases.model), 3)
    assert score < LIMIT, statistic


# The steps that the default model does not use, or uses in another way.
OTHER_STEPS = {
    "student endogenous": "B A eta eta_part nu Phi Sigma_h beta interweaving B0_free endogeneity",
    "csvm_pvar_r1": "h rho_h sigma2_h covariance_large level",
    "csvm_pvar_f": "variance level",
    "svmvar": "B transport",
    "svmvar_tvc": "eta rho level switching",
    "svmvar_tic": "blocks",
    "constant, free": "blocks level",
    "intercept": "level switching transport",
    "zero mean": "eta rho transport level switching B0_levels B0_swaps",
    "diffuse loadings": "beta interweaving blocks transport",
    "level with feedback": "dynamics",
    "ccm_loadings": "h beta interweaving level",
    "learned, with zeros": "prior_tightness",
    "student": "switching transport",
    "outliers": "outlier_size outlier_probability switching B0_swaps",
    "outliers in a panel": "outlier_size",
    "outliers endogenous": "outlier_size",
    "aggregates": "y_missing_free",
    "missing": "y_missing",
    "missing structural": "y_missing",
    "missing endogenous": "y_missing",
}


@pytest.mark.parametrize(
    ("variant", "label"), [(v, x) for v in OTHER_STEPS for x in OTHER_STEPS[v].split()]
)
def test_a_step_of_another_part_keeps_the_joint_distribution(variant, label):
    score, statistic = drift_of("hamiltonian", label, variant)
    assert score < LIMIT, statistic


def test_ignoring_the_equation_of_the_index_is_caught(monkeypatch):
    real = signal.accept_log_variances
    monkeypatch.setattr(signal, "accept_log_variances", lambda *a: real(*a[:3], None, a[4]))
    monkeypatch.setattr(
        custom_steps.basic.coefficients,
        "draw_along",
        lambda given, *a: regression.draw_along(given._replace(signal=None), *a),
    )
    for label in "eta", "B", "B0_free":
        assert drift_of("hamiltonian", label, "student endogenous")[0] > LIMIT, label


def test_missing_values_drawn_without_the_periods_after_them_are_caught(monkeypatch):
    real = custom_steps.basic.missing_values.draw_gaps
    monkeypatch.setattr(
        custom_steps.basic.missing_values,
        "draw_gaps",
        lambda x, rng: real(x._replace(D=x.D[:1]), rng),
    )
    assert drift_of("hamiltonian", "y_missing", "missing")[0] > LIMIT


def test_months_drawn_without_the_quarters_that_they_move_are_caught(monkeypatch):
    real = missing.Moves.projected

    def alone(moves, *given):
        return real(moves._replace(slopes=np.maximum(moves.slopes, 0)), *given)

    cases = replicates("aggregates", 1000)
    step = sz.steps(cases.model).methods[0]
    monkeypatch.setattr(missing.Moves, "projected", alone)
    assert cases.drift(step, 3)[0] > LIMIT


def test_outliers_drawn_without_the_normals_constant_are_caught(monkeypatch):
    real = custom_steps.basic.outliers.draw_sizes
    monkeypatch.setattr(
        custom_steps.basic.outliers,
        "draw_sizes",
        lambda given, rng: real(given._replace(members=0 * given.members), rng),
    )
    assert drift_of("hamiltonian", "outlier_size", "outliers")[0] > LIMIT


def test_a_dropped_jacobian_along_a_ridge_is_caught(monkeypatch):
    monkeypatch.setattr(custom_steps.extra.ridge_walk, "_total_power", lambda *_: 0.0)
    assert drift_of("hamiltonian", "level", "csvm_pvar_r1")[0] > LIMIT


def test_a_dropped_jacobian_along_the_endogeneity_ridge_is_caught(monkeypatch):
    real = endogeneity.along_ridge
    monkeypatch.setattr(endogeneity, "along_ridge", lambda *a: (real(*a)[0], 0.0))
    assert drift_of("hamiltonian", "endogeneity", "student endogenous")[0] > LIMIT


@pytest.mark.parametrize("label", ["level", "B0_levels"])
def test_a_shift_that_ignores_etas_start_is_caught(monkeypatch, label):
    cases = replicates("zero mean", 1000)
    (step,) = (s for s in sz.steps(cases.model).methods if s.label == label)
    (stationary,) = (
        s for s in sz.steps(replicates("switching", 1000).model).methods if s.label == label
    )
    known = stationary.given(cases.points[0])
    fields = ["pull"] if label == "level" else ["m_mean", "m_sd"]
    blind, real = {name: getattr(known, name) for name in fields}, step.move
    monkeypatch.setattr(step, "move", lambda given, *x: real(given._replace(**blind), *x))
    assert cases.drift(step, 3)[0] > LIMIT


def test_a_dropped_determinant_is_caught(monkeypatch):
    real = impact._draw_rows_in_place
    monkeypatch.setattr(impact, "_draw_rows_in_place", lambda *a: real(*a[:5], 1, a[6]))
    assert drift_of("armh", "B0_free")[0] > LIMIT


def test_a_dropped_jacobian_in_a_swap_is_caught(monkeypatch):
    real = row_swaps.Rows.swap
    monkeypatch.setattr(row_swaps.Rows, "swap", lambda *a: (real(*a)[0], 0.0))
    assert drift_of("hamiltonian", "B0_swaps")[0] > LIMIT


def test_a_dropped_jacobian_of_a_cholesky_factor_is_caught(monkeypatch):
    monkeypatch.setattr(path_dynamics.LawOfMotion, "log_jacobian", lambda *_: 0.0)
    assert drift_of("hamiltonian", "dynamics", "level with feedback")[0] > LIMIT


@pytest.mark.parametrize(
    ("module", "method", "label"),
    [(accept_reject, "armh", "h"), (switching_volatility, "hamiltonian", "switching")],
)
def test_a_skipped_mh_correction_is_caught(monkeypatch, module, method, label):
    monkeypatch.setattr(module, "accepts", lambda log_ratio, _: np.isfinite(log_ratio))
    assert drift_of(method, label)[0] > LIMIT


def test_jumps_in_every_sweep_are_exact_but_not_without_their_proposal_density(monkeypatch):
    monkeypatch.setattr(switching_volatility, "_JUMPS", 1.0)
    assert drift_of("hamiltonian", "switching")[0] < LIMIT
    monkeypatch.setattr(switching_proposals, "_log_jump_density", lambda *_: 0.0)
    assert drift_of("hamiltonian", "switching")[0] > LIMIT


def test_a_transposed_transition_matrix_is_caught(monkeypatch):
    real = custom_steps.basic.ffbs.draw_states
    monkeypatch.setattr(
        custom_steps.basic.ffbs, "draw_states", lambda c, rng: real(c._replace(P=c.P.mT), rng)
    )
    assert drift_of("armh", "s")[0] > LIMIT


def test_the_uncorrected_coefficient_draw_of_2018_is_caught(monkeypatch):
    def own_shock_only(given, values, directions, rng):
        _, X, _, omega, prior, *_ = given
        Theta, mean, precisions = prior.matrix(values), prior.matrix(prior.mean), prior.precision()
        for i, weights in enumerate(np.exp(-omega.T)):
            linear = (weights * given.shocks(Theta)[:, i]) @ X + precisions[i] * (mean - Theta)[i]
            Theta[i] += dense.draw((X.T * weights) @ X + np.diag(precisions[i]), linear, rng)
        return prior.values(Theta)

    assert drift_of("armh", "B", "constant, triangular")[0] < LIMIT
    monkeypatch.setattr(custom_steps.basic.coefficients, "draw_along", own_shock_only)
    assert drift_of("armh", "B", "constant, triangular")[0] > LIMIT

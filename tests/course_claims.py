"""What the text of each lesson and solution says of its own output. Each takes its variables."""

import numpy as np
import pytest

import svm_zoo as sz
from tests.monte_carlo import LIMIT

SAMPLE = ("chain", "draw")
BAND = [0.15, 0.5, 0.85]


def numpy_agrees_with_the_library(differences, **_):
    assert abs(differences).max() < LIMIT


def growth_is_mildly_persistent(differences, ours, early, **_):
    numpy_agrees_with_the_library(differences)
    assert 0.4 < ours[:, 1:3].sum(axis=1).mean() < 0.45
    assert early[:, 5:, 3].max() < 1


def the_prior_shrinks_and_prices_puzzle(differences, shrunk, least_squares, is_own, levels, **_):
    numpy_agrees_with_the_library(differences)
    assert (abs(shrunk) < abs(least_squares))[~is_own].mean() > 0.6
    output, prices, _ = np.median(levels[-1], axis=0)
    assert output < 0 < prices


def the_trend_peaks_in_1980_and_its_variance_creeps(differences, ours, dates, memory, **_):
    numpy_agrees_with_the_library(differences)
    assert dates[ours[:, :-2].mean(axis=0).argmax()].year in (1979, 1980)
    assert abs(memory["the trend in 1984"][0]) < 0.1 < memory["ω²"][15]


def reweighting_removes_the_mixtures_error(differences, raw_gaps, ours, dates, **_):
    numpy_agrees_with_the_library(differences)
    assert abs(raw_gaps).max() > LIMIT
    assert dates[ours[:, :-3].mean(axis=0).argmax()].year in (2008, 2009)


def effects_are_near_the_truth(estimates, A, **_):
    assert (abs(estimates["mean"] - A) < 1.5 * estimates["s.d."]).all()
    assert list(abs(estimates["mean"]) > 2 * estimates["s.d."]) == [True, False, True, False]


def only_financial_uncertainty_clearly_harms(result, responses, shares, **_):
    h = result["posterior"]["h"].mean(SAMPLE)
    assert (
        h.sel(time=["1970-04-01", "1974-10-01", "1980-04-01", "2000-04-01"]) > h.mean("time")
    ).all()
    assert h.sel(block="financial").idxmax().dt.year in (2008, 2009)
    low, median, high = responses.sel(horizon=8).quantile(BAND, SAMPLE, keep_attrs=False)
    harm = {"shock": "financial", "variable": "output"}
    assert median.sel(harm) == pytest.approx(-0.4, abs=0.1)
    assert high.sel(harm) < 0
    activity = {"shock": "macro", "variable": ["output", "consumption", "investment"]}
    assert (low.sel(activity) < 0).all()
    assert (high.sel(activity) > 0).all()
    assert 0.01 < shares.sel(harm).sel(horizon=20).median() < 0.1


def a_tight_prior_fails_the_placebo_and_the_check(false_alarms, following, checks, **_):
    assert false_alarms["tight"] > 3 > false_alarms["default"]
    assert np.mean(following["tight"]) > 0.6
    assert np.mean(following["default"]) < 0.3
    assert not checks["tight"]["is_volatility"].sel(block="macro")
    assert checks["tight"]["tracks"].sel(block="macro") == "unemployment"
    assert checks["default"]["is_volatility"].all()


def only_a_triangle_depends_on_the_order(gaps, **_):
    assert gaps["triangular"] > 4 * gaps["free"]


def a_free_matrix_is_near_the_truth(gaps, free, B0, **_):
    only_a_triangle_depends_on_the_order(gaps)
    assert free["posterior"]["B0"].mean(SAMPLE).to_numpy() == pytest.approx(B0, abs=0.12)


def a_constant_block_is_sure_and_wrong(right, constant, **_):
    assert right.mean(axis=0).min() > 0.7
    assert (
        sz.classification(constant).sel(variable="unclassified_2", block="financial").min() > 0.99
    )


def blocks_are_accepted_more_often(differences, whole_rate, accepted, proposals, ours, **_):
    numpy_agrees_with_the_library(differences)
    assert whole_rate == pytest.approx(0.4, abs=0.05)
    assert accepted.mean() == pytest.approx(0.8, abs=0.07)
    assert proposals.mean() < ours.mean()


def nuts_stays_on_its_hill(differences, exact, stuck, **_):
    numpy_agrees_with_the_library(differences)
    assert (exact > 0).mean() == pytest.approx(0.8, abs=0.03)
    assert list((stuck > 0).mean(axis=1)) == [0, 0, 1, 1]


def the_calm_lasts_from_1984_to_2008(differences, ours, filtered, growth, **_):
    numpy_agrees_with_the_library(differences)
    stormy = ours.mean(axis=0)
    at = growth.index.get_loc
    assert min(stormy[at("1983Q4")], stormy[at("1990Q4")], stormy[at("2008Q4")]) > 0.5
    assert max(stormy[at("1985Q1")], stormy[at("2006Q4")]) < 0.5
    assert filtered[at("1984Q4"), 1] > stormy[at("1984Q4")]


def nuts_needs_help(comparison, **_):
    samplers = comparison.samplers
    assert comparison.outcome == "agree"
    assert samplers.loc["as_built", "tree_depth"] > samplers.loc["nuts", "tree_depth"] + 2
    # By the draw, which no machine's speed can change.
    least = {
        x: comparison.details[f"ess_{x}"].min() / samplers.loc[x, "draws"] for x in samplers.index
    }
    assert least["as_built"] < least["custom"] / 2


def only_the_cured_chains_agree(hasty, patient, apart, cured, **_):
    verdicts = [sz.diagnose(x).converged for x in (hasty, patient, apart, cured)]
    assert verdicts == [False, True, False, True]
    responses = sz.impulse_responses(apart, 12, cumulative=True).sel(horizon=12, variable="output")
    assert len(set(responses.median("draw").argmin("shock").to_numpy())) == 2


def a_looser_prior_gives_larger_responses(responses, later, **_):
    tight, _, loose = later.median(SAMPLE)
    assert 2 < loose / tight < 4
    assert later.isel(in_mean_variance=0).quantile(0.85) > 0
    signs = np.sign(responses.sel(horizon=8).median(SAMPLE))
    assert (signs == signs[0]).all()


def the_events_hold_and_weaken_the_finding(shocks, responses, **_):
    crash = {name: x.sel(shock="financial", time="1987-10-01") for name, x in shocks.items()}
    assert crash["events"].min() >= 1 > crash["macro first"].min()
    harm = {"horizon": 8, "variable": "output", "shock": "financial"}
    upper = {name: x.sel(harm).quantile(0.85) for name, x in responses.items()}
    assert max(upper["macro first"], upper["financial first"]) < 0 < upper["events"]


def volatility_helps_the_densities(evidence, ours, theirs, factors, **_):
    volatile, plain = (x["log_predictive"][0] for x in evidence.values())
    assert volatile > plain + 20
    scores = sz.forecast_scores(ours, benchmark=theirs).mean()
    assert scores["rmsfe"] == pytest.approx(1, abs=0.03)
    assert scores["crps"] < 1
    assert scores["log_score"] > 0
    for name in "output", "investment":
        assert abs(factors[f"no effect on {name}"]["log_bayes_factor"]) < 1


def spillovers_are_found_and_an_order_invents_an_effect(result, A, estimates, **_):
    found = result["posterior"]["A"].squeeze().median(SAMPLE).to_numpy()
    assert found[2:, 0] == pytest.approx(A[2:, 0], abs=0.15)
    assert np.quantile(estimates["psi"], 0.99) < 0
    assert np.median(estimates["psi"]) < -0.5
    assert abs(estimates[None].mean()) < 2 * estimates[None].std()


def regimes_beat_a_drift_and_a_constant(fixed, errors, **_):
    low, high = np.quantile(fixed["posterior"]["effect"], [0.05, 0.95])
    assert -1 < low < high < -0.5
    assert errors["two regimes"] < errors["a random walk"] < 0.35


def falls_probably_frighten_and_nuts_agrees(result, comparison, **_):
    assert 0.85 < (result["posterior"]["gamma"] > 0).mean() < 0.99
    assert comparison.outcome == "agree"


OF_LESSONS = [
    growth_is_mildly_persistent,
    the_prior_shrinks_and_prices_puzzle,
    the_trend_peaks_in_1980_and_its_variance_creeps,
    reweighting_removes_the_mixtures_error,
    effects_are_near_the_truth,
    only_financial_uncertainty_clearly_harms,
    a_tight_prior_fails_the_placebo_and_the_check,
    a_free_matrix_is_near_the_truth,
    a_constant_block_is_sure_and_wrong,
    blocks_are_accepted_more_often,
    nuts_stays_on_its_hill,
    the_calm_lasts_from_1984_to_2008,
    nuts_needs_help,
    only_the_cured_chains_agree,
    a_looser_prior_gives_larger_responses,
    the_events_hold_and_weaken_the_finding,
    volatility_helps_the_densities,
    spillovers_are_found_and_an_order_invents_an_effect,
    regimes_beat_a_drift_and_a_constant,
    falls_probably_frighten_and_nuts_agrees,
]


def the_planted_bug_halves_the_variance(means, band, wrong, right, **_):
    assert (means["a tight prior"] < means["least squares"]).tolist() == [False, True, True]
    assert band[1] == pytest.approx(3, abs=0.2)
    assert wrong[:, 3].mean() / right[:, 3].mean() == pytest.approx(0.5, abs=0.02)


def shrinkage_forecasts_better(errors, curve, factors, **_):
    assert errors["Minnesota"] < 0.9 * errors["least squares"]
    assert factors[0] < factors[curve.argmin()] < 1


def missing_years_widen_the_band(error, roughness, sd, is_missing, **_):
    assert error < 1e-10
    assert roughness == sorted(roughness, reverse=True)
    assert is_missing[sd.argmax()]


def only_the_sizes_are_correlated(mean, variance, kurtosis, formula, memory, **_):
    assert [mean, variance] == pytest.approx([-1.27, np.pi**2 / 2], abs=0.002)
    assert kurtosis == pytest.approx(formula, rel=0.05)
    assert abs(memory["y"]).max() < 0.01 < memory["|y|"].min()


def the_true_response_is_found(misses, table, **_):
    assert misses.sel(horizon=[0, 1, 2]).max() < LIMIT
    assert table["its size"].mean() > 2 * abs(table["residual"]).mean()


def financial_uncertainty_harms_in_either_order(orders, together, check, **_):
    for responses in orders.values():
        assert responses.sel(horizon=8, variable="output", shock="financial").median() < 0
    assert set(together.to_series().nsmallest(4).index.year) <= {2008, 2009}
    assert check["rejected"].max() < 0.5


def a_real_effect_is_hard_to_find(median, high, following, **_):
    assert (median < 0).sum() > 3 > (high < 0).sum()
    assert abs(following["tight"]) > 0.7
    assert abs(following["default"]) < 0.35


def swapped_rows_fit_as_well(gaps, before, after, **_):
    only_a_triangle_depends_on_the_order(gaps)
    assert before == pytest.approx(after)


def the_formulas_match_the_simulations(ratios, formula, medians, result, **_):
    assert ratios.mean(axis=0) == pytest.approx(formula, abs=0.01)
    assert list(medians.values()) == pytest.approx(list(medians), rel=0.11)
    assert sz.classification(result).sel(variable="spread", block="financial").min() > 0.95


def acceptance_falls_with_the_length(errors, rates, bias, **_):
    assert np.abs(errors).max() < 1e-4
    assert rates[25] > rates[100] > rates[400] > rates[1600]
    assert bias.max() < 0


def the_determinant_matters(odds, kept, correlations, **_):
    assert odds == pytest.approx(np.exp(0.2 * np.sqrt(50)), rel=0.02)
    assert kept[800] == pytest.approx(np.sqrt(0.5), abs=0.001)
    assert abs(correlations[True]) < 0.001
    assert correlations[False] < -0.5


def the_filter_matches_every_path(exact, sampled, total, joint, **_):
    assert sampled == pytest.approx(exact, abs=0.005)
    assert total == pytest.approx(np.log(joint.sum()))


def precise_data_reverse_the_ranking(energies, without_data, with_data, **_):
    assert max(energies[1.9]) < 10 < 1e6 < energies[2.05][-1]
    assert without_data["non-centred"] > 5 * without_data["centred"]
    assert with_data["centred"] > 5 * with_data["non-centred"]


def a_loose_h_tracks_the_cycle(by_hand, reported, correlations, **_):
    assert by_hand == pytest.approx(reported, abs=0.02)
    assert (abs(correlations).max(axis=1) > 0.7).all()


def a_vague_prior_expects_vast_effects(shares, sizes, spreads, **_):
    assert shares["posterior"] < 0.05 < 0.5 < shares["prior"]
    ratios = (spreads["posterior"] / spreads["prior"]).groupby("in_mean_lag").mean()
    assert ratios[0] < 0.7 < 0.85 < ratios[1:].min()
    assert sizes["vague"] / sizes["default"] == pytest.approx(8, abs=2)


def rotations_only_divide_the_share(joint, kept, found, **_):
    assert np.allclose(*joint)
    assert kept[0.5]["effective_draws"] > kept[1]["effective_draws"] > kept[2]["effective_draws"]
    assert 10 < found["posterior"].attrs["instrument_F"] < 20


def the_crisis_is_among_the_surprises(each, given, scores, **_):
    assert "2008-10-01" in each.nsmallest(5).index
    assert np.allclose(given.sel(variable="spread")[..., :2], [1, 0.5])
    first, second = (x["crps"] for x in scores.values())
    assert abs(first - second).max() < 0.1


def a_free_psi_costs_precision(spreads, phi, psi, **_):
    assert spreads[None] > spreads["psi"]
    assert np.corrcoef(phi, psi)[0, 1] < 0


def regimes_invent_a_break(medians, harmful, posterior, **_):
    assert np.ptp(medians[0.0001].to_numpy()) < 0.5 < 1.2 < np.ptp(medians[0.05].to_numpy())
    assert harmful[:240].mean() < 0.2 < 0.5 < harmful[-120:].mean()
    means = [float(posterior[name].mean()) for name in ("usual", "worse")]
    assert means == pytest.approx([0, 1], abs=0.3)


def the_variant_is_recovered(found, gamma, plan, **_):
    assert abs(found.mean() - gamma) < 2 * found.std()
    assert ("threshold", "ThresholdGibbs") in [x[:2] for x in plan.assignments]


OF_SOLUTIONS = [
    the_planted_bug_halves_the_variance,
    shrinkage_forecasts_better,
    missing_years_widen_the_band,
    only_the_sizes_are_correlated,
    the_true_response_is_found,
    financial_uncertainty_harms_in_either_order,
    a_real_effect_is_hard_to_find,
    swapped_rows_fit_as_well,
    the_formulas_match_the_simulations,
    acceptance_falls_with_the_length,
    the_determinant_matters,
    the_filter_matches_every_path,
    precise_data_reverse_the_ranking,
    a_loose_h_tracks_the_cycle,
    a_vague_prior_expects_vast_effects,
    rotations_only_divide_the_share,
    the_crisis_is_among_the_surprises,
    a_free_psi_costs_precision,
    regimes_invent_a_break,
    the_variant_is_recovered,
]

"""Every lesson and solution runs as it is, converges, and shows what its text says."""

import runpy
import warnings

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest

import svm_zoo as sz
from examples.build_notebooks import FOLDER, SCRIPTS, cells_of, notebook_path
from tests.monte_carlo import LIMIT

SAMPLE = ("chain", "draw")


def effects_are_near_the_truth(estimates, A, **_):
    assert (abs(estimates["mean"] - A) < 3 * estimates["s.d."]).all()


def uncertainty_rises_in_recessions(result, **_):
    h = result["posterior"]["h"].mean(SAMPLE)
    assert (h.sel(time=["1974-10-01", "1980-04-01"]) > h.mean("time")).all()
    macro, financial = h.sel(block="macro"), h.sel(block="financial")
    assert macro.sel(time=slice("1985", None)).mean() < macro.sel(time=slice(None, "1983")).mean()
    assert financial.sel(time="2000").min() > financial.mean()


def only_a_triangle_depends_on_the_order(gaps, **_):
    assert gaps["triangular"] > 2 * gaps["free"]


def most_months_are_classified_rightly(right, **_):
    assert right.mean(axis=0).min() > 0.7


def numpy_agrees_with_the_library(differences, **_):
    assert abs(differences).max() < LIMIT


def nuts_creeps_along_the_ridge(differences, effective, **_):
    numpy_agrees_with_the_library(differences)
    assert effective[0] > 3 * effective[1]


def nuts_stays_on_its_hill(differences, exact, stuck, **_):
    numpy_agrees_with_the_library(differences)
    assert (exact > 0).mean() == pytest.approx(0.8, abs=0.03)
    assert list((stuck > 0).mean(axis=1)) == [0, 0, 1, 1]


def only_the_cured_chains_agree(hasty, patient, apart, tempered, cured, **_):
    assert [sz.diagnose(x).converged for x in (hasty, patient, apart)] == [False, True, False]
    assert sz.diagnose(cured).converged
    assert sz.diagnose(tempered).ladders["share in mode 1"].mean() > 0.75


def a_looser_prior_gives_larger_responses(responses, **_):
    sizes = abs(responses).mean(responses.dims[1:]).to_numpy()
    assert (np.diff(sizes) > 0).all()


def falls_frighten_and_nuts_agrees(result, comparison, **_):
    assert (result["posterior"]["gamma"] > 0).mean() > 0.9
    assert comparison.outcome == "agree"


def an_order_invents_an_effect(estimates, **_):
    assert np.quantile(estimates["psi"], 0.99) < 0
    assert np.median(estimates["psi"]) < -0.5
    assert abs(estimates[None].mean()) < 3 * estimates[None].std()


def the_crisis_surprises_a_plain_var_more(evidence, **_):
    ours, plain = (x["log_predictive"][0] for x in evidence.values())
    assert ours > plain


def the_events_hold_and_widen_the_bands(shocks, responses, **_):
    crash = {name: x.sel(shock="financial", time="1987-10-01") for name, x in shocks.items()}
    assert crash["events"].min() >= 1 > crash["macro first"].min()
    spread = {
        name: x.sel(horizon=8, variable="output").std(SAMPLE) for name, x in responses.items()
    }
    assert spread["events"].sum() > spread["macro first"].sum()


OF_LESSONS = [
    effects_are_near_the_truth,
    uncertainty_rises_in_recessions,
    only_a_triangle_depends_on_the_order,
    most_months_are_classified_rightly,
    nuts_creeps_along_the_ridge,
    nuts_stays_on_its_hill,
    numpy_agrees_with_the_library,
    only_the_cured_chains_agree,
    a_looser_prior_gives_larger_responses,
    falls_frighten_and_nuts_agrees,
    an_order_invents_an_effect,
    the_crisis_surprises_a_plain_var_more,
    the_events_hold_and_widen_the_bands,
]


def the_true_response_is_found(misses, table, **_):
    assert misses.sel(horizon=[0, 1, 2]).max() < LIMIT
    assert table["its size"].mean() > 2 * abs(table["residual"]).mean()


def financial_uncertainty_harms_in_either_order(orders, **_):
    for responses in orders.values():
        assert responses.sel(horizon=8, variable="output", shock="financial").median() < 0


def swapped_rows_fit_as_well(gaps, before, after, **_):
    only_a_triangle_depends_on_the_order(gaps)
    assert before == pytest.approx(after)


def the_formulas_match_the_simulations(ratios, formula, medians, **_):
    assert ratios.mean(axis=0) == pytest.approx(formula, abs=0.01)
    assert list(medians.values()) == pytest.approx(list(medians), rel=0.11)


def acceptance_falls_with_the_length(errors, rates, bias, **_):
    assert np.abs(errors).max() < 1e-4
    assert rates[25] > rates[100] > rates[400] > rates[1600]
    assert bias.mean() < 0


def the_determinant_matters(odds, kept, correlations, **_):
    assert odds == pytest.approx(np.exp(0.2 * np.sqrt(50)), rel=0.02)
    assert kept[800] == pytest.approx(np.sqrt(0.5), abs=0.001)
    assert abs(correlations[True]) < 0.001
    assert correlations[False] < -0.5


def the_filter_matches_every_path(exact, sampled, total, joint, **_):
    assert sampled == pytest.approx(exact, abs=0.005)
    assert total == pytest.approx(np.log(joint.sum()))


def a_loose_h_tracks_the_cycle(by_hand, reported, correlations, **_):
    assert by_hand == pytest.approx(reported, abs=0.02)
    assert (abs(correlations).max(axis=1) > 0.7).all()


def a_vague_prior_expects_vast_effects(shares, sizes, **_):
    # The share that the VAR's own lags make explosive is the same under both.
    assert (1 - shares[0.04]) / (1 - shares[0.005]) == pytest.approx(0.69 / 0.92, abs=0.1)
    assert sizes["vague"] > 10 * sizes["default"]


def the_variant_is_recovered(found, gamma, plan, **_):
    assert abs(found.mean() - gamma) < 3 * found.std()
    assert ("threshold", "Slice") in [x[:2] for x in plan.assignments]


def a_free_psi_costs_precision(spreads, phi, psi, **_):
    assert spreads[None] > spreads["psi"]
    assert np.corrcoef(phi, psi)[0, 1] < 0


def the_crisis_is_among_the_surprises(each, given, **_):
    assert "2008-10-01" in each.nsmallest(5).index
    assert np.allclose(given.sel(variable="spread")[..., :2], [1, 0.5])


def rotations_only_divide_the_share(joint, kept, found, **_):
    assert np.allclose(*joint)
    assert kept[0.5]["effective_draws"] > kept[1]["effective_draws"] > kept[2]["effective_draws"]
    assert found["posterior"].attrs["instrument_F"] < 10


OF_SOLUTIONS = [
    the_true_response_is_found,
    financial_uncertainty_harms_in_either_order,
    swapped_rows_fit_as_well,
    the_formulas_match_the_simulations,
    acceptance_falls_with_the_length,
    the_determinant_matters,
    the_filter_matches_every_path,
    a_loose_h_tracks_the_cycle,
    a_vague_prior_expects_vast_effects,
    the_variant_is_recovered,
    a_free_psi_costs_precision,
    the_crisis_is_among_the_surprises,
    rotations_only_divide_the_share,
]
NAMES = [x.relative_to(FOLDER).with_suffix("").as_posix() for x in SCRIPTS]
# These three take over a minute each, and what they call has tests of its own.
IN_CI = set(OF_LESSONS) - {
    most_months_are_classified_rightly,
    only_the_cured_chains_agree,
    a_looser_prior_gives_larger_responses,
}
CASES = [
    pytest.param(script, claim, marks=pytest.mark.slow if claim in IN_CI else pytest.mark.long)
    for script, claim in zip(SCRIPTS, OF_LESSONS + OF_SOLUTIONS, strict=True)
]


@pytest.mark.usefixtures("users_backend")
@pytest.mark.parametrize(("script", "claim"), CASES, ids=NAMES)
def test_a_script_converges_and_shows_what_it_says(script, claim, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(FOLDER)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        if "disagree" not in script.name:
            warnings.filterwarnings("error", "The chains")
        names = runpy.run_path(str(script))
    assert plt.get_fignums()
    claim(**names)


@pytest.mark.parametrize("script", SCRIPTS, ids=NAMES)
def test_a_notebook_is_its_script_with_outputs_and_is_listed(script):
    path = notebook_path(script)
    cells = nbformat.read(path, 4).cells
    assert [x.source for x in cells] == [x.source for x in cells_of(script)], "Build it again."
    outputs = [x for cell in cells for x in cell.get("outputs", [])]
    assert any("image/png" in x.get("data", {}) for x in outputs)
    is_lesson = script.parent == FOLDER
    index = (FOLDER / ("README.md" if is_lesson else "lecturers.md")).read_text("utf-8")
    assert f"]({path.relative_to(FOLDER).as_posix()})" in index
    if is_lesson:
        exercises = cells[-1].source.partition("## Exercises")[2]
        solutions = (FOLDER / "solutions" / script.name).read_text("utf-8")
        for number in "123":
            assert f"\n{number}. " in exercises
            assert f"## {number}. " in solutions

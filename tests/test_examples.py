"""Every lesson runs as it is, and shows what its text says."""

import runpy
from pathlib import Path

import jupytext
import matplotlib.pyplot as plt
import numpy as np
import pytest

FOLDER = Path(__file__).parent.parent / "examples"
LESSONS = sorted(FOLDER.glob("0*.py"))
SAMPLE = ("chain", "draw")


def effects_are_near_the_truth(estimates, A, **_):
    assert (abs(estimates["mean"] - A) < 3 * estimates["s.d."]).all()


def uncertainty_rises_in_recessions(result, **_):
    h = result["posterior"]["h"].mean(SAMPLE)
    assert (h.sel(time=["1974-10-01", "1980-04-01", "2008-10-01"]) > h.mean("time")).all()


def only_a_triangle_depends_on_the_order(gaps, **_):
    assert gaps["triangular"] > 2 * gaps["free"]


def most_months_are_classified_rightly(right, **_):
    assert right.mean(axis=0).min() > 0.7


def acceptance_falls_with_the_length(rates, **_):
    assert rates[25] > rates[100] > rates[400] > rates[1600]


def a_looser_prior_gives_larger_responses(responses, **_):
    sizes = abs(responses).mean(responses.dims[1:]).to_numpy()
    assert (np.diff(sizes) > 0).all()


def the_survey_narrows_the_band(learned, surveyed, comparison, **_):
    before, after = (x["posterior"]["h"].std(SAMPLE).mean("time")[0] for x in (learned, surveyed))
    assert after < before
    assert comparison.outcome != "disagree"


def an_order_invents_an_effect(estimates, **_):
    assert np.quantile(estimates["psi"], 0.99) < 0
    assert np.median(estimates["psi"]) < -0.5
    assert abs(estimates[None].mean()) < 3 * estimates[None].std()


def the_crisis_surprises_a_plain_var_more(evidence, **_):
    ours, plain = (x["log_predictive"][0] for x in evidence.values())
    assert ours > plain


CLAIMS = [
    effects_are_near_the_truth,
    uncertainty_rises_in_recessions,
    only_a_triangle_depends_on_the_order,
    most_months_are_classified_rightly,
    acceptance_falls_with_the_length,
    a_looser_prior_gives_larger_responses,
    the_survey_narrows_the_band,
    an_order_invents_an_effect,
    the_crisis_surprises_a_plain_var_more,
]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("lesson", "claim"), list(zip(LESSONS, CLAIMS, strict=True)), ids=[x.stem for x in LESSONS]
)
def test_a_lesson_runs_and_shows_what_it_says(lesson, claim, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(FOLDER)
    names = runpy.run_path(str(lesson))
    assert plt.get_fignums()
    claim(**names)


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda x: x.stem)
def test_a_lesson_is_a_listed_notebook_that_ends_with_exercises(lesson):
    first, *_, last = jupytext.read(lesson).cells
    title = first.source.splitlines()[0].removeprefix("# ")
    assert f"[{title}]({lesson.name})" in (FOLDER / "README.md").read_text("utf-8")
    assert last.cell_type == "markdown"
    assert "## Exercises" in last.source

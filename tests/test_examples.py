"""Every lesson and solution runs as it is, converges, and shows what its text says."""

import runpy
import warnings

import matplotlib.pyplot as plt
import nbformat
import pytest

from examples.build_notebooks import FOLDER, SCRIPTS, cells_of, notebook_path
from tests.course_claims import OF_LESSONS, OF_SOLUTIONS

NAMES = [x.relative_to(FOLDER).with_suffix("").as_posix() for x in SCRIPTS]
# The others take most of a minute each, and what they call has tests of its own.
IN_CI = {OF_LESSONS[number - 1] for number in (1, 2, 3, 4, 5, 6, 8, 10, 11, 12, 17)}
IN_CI |= {OF_SOLUTIONS[number - 1] for number in (1, 2, 3, 4, 10, 11, 12)}
ON_PURPOSE = "07_", "14_"  # their chains disagree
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
        if not script.name.startswith(ON_PURPOSE):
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
        assert "**What this lesson is for.**" in cells[0].source
        ending = cells[-1].source.partition("## Exercises")[2]
        exercises, _, references = ending.partition("## References")
        assert "\n- " in references
        solutions = (FOLDER / "solutions" / script.name).read_text("utf-8")
        for number in "123":
            assert f"\n{number}. " in exercises
            assert f"## {number}. " in solutions

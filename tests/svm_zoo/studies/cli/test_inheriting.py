"""A study with alternatives, handed to a colleague."""

import hashlib
import shutil
from pathlib import Path

import pandas as pd
import pytest

from svm_zoo.studies.cli.study import Study
from tests import small
from tests.svm_zoo.studies.cli.test_studies import command

pytestmark = [pytest.mark.wide, pytest.mark.filterwarnings("ignore:The chains")]
STUDY = """
[[files]]
path = "home.csv"
[[files]]
path = "abroad.csv"
[series]
rate = { scale = 4, unit = "% a year" }
[transformations]
rate = "difference"
[blocks]
home = ["output", "rate"]
abroad = ["prices"]
[model]
lags = 1
impact = "triangular"
block_exogenous = "abroad"
order = ["rate", "output", "prices"]
[sampling]
draws = 8
tune = 10
chains = 2
cores = 1
[report]
horizon = 4
levels = true
initial = true
bands = [0.68, 0.9]
[alternatives."two lags"]
model = { lags = 2 }
"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    (folder := tmp_path / "project").mkdir()
    small.table()[["output", "rate"]].to_csv(folder / "home.csv")
    small.table()[["prices"]].to_csv(folder / "abroad.csv")
    (folder / "note.toml").write_text(STUDY)
    monkeypatch.chdir(tmp_path)
    return folder


def test_a_run_says_what_made_it_and_is_repeated_wherever_it_is_moved(project):
    command("fit project/note.toml --out project/run")
    page = (project / "run" / "report.html").read_text("utf-8")
    assert hashlib.sha256((project / "home.csv").read_bytes()).hexdigest() in page
    for words in (
        "<b>prices, rate, output</b>",
        "seed: <b>",
        "pymc: <b>",
        "change, % a year",
        "68% band",
    ):
        assert words in page
    table = pd.read_csv(project / "run" / "report-csv" / "robustness.csv")
    assert set(table["specification"]) == {"baseline", "two lags"}
    assert {"p16", "p84", "verdict", "unit"} < set(table)
    assert (project / "run" / "study.toml").read_text() == STUDY

    moved = Path(shutil.move(project, "elsewhere"))
    (moved / "note.toml").unlink()
    said = command("repeat elsewhere/run")
    assert "Every source is as it was." in said
    assert "The draws are the same" in said
    (small.table()[["prices"]] ** 2).to_csv(moved / "abroad.csv")
    with pytest.warns(UserWarning, match=r"have changed: 'abroad\.csv'\."):
        assert "The draws differ" in command("repeat elsewhere/run --overwrite")
    (moved / "home.csv").unlink()
    with pytest.warns(UserWarning, match=r"source is gone.*home\.csv"):
        assert "The draws are the same" in command("repeat elsewhere/run --overwrite")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{ lags = 2 }", "{ lag = 2 }", "In the alternative 'two lags'.*Did you mean 'lags'"),
        ('"output", "prices"]', '"output"]', "must list every variable. Add 'prices'"),
        ("horizon = 4", 'order = ["home", "abroad"]', "order must start with 'abroad'"),
        ("horizon = 4", 'shocks = ["hom"]', "Did you mean 'home'"),
        ("0.68", "68", "band is a probability"),
        ("scale = 4", "scale = 0", "finite and not zero"),
    ],
)
def test_a_slip_is_named_before_anything_is_fitted(project, old, new, message):
    with pytest.raises(ValueError, match=message):
        Study(project / "note.toml", text=STUDY.replace(old, new)).model()


def test_an_order_that_the_files_set_is_pointed_out(project):
    with pytest.warns(UserWarning, match="recursive order is that of the files"):
        Study(project / "note.toml", text=STUDY.replace("order =", "# order =")).model()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["canada", "britain"])
def test_the_worked_examples_build(real_data, name):
    path = Path(__file__).parents[4] / "examples" / "studies" / f"{name}.toml"
    assert len(Study(path, real_data).model().coords["variable"]) == 6

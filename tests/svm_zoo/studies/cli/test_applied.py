import pytest
from typer.testing import CliRunner

import svm_zoo as sz
from svm_zoo.studies.cli import app
from svm_zoo.studies.cli.study import Study
from tests import small

pytestmark = [pytest.mark.wide, pytest.mark.filterwarnings("ignore::UserWarning")]
STUDY = """
[[files]]
path = "old.csv"
[blocks]
macro = ["output", "prices"]
financial = ["returns"]
[model]
lags = 1
shocks = "outliers"
aggregates = { prices = "mean" }
[sampling]
draws = 8
tune = 12
chains = 2
cores = 1
seed = 1
[report]
horizon = 4
growth_at_risk = { variable = "output", horizon = 2 }
[identification]
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    data = small.table(40)
    data.loc[data.index.month % 3 > 0, "prices"] = None
    data.to_csv(tmp_path / "new.csv")
    data[:-2].to_csv(tmp_path / "old.csv")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def command(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False).output


def test_a_study_has_every_feature_and_is_updated_from_a_new_file(folder):
    asked = 'instrument = { financial = "credit" }\n[alternatives.ordered]\nidentification = {}\n'
    (folder / "study.toml").write_text(STUDY + asked)
    command("fit study.toml --out run")
    command("update run new.csv --out later")
    posterior = sz.load("later")["posterior"]
    assert (posterior.sizes["time"], posterior.attrs["tuning_steps"]) == (39, 3)
    page = (folder / "later" / "report.html").read_text("utf-8")
    for words in "The update revised macro", "an instrument is correlated", "No rotation tests":
        assert words in page
    assert "any weights of the restrictions" in page
    tables = {x.stem for x in (folder / "later" / "report-csv").iterdir()}
    assert {"revision", "outliers", "hidden-months", "growth-at-risk", "robustness"} <= tables
    command("report later")  # which knows those files for its own
    with pytest.raises(ValueError, match="another folder"):
        command("update run --out run --overwrite")
    with pytest.raises(FileNotFoundError, match=r"There is no file absent\.csv"):
        command("update run absent.csv --out other")
    with pytest.raises(ValueError, match="There is no run"):
        command("update nowhere --out other")
    assert "The original is an update" in command("repeat later")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sign = {}", "Did you mean 'signs'"),
        ('signs = { macro = { ouput = "-" } }', "Did you mean 'output'"),
        ('events = { macro = { "1987-10" = 2 } }', "must be a date from"),
        ('instrument = { macro = "credits" }', "Did you mean 'credit'"),
    ],
)
def test_a_mistaken_restriction_is_named_before_the_fit(folder, text, message):
    (folder / "study.toml").write_text(STUDY + text)
    with pytest.raises(ValueError, match=message):
        Study(folder / "study.toml").model()

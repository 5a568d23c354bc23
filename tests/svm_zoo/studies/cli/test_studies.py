import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import svm_zoo as sz
from svm_zoo.model.recipe import recipe_of
from svm_zoo.studies.cli import app
from svm_zoo.studies.cli.study import Study
from tests import small

pytestmark = [pytest.mark.wide, pytest.mark.filterwarnings("ignore::UserWarning")]
FILES = '[[files]]\npath = "table.csv"\n'
BLOCKS = '[blocks]\nall = ["output", "S&P 500"]\n'


@pytest.fixture
def folder(tmp_path, monkeypatch):
    data = small.table(120)[["output", "rate"]]
    data["S&P 500"] = np.exp((0.02 + data.pop("rate") / 1000).cumsum())
    data.iloc[-1, 0] = np.nan
    data.to_csv(tmp_path / "table.csv", sep=";", decimal=",")
    (data[["output"]] > 1).astype(int).to_csv(tmp_path / "slumps.csv")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def command(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False).output


def model_of(folder, text):
    (folder / "study.toml").write_text(text)
    return Study(folder / "study.toml").model()


def test_from_a_table_to_a_report_in_two_commands(folder):
    command("study table.csv --out studies/mine.toml")
    study = folder / "studies" / "mine.toml"
    text = study.read_text().replace("USREC.csv", "../slumps.csv")
    assert '"S&P 500" = "log difference"' in text
    text = text.replace("seed = 1", "seed = 1\ndraws = 8\ntune = 10\nchains = 2")
    study.write_text(text.replace("# recessions", "recessions"))
    printed = command("fit studies/mine.toml --out run --cores 1")
    assert printed.index("report.html") < printed.index("The chains disagree")
    assert "a volatility: it correlates" in printed.splitlines()[-1]
    page = (folder / "run" / "report.html").read_text("utf-8")
    assert "a volatility: it correlates" in page
    assert "for the levels of the series" in page
    forecast = (folder / "run" / "report-csv" / "forecast.csv").read_text("utf-8-sig")
    assert "2009-12" in forecast
    for again in "fit studies/mine.toml --out run", "study table.csv --out studies/mine.toml":
        with pytest.raises(FileExistsError):
            command(again)

    for needless in study, folder / "table.csv", folder / "slumps.csv":
        needless.unlink()
    command("resume run --draws 10 --cores 1")
    for place in "run", "run/alternatives/variances_alone":
        assert sz.load(place)["posterior"].sizes["draw"] == 10
    command("report run --out page.html")
    assert "starts with nowcasts" in (folder / "page.html").read_text("utf-8")


def test_a_study_joins_files_and_sets_priors_over_a_variants_own(folder):
    small.table(100)[["credit", "prices"]].to_csv(folder / "more.csv")
    text = FILES + '[[files]]\npath = "more.csv"\ncolumns = ["credit"]\n'
    text += '[sample]\nstart = 2001\nend = 2004\n[model]\nvariant = "endogenous"\n'
    text += 'uncertainty = "credit"\nlags = 1\n[priors]\nfeedback_sd = 0.3\n'
    model = model_of(folder, text)
    assert model.coords["variable"] == ("output", "S&P 500")
    assert len(model.coords["time"]) == 47
    assert {"feedback_sd = 0.3", "loading_variance = 10"} <= set(model.coords["setting"])


def test_a_study_names_a_papers_panel(folder, real_data):
    text = f'[panel]\nname = "usa-canada"\nfolder = "{real_data.as_posix()}"\n'
    assert model_of(folder, text + '[model]\nvariant = "csvm_pvar"').coords["block"] == (
        "USA",
        "CANADA",
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FILES + BLOCKS + "[modle]", "Did you mean 'model'"),
        (FILES + BLOCKS + "[model]\nlag = 2", r"\[model\]: 'lag'. Did you mean 'lags'"),
        (FILES + BLOCKS + "[model]\nvariant = 'cmm'", "Did you mean 'ccm'"),
        (FILES + BLOCKS + "[model]\nvariant = 'oi_tvc'", "needs `unclassified`"),
        (FILES + BLOCKS + "[priors]\nin_mean_var = 1", "Did you mean 'in_mean_variance'"),
        (FILES + BLOCKS + "[sampling]\nchain = 2", "Did you mean 'chains'"),
        (FILES + BLOCKS + "[report]\nhorizons = 2", "Did you mean 'horizon'"),
        (FILES + BLOCKS + "[report]\ncumulative = ['ouput']", "Did you mean 'output'"),
        (FILES + BLOCKS + "[report]\nlevels = true", "needs transformed data"),
        (FILES + BLOCKS + "[sample]\nstart = '1990-01'", "start must be a date from 2000-01"),
        (FILES + BLOCKS + "[transformations]\noutput = 'logs'", "Did you mean 'log'"),
        (FILES + "decimals = ','\n" + BLOCKS, "Did you mean 'decimal'"),
        (FILES, r"\[blocks\] is empty"),
        (BLOCKS, "names no data"),
        ("lags = ", "is not TOML"),
    ],
)
def test_a_mistake_in_a_study_is_named(folder, text, message):
    with pytest.raises(ValueError, match=message):
        model_of(folder, text)


def test_a_samples_dates_are_read_as_the_files_are_or_refused(folder):
    small.table(48).to_timestamp().to_csv("days.csv", date_format="%d/%m/%Y", index_label="date")
    sample = '[sample]\nstart = "01/07/2001"\nend = "01/10/2003"\n[model]\nlags = 1\n'
    study = '[blocks]\nall = ["output"]\n' + sample + '[[files]]\npath = "days.csv"\n'
    coords = model_of(folder, study + 'date_format = "%d/%m/%Y"').coords
    assert [f"{x:%Y-%m}" for x in (*coords["initial_time"], coords["time"][-1])] == [
        "2001-07",
        "2003-10",
    ]
    with pytest.raises(ValueError, match="start is ambiguous as '01/07/2001'"):
        model_of(folder, study)


def test_files_of_two_frequencies_join_once_the_study_says_how(folder):
    quarters = small.table(40, 1).set_axis(pd.period_range("2000Q1", periods=40, freq="Q"))
    quarters[["output"]].to_csv("quarters.csv")
    study = '[blocks]\nall = ["output", "gdp"]\n[[files]]\npath = "quarters.csv"\n'
    study += 'rename = { output = "gdp" }\n' + FILES
    with pytest.raises(ValueError, match=r"monthly series 'output'.*aggregate='mean'"):
        model_of(folder, study)
    table = recipe_of(model_of(folder, study + 'aggregate = "sum"')).table
    assert table.loc["2000Q2", "output"] == pytest.approx(small.table()["output"][3:6].sum())


def test_a_study_leaves_out_what_cannot_be_fitted_and_says_so(folder):
    small.table()[["output", "rate"]].assign(before=np.nan, decimals=2).to_csv("odd.csv")
    said = command("study odd.csv")
    assert "no values: 'before'" in said
    assert "one value throughout: 'decimals'" in said
    assert Study(folder / "study.toml").model().coords["variable"] == ("output", "rate")


def test_a_rerun_leaves_nothing_of_the_last_study_and_all_of_the_users(folder):
    sampling = "[sampling]\ndraws = 8\ntune = 10\nchains = 2\ncores = 1\n"
    (folder / "one.toml").write_text(FILES + BLOCKS + sampling)
    (folder / "two.toml").write_text(FILES + BLOCKS + sampling + 'keep = ["h"]\n')
    command("fit one.toml --out run")
    data = (folder / "table.csv").read_bytes()
    with pytest.raises(ValueError, match=r"--out table\.html"):
        command("report run --out table.csv")
    assert (folder / "table.csv").read_bytes() == data
    (mine := folder / "run" / "report-csv" / "classification.csv").write_text("mine")
    command("fit two.toml --out run --overwrite")  # which keeps too little for a report
    assert not (folder / "run" / "report.html").exists()
    assert list(mine.parent.iterdir()) == [mine]


def test_the_template_builds_the_model_that_python_does(folder):
    small.table(60).set_axis(pd.period_range("2000", periods=60, freq="Q")).to_csv("quarters.csv")
    command("study quarters.csv")
    data = sz.read_table("quarters.csv")
    expected = sz.svmvar(data, {"all": list(data)})
    assert Study(folder / "study.toml").model().coords["setting"] == expected.coords["setting"]

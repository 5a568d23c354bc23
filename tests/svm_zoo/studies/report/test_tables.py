import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import svm_zoo as sz

TEXTS = [
    "=1+1",
    "@x",
    "S&P 500 % $_{a}^#",
    r"\input{x} ~",
    "[a]",
    "007",
    "http://a.b",
    "a--b <|>",
    "η",
]


@pytest.fixture
def table():
    values = {"=head": np.r_[-0.012345, np.nan, np.inf, 1234.5, 1e-9, 0, 1, 2, 3], "text": TEXTS}
    return pd.DataFrame(values, pd.Index(TEXTS, name="_name"))


def test_draws_become_quantiles_in_each_format(fitted, tmp_path):
    responses = sz.impulse_responses(fitted, 2)
    expected = responses.quantile(0.85, ("chain", "draw")).to_series()
    for read, name in (pd.read_csv, "a.csv"), (pd.read_excel, "b/a.XLSX"):
        found = read(sz.write_table(responses, tmp_path / name)).set_index(expected.index.names)
        assert found["p85"][expected.index].to_numpy() == pytest.approx(expected, rel=1e-5)
        assert set(found["unit"]) == {"own units"}
    last = sz.write_table(responses, tmp_path / "a.tex").read_text().splitlines()[-3].split(" & ")
    assert float(last[6].strip("$")) == pytest.approx(expected.iloc[-1], rel=5e-3)


def test_text_stays_text_in_csv(table, tmp_path):
    found = pd.read_csv(sz.write_table(table, tmp_path / "a.csv"), dtype=str)
    assert list(found) == ["_name", "'=head", "text"]
    assert list(found["_name"]) == list(found["text"]) == ["'=1+1", "'@x", *TEXTS[2:]]


def test_text_stays_text_in_excel(table, tmp_path):
    head, *rows = openpyxl.load_workbook(sz.write_table(table, tmp_path / "a.xlsx")).active.rows
    cells = [*head, *(row[0] for row in rows)]
    assert [x.value for x in cells] == ["_name", "=head", "text", *TEXTS]
    assert {(x.data_type, x.hyperlink) for x in cells} == {("s", None)}
    assert [row[1].value for row in rows[:3]] == [-0.012345, None, "inf"]


def test_text_stays_text_in_latex(table, tmp_path):
    lines = sz.write_table(table["=head"], tmp_path / "a.tex").read_text("utf-8").splitlines()
    assert lines[4:9] == [
        r"=1+1 & $-0.0123$ \\",
        r"@x &  \\",
        r"S\&P 500 \% \$\_\{a\}\textasciicircum{}\# & $\infty$ \\",
        r"\textbackslash{}input\{x\} \textasciitilde{} & $1234$ \\",
        r"{[}a] & $1.00 \times 10^{-9}$ \\",
    ]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="no pdflatex on the PATH")
@pytest.mark.parametrize("copies", [1, 9])
def test_latex_compiles(table, tmp_path, copies):
    sz.write_table(pd.concat([table] * copies), tmp_path / "table.tex")
    source = r"\documentclass{article}\usepackage{booktabs,longtable}"
    (tmp_path / "a.tex").write_text(source + r"\begin{document}\input{table}\end{document}")
    subprocess.run(["pdflatex", "-halt-on-error", "a"], cwd=tmp_path, check=True)
    assert (tmp_path / "a.pdf").exists()


@pytest.mark.filterwarnings("ignore:.*explosive")
@pytest.mark.parametrize("ending", ["csv", "xlsx", "tex"])
def test_every_kind_of_answer_is_written(fitted, tmp_path, ending):
    answers = [
        sz.uncertainty(fitted).isel(chain=0, block=0),
        sz.classification(fitted),
        sz.forecast(fitted, 2, 1),
        sz.check_normality(fitted),
        sz.diagnose(fitted),
        xr.Dataset({"log_bayes_factor": -3.0, "mc_error": 0.5}),
    ]
    for answer, rows in zip(answers, [28, 28 * 5 * 2, 10, 7, 3, 1], strict=True):
        path = sz.write_table(answer, tmp_path / f"a.{ending}")
        if ending == "tex":
            assert path.read_text("utf-8").count(r" \\") == rows + 1
        else:
            assert len((pd.read_csv if ending == "csv" else pd.read_excel)(path)) == rows


def test_a_refusal_names_the_fix_and_leaves_the_file(fitted, table, tmp_path):
    with pytest.raises(ValueError, match="xlsx"):
        sz.write_table(table, tmp_path / "a.xls")
    before = sz.write_table(table, tmp_path / "a.csv").read_bytes()
    with pytest.raises(ValueError, match="Pass an answer"):
        sz.write_table(fitted, tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_bytes() == before

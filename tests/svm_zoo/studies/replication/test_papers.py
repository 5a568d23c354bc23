import re
import subprocess
import sys

import pandas as pd
import pytest

EXHIBITS = {
    "order-invariant": [
        "figure-1.png",
        "figure-5-financial.png",
        "figure-9.png",
        "prior-macro.png",
    ],
    "working-paper": ["figure-1-paper.png", "figure-2-tight.png", "table-2.csv"],
    "corrigendum": [f"figure-{n}-{x}.png" for n in range(1, 7) for x in ("paper", "tight")],
    "spillovers": ["canada-A.csv", "australia-likelihoods.csv", "new-zealand-forecasts.csv"],
    "endogenous": ["figure-2.png", "figure-4-design-5.png", "figure-12-monthly.png"],
    "drifting": ["volatility.png"],
    "shock-volatility": ["responses.png"],
    "threshold": ["responses.png"],
    "correlated": ["volatility.png"],
}


def replicate(*arguments, cwd):
    command = [sys.executable, "-c", "from svm_zoo.studies.cli import main; main()", "replicate"]
    return subprocess.run([*command, *arguments], capture_output=True, encoding="utf-8", cwd=cwd)


@pytest.mark.long
@pytest.mark.parametrize("paper", EXHIBITS)
def test_a_quick_replication_writes_its_page_and_all_that_it_links_to(paper, real_data, tmp_path):
    done = replicate(paper, "--data", real_data, "--quick", "--cores", "1", cwd=tmp_path)
    assert done.returncode == 0, done.stderr[-2000:]
    out = tmp_path / "replication" / f"{paper}-quick"
    links = set(re.findall(r"\]\(([^)]+)\)", (out / "findings.md").read_text("utf-8")))
    assert links >= set(EXHIBITS[paper])
    assert all((out / link).stat().st_size for link in links)
    findings = pd.read_csv(out / "findings.csv", dtype={"ours": str})
    assert findings["published"].is_unique
    assert set(findings["verdict"]) == {"cannot be told"}
    is_annealed = findings["ours"].str.startswith("log factor")
    assert (findings["ESS"].notna() & (findings["R-hat"].notna() | is_annealed)).all()
    assert not findings["ours"].str.contains(r"\bnan\b").any()


def test_an_unknown_paper_is_refused_with_the_choices(tmp_path):
    done = replicate("bloom", "--data", ".", cwd=tmp_path)
    assert done.returncode == 2
    assert all(paper in done.stderr for paper in EXHIBITS)


def test_a_missing_file_is_named_before_anything_is_written(tmp_path):
    """The GVAR workbook has no address, so nothing is fetched."""
    done = replicate("spillovers", "--data", ".", cwd=tmp_path)
    assert done.returncode == 1
    assert re.search("^Error: Country Data.*Get it from", done.stderr, re.MULTILINE)
    assert "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())

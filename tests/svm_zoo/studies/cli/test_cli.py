import re
import subprocess
import sys

import pytest

from svm_zoo import zoo


def run(*arguments, cwd):
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-c",
        "from svm_zoo.studies.cli import main; main()",
    ]
    return subprocess.run([*command, *arguments], capture_output=True, text=True, cwd=cwd)


def test_help_does_not_import_pymc(tmp_path):
    done = run("--help", cwd=tmp_path)
    assert "demo" in done.stdout
    assert "typer" in done.stderr
    assert "pymc" not in done.stderr


def test_a_mistake_gives_one_message_and_no_traceback(tmp_path):
    (tmp_path / "taken").touch()
    done = run("demo", "--out", "taken", cwd=tmp_path)
    assert done.returncode == 1
    assert re.search("^Error: .*taken", done.stderr, re.MULTILINE)
    assert "Traceback" not in done.stderr


@pytest.mark.slow
def test_the_demo_converges_on_a_volatility_and_writes_its_figures(tmp_path):
    done = run("demo", cwd=tmp_path)
    assert done.returncode == 0, done.stderr[-2000:]
    assert "The chains agree:" in done.stdout
    assert "h is a volatility" in done.stdout
    written = {path.stem for path in (tmp_path / "svm-zoo-demo").glob("*.png")}
    assert written == {"uncertainty", "responses", "diagnosis"}
    page = (tmp_path / "svm-zoo-demo" / "report.html").read_text("utf-8")
    assert "data:image/png" in page
    assert re.search(r"rise in financial uncertainty lowers output by 0\.\d+% \(", page)


def test_models_lists_every_variant_with_a_citation(tmp_path):
    listed = re.findall(r"^(\w+) .* \[.+\]$", run("models", cwd=tmp_path).stdout, re.MULTILINE)
    assert sorted(listed) == [name for name in zoo.__all__ if name.islower()]

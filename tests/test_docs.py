"""Every Python block in the README and the docs runs as printed, a page at a time."""

import re
from pathlib import Path

import pytest

import custom_steps as cs
import svm_zoo as sz
from svm_zoo.parts import PARTS

ROOT = Path(__file__).parent.parent
PAGES = [x for folder in (".", "examples", "docs") for x in sorted((ROOT / folder).glob("*.md"))]


@pytest.mark.slow
@pytest.mark.usefixtures("users_backend")
@pytest.mark.filterwarnings("ignore:The chains")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in p.read_text()], ids=lambda p: p.name
)
def test_the_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)
    assert blocks
    listed = PARTS.copy()
    exec(compile("\n".join(blocks), page.name, "exec"), {})
    PARTS[:] = listed  # the developers' page adds one


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x).replace(" ", "-") for x in headings]


def test_each_new_variant_takes_at_most_ten_lines():
    page = (ROOT / "docs" / "declaring.md").read_text()
    _, *examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert len(examples) >= 10
    assert max(len(example.splitlines()) for example in examples) <= 10


def test_the_reference_has_a_line_for_each_public_name():
    page = (ROOT / "docs" / "api.md").read_text()
    listed = re.findall(r"^- `(\w+)` \w", page, re.MULTILINE)
    assert sorted(listed) == sorted([*sz.__all__, *sz.zoo.__all__, *cs.__all__])

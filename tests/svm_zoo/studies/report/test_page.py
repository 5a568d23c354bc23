import base64
import io
import re
import shutil

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import svm_zoo as sz
from tests import small
from tests.results import short_fit

SCRIPT, FORMULA, DOLLARS = "<script>document.title='x'</script>", '=SUM(1,"2")', r"_US$ \b $"
BLOCK = "<b>réel</b>"
SECTIONS = ["What was found", "Can it be trusted?", "Results", "Appendix"]


@pytest.fixture(scope="module")
def result():
    data = small.table().rename(columns={"output": SCRIPT, "prices": FORMULA, "rate": DOLLARS})
    blocks = {BLOCK: [SCRIPT], "-f": [FORMULA]}
    return short_fit(small.model(data, blocks, unclassified=[DOLLARS]))


@pytest.fixture(scope="module")
def report(result, tmp_path_factory):
    return sz.write_report(result, tmp_path_factory.mktemp("report") / "new" / "r.html", horizon=4)


def test_the_numbers_are_there_as_csv_with_names_as_text(result, report):
    html = report.read_text("utf-8")
    encoded = re.search(r'"responses.csv" href="data:text/csv;base64,([^"]+)', html)[1]
    table = pd.read_csv(io.BytesIO(base64.b64decode(encoded)))
    assert set(table["variable"]) == {SCRIPT, f"'{FORMULA}", DOLLARS}
    assert set(table["shock"]) == {BLOCK, "'-f"}
    rows = table[(table["variable"] == DOLLARS) & (table["shock"] == BLOCK)]
    draws = sz.impulse_responses(result, 4).sel(variable=DOLLARS, shock=BLOCK)
    assert rows["p15"].values == pytest.approx(draws.quantile(0.15, ("chain", "draw")), rel=1e-5)


def test_a_browser_shows_the_findings_and_the_verdict_first_and_needs_nothing_else(result, report):
    chromium = shutil.which("chromium") or shutil.which("google-chrome")
    if not chromium:
        pytest.skip("no Chromium on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-quic"])
        page, fetched = browser.new_page(viewport={"width": 420, "height": 800}), []
        page.on("request", lambda request: fetched.append(request.url))
        page.goto(report.as_uri())
        assert [url for url in fetched if not url.startswith("data:")] == [report.as_uri()]
        assert page.locator("h2").all_inner_texts() == SECTIONS
        assert page.locator(".warning").inner_text().startswith("Do not quote")
        assert SCRIPT in page.locator(".headline").first.inner_text()
        assert "R-hat" not in page.locator(".verdict.failed").inner_text()
        assert min(len(x.split()) for x in page.locator("figcaption").all_inner_texts()) > 20
        verdict = page.locator(".details").inner_text()
        of_chains, of_h = verdict.split("Whether h is a volatility")
        assert of_chains.split() == sz.diagnose(result).verdict.split()
        assert of_h.startswith(" has not been checked")
        assert page.locator("script").count() == 0
        assert {SCRIPT, FORMULA, DOLLARS, BLOCK} <= set(page.locator("td").all_inner_texts())
        assert "N(0, 0.04 dᵢ^1 / (j + 1)^2)" in page.locator("td").all_inner_texts()
        widths = page.locator("img").evaluate_all("images => images.map(x => x.naturalWidth)")
        assert len(widths) == 14
        assert min(widths) > 300
        assert page.evaluate("document.documentElement.scrollWidth") <= 420
        with page.expect_download() as download:
            page.get_by_text("forecast.csv").click()
        assert len(pd.read_csv(download.value.path())) == 12 * 3
        page.emulate_media(media="print")
        assert max(x.bounding_box()["width"] for x in page.locator("img").all()) <= 420
        browser.close()


def test_the_opening_quotes_the_answer_with_its_band(fitted, tmp_path):
    options = {"names": {"rate": "Policy rate"}, "units": {"rate": "bp"}, "variables": ["rate"]}
    html = sz.write_report(fitted, tmp_path / "r.html", horizon=14, **options).read_text("utf-8")
    pattern = (
        r'"headline">After a year[^<]*?(lowers|raises|no clear effect on) Policy rate[^<]*? '
        r"(\S+) bp \(70% band (\S+) to (\S+)\)\D*(\d+)%"
    )
    quoted = []
    for verb, *texts in re.findall(pattern, html):
        middle, left, right, negative = (float(x.replace("−", "-")) for x in texts)
        numbers = [-middle, -right, -left] if verb == "lowers" else [middle, left, right]
        quoted.append([*numbers, negative])
    draws = sz.impulse_responses(fitted, 12).sel(horizon=12, variable="rate")
    for (*numbers, negative), shock in zip(quoted, draws["shock"], strict=True):
        own = draws.sel(shock=shock)
        median, low, high = own.quantile([0.5, 0.15, 0.85]).to_numpy()
        assert numbers == pytest.approx([median, low, high], abs=(high - low) / 20)
        assert negative == pytest.approx(100 * float((own < 0).mean()), abs=1)


@pytest.mark.parametrize("wrong", [{"names": ["a"]}, {"variables": ["gdp"]}, {"units": 1}])
def test_a_bad_option_is_named_before_any_work(fitted, tmp_path, wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        sz.write_report(fitted, tmp_path / "r.html", **wrong)

"""What every figure offers: a column's width, the user's axes and style, names and units."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import svm_zoo as sz
from svm_zoo.data import glossary
from tests import small
from tests.results import short_fit

ANSWERS = {
    "uncertainty": sz.uncertainty,
    "uncertainty_shocks": sz.uncertainty_shocks,
    "volatility": sz.volatility,
    "classification": sz.classification,
    "common_volatility_share": sz.common_volatility_share,
    "impulse_responses": lambda x: sz.impulse_responses(x, 6),
    "generalised_responses": lambda x: sz.generalised_responses(x, 3, dates="2001-01"),
    "variance_decomposition": lambda x: sz.variance_decomposition(x, 6),
    "historical_decomposition": sz.historical_decomposition,
    "forecast": lambda x: sz.forecast(x, 3, 1),
}
CHECKS = {
    "identification": sz.check_identification,
    "normality": sz.check_normality,
    "diagnosis": sz.diagnose,
}
pytestmark = pytest.mark.filterwarnings("ignore:.*explosive")


@pytest.mark.parametrize("name", ANSWERS | CHECKS)
def test_a_figure_fits_a_column_and_takes_the_users_axes(fitted, name):
    plot, answer = getattr(sz, f"plot_{name}"), (ANSWERS | CHECKS)[name](fitted)
    figure = plot(answer, width=3.3)
    figure.draw_without_rendering()
    box = figure.get_tightbbox()
    assert figure.get_figwidth() == 3.3
    assert -0.01 < box.x0 < box.x1 < 3.31
    count = sum(x.get_label() != "<colorbar>" for x in figure.axes)
    own, panels = plt.subplots(count + 1)
    assert plot(answer, ax=panels[1:]) is own
    assert [x.has_data() for x in panels] == [False] + [True] * count
    assert len(plt.get_fignums()) == 2


@pytest.mark.parametrize("name", ANSWERS)
def test_answers_are_laid_over_each_other(fitted, name):
    answer = ANSWERS[name](fitted)
    figure = getattr(sz, f"plot_{name}")({"one": answer, "other": answer})
    labels = {text.get_text().partition(",")[0] for text in figure.legends[0].texts}
    assert labels == {"one", "other"}


def test_curves_differ_in_grey_and_files_suit_a_journal(fitted):
    figure = sz.plot_impulse_responses(sz.impulse_responses(fitted, 4), variables="rate")
    assert len({line.get_linestyle() for line in figure.axes[0].lines[:2]}) == 2
    figure.savefig(pdf := io.BytesIO(), format="pdf")
    figure.savefig(svg := io.BytesIO(), format="svg")
    assert b"FontFile2" in pdf.getvalue()
    assert b"Type3" not in pdf.getvalue()
    assert b"months ahead" in svg.getvalue()


def test_the_users_style_is_respected_and_left_alone(fitted):
    with plt.rc_context({"font.size": 13, "axes.prop_cycle": plt.cycler(color=["#123456"])}):
        before = dict(plt.rcParams)
        panel = sz.plot_uncertainty(sz.uncertainty(fitted)).axes[0]
        assert dict(plt.rcParams) == before
    assert panel.title.get_fontsize() == 13
    assert plt.matplotlib.colors.to_hex(panel.lines[0].get_color()) == "#123456"


def test_of_43_series_the_headlines_are_shown_by_name(fitted):
    responses = sz.impulse_responses(fitted, 2).isel(variable=np.arange(43) % 5)
    names = [*(f"x{i}" for i in range(41)), "INDPRO", "UNRATE"]
    figure = sz.plot_impulse_responses(
        responses.assign_coords(variable=names), names={"x0": "Mine"}
    )
    titles = [panel.get_title() for panel in figure.axes]
    assert len(titles) == 12
    assert {"Mine", "Industrial production", "Unemployment rate"} <= set(titles)
    assert "12 of 43" in figure.legends[0].get_title().get_text()


def test_units_follow_the_transformations_and_not_the_users_arithmetic():
    levels = np.exp(small.table()[["output", "rate"]].cumsum() / 100)
    data = sz.transform(levels, dict.fromkeys(levels, "log difference")) * [100, 1]
    result = short_fit(sz.svmvar(data, {"macro": list(data)}, lags=1))

    def units(responses):
        figure, panels = plt.subplots(2)
        sz.plot_impulse_responses(responses, ax=panels)
        return [panel.get_ylabel() for panel in figure.axes]

    assert units(sz.impulse_responses(result, 2)) == ["change, %", "change, log units"]
    assert units(cumulated := sz.impulse_responses(result, 2, levels=True)) == ["%", "log units"]
    assert units(cumulated.sel(horizon=[0, 1])) == ["%", "log units"]
    assert units(100 * cumulated) == ["response", "response"]


def test_the_nber_dates_are_freds(real_data):
    theirs = sz.read_table(real_data / "fred" / "USREC.csv").iloc[:, 0].dropna()
    both = pd.concat([theirs, glossary.nber_recessions()], axis=1, join="inner")
    assert len(both) > 400
    assert (both.iloc[:, 0] == both.iloc[:, 1]).all()


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"width": 0.1}, "inches"),
        ({"ax": "left"}, "axes"),
        ({"variables": ["gdp"]}, "gdp"),
        ({"colour": "red"}, "colour"),
        ({"recessions": "ECRI"}, "NBER"),
        ({"band": 70}, "probability"),
    ],
)
def test_a_bad_option_is_named_and_leaves_no_figure(fitted, wrong, words):
    with pytest.raises(ValueError, match=words):
        sz.plot_volatility(sz.volatility(fitted), **wrong)
    assert not plt.get_fignums()

import io

import matplotlib.dates as mdates
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import svm_zoo as sz
from tests import small


def test_the_band_holds_the_central_70_percent(fitted):
    responses = sz.impulse_responses(fitted, 4)
    panel = sz.plot_impulse_responses(responses).axes[1]
    band = responses.sel(variable="rate", shock="macro").quantile([0.15, 0.85], ("chain", "draw"))
    assert panel.get_title() == "rate"
    assert np.unique(panel.collections[0].get_paths()[0].vertices[:, 1]) == pytest.approx(
        np.unique(band)
    )


def test_uncertainty_is_drawn_with_the_truth_and_names_stay_text(fitted):
    uncertainty = sz.uncertainty(fitted).assign_coords(block=[r"US$ \bad $", "b"])
    figure = sz.plot_uncertainty(uncertainty, truth=uncertainty[0, 0])
    figure.savefig(io.BytesIO())
    median, truth = (line.get_ydata() for line in figure.axes[1].lines)
    assert np.allclose(median, uncertainty.median(("chain", "draw"))[:, 1])
    assert np.allclose(truth, uncertainty[0, 0, :, 1])


def test_only_unclassified_variables_get_a_panel(fitted):
    figure = sz.plot_classification(sz.classification(fitted))
    assert [panel.get_title() for panel in figure.axes] == ["rate", "credit"]


def test_the_diagnosis_shows_every_rhat(fitted):
    diagnosis = sz.diagnose(fitted)
    line = sz.plot_diagnosis(diagnosis).axes[0].lines[0]
    assert line.get_xdata()[-1] == diagnosis.summary.loc["h", "rhat_max"]


def test_a_plot_says_what_it_takes(fitted):
    with pytest.raises(ValueError, match="what `uncertainty` returns"):
        sz.plot_uncertainty(fitted)


def test_recessions_are_shaded_from_their_first_period_to_the_end_of_their_last(fitted):
    quarters = pd.period_range("1990Q1", "2010Q1", freq="Q")
    flags = pd.Series((quarters >= "2001Q2") & (quarters <= "2001Q4"), quarters)
    panel = sz.plot_uncertainty(sz.uncertainty(fitted), recessions=flags).axes[0]
    (span,) = panel.patches
    edges = mdates.date2num(pd.to_datetime(["2001-04", "2002-01", "2000-03", "2002-06"]))
    assert [span.get_x(), span.get_x() + span.get_width(), *panel.get_xlim()] == list(edges)
    with pytest.raises(ValueError, match="1 in a recession"):
        sz.plot_uncertainty(sz.uncertainty(fitted), recessions=flags * 2)


def test_models_are_overlaid_under_their_own_names(fitted):
    responses = sz.impulse_responses(fitted, 4).sel(shock=["macro"])
    figure = sz.plot_impulse_responses({"_a": responses, "b": -responses.sel(variable=["rate"])})
    assert [text.get_text().strip("\u200b") for text in figure.legends[0].texts] == [
        "_a, macro shock",
        "b, macro shock",
    ]
    first, second = (line.get_ydata() for line in figure.axes[1].lines[:2])
    assert np.allclose(first, -second)


def test_a_heat_map_mixes_the_blocks_colours(fitted):
    probability = sz.classification(fitted)
    panel = sz.plot_classification(probability, kind="heat map").axes[0]
    assert [label.get_text() for label in panel.get_yticklabels()] == ["rate", "credit"]
    lightness = panel.collections[0].get_array()[1].mean(axis=1)
    financial = probability.sel(variable="credit", block="financial")
    assert np.corrcoef(lightness, financial)[0, 1] == pytest.approx(1)


@pytest.mark.filterwarnings("ignore:.*explosive")
def test_a_fan_follows_the_recent_data(fitted):
    paths = sz.forecast(fitted, 3, 1)
    panel = sz.plot_forecast(paths, small.table()).axes[1]
    assert np.allclose(panel.lines[1].get_ydata(), small.table()["rate"][-12:])
    widest = paths.sel(variable="rate").quantile([0.05, 0.95], ("chain", "draw"))
    drawn = panel.collections[0].get_paths()[0].vertices[:, 1]
    assert np.unique(drawn) == pytest.approx(np.unique(widest))


def test_titles_do_not_collide_at_43_variables(fitted):
    responses = sz.impulse_responses(fitted, 2).isel(variable=np.arange(43) % 5)
    names = [f"DPCERA3M086SBEA_{i}" for i in range(43)]
    figure = sz.plot_impulse_responses(responses.assign_coords(variable=names), variables="all")
    figure.draw_without_rendering()
    boxes = [panel.title.get_window_extent() for panel in figure.axes]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 43


def test_responses_by_date_and_evidence_are_drawn(fitted):
    responses = sz.generalised_responses(fitted, 2, dates="2001-01")
    line = sz.plot_generalised_responses(responses).axes[0].lines[0]
    assert line.get_label() == "2001-01-01, macro shock"
    evidence = {"A = 0": xr.Dataset({"log_bayes_factor": -3.0, "mc_error": 0.5})}
    bar = sz.plot_evidence(evidence).axes[0].collections[0]
    assert list(bar.get_segments()[0][:, 0]) == [-4, -2]


def test_a_long_legend_does_not_squeeze_the_panels(fitted):
    responses, heights = sz.impulse_responses(fitted, 2), []
    for count in 2, 8:
        models = {
            f"a model with a name that fills its row, {i}" * 2: responses for i in range(count)
        }
        figure = sz.plot_impulse_responses(models)
        figure.draw_without_rendering()
        heights.append(figure.axes[0].get_window_extent().height)
    assert heights[1] == pytest.approx(heights[0], rel=0.05)

import io

import matplotlib.pyplot as plt
import numpy as np
import pytest

import svm_zoo as sz


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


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

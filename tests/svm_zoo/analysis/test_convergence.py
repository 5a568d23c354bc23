import arviz as az
import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

from svm_zoo.analysis.convergence import rhat_and_ess, standard_errors


@pytest.mark.parametrize(("chains", "draws"), [(2, 8), (2, 11), (3, 50), (4, 1001)])
def test_rhat_ess_and_standard_errors_are_arvizs(chains, draws, rng):
    noise = rng.standard_normal((chains, draws, 12))
    x = np.concatenate([lfilter([1], [1, -rho], noise, axis=1) for rho in (-0.6, 0, 0.99)], axis=2)
    x[..., ::3] = x[..., ::3].round(1)  # ties, as rejections give
    x[0, :, 1::4] += 2
    x[1, :, 2::5] *= 3
    dataset = xr.Dataset({"x": (("chain", "draw", "element"), x)})
    found = rhat_and_ess(dataset["x"])
    assert found["rhat"].values == pytest.approx(az.rhat(dataset)["x"].values)
    assert found["ess"].values == pytest.approx(az.ess(dataset)["x"].values)
    assert standard_errors(x) == pytest.approx(az.mcse(dataset)["x"].values)


def test_a_draw_that_is_not_a_number_gives_no_figure(rng):
    x = rng.standard_normal((2, 20, 2))
    x[0, 3, 1] = np.nan
    found = rhat_and_ess(xr.DataArray(x, dims=("chain", "draw", "element")))
    assert found.to_dataarray().isnull().values.tolist() == [[False, True]] * 2


@pytest.mark.parametrize("draws", [8, 9, 12])
def test_one_short_chain_has_figures(draws, rng):
    found = rhat_and_ess(xr.DataArray(rng.standard_normal((1, draws)), dims=("chain", "draw")))
    assert np.isfinite(found.to_dataarray()).all()

import numpy as np
import pytest
from scipy import stats

import svm_zoo as sz
from svm_zoo.analysis.draws import Draws
from svm_zoo.evaluation import filtering

pytestmark = [pytest.mark.wide, pytest.mark.filterwarnings("ignore:.*(chain|draws)")]


def on_a_grid(draw, y, rows):
    """The same filter by quadrature, from the model's equations."""
    grid = np.linspace(-6, 6, 121)
    h = np.stack(np.meshgrid(grid, grid, indexing="ij"), axis=-1)
    rho, sd = draw["rho_h"].to_numpy(), np.sqrt(draw["sigma2_h"].to_numpy())
    inverse, last = np.linalg.inv(draw["B0"].to_numpy()), draw["h"].to_numpy()[-1]
    variances = np.exp(draw["eta"].to_numpy()[-1] + h.repeat(2, axis=-1))
    covariance = (inverse * variances[..., None, :]) @ inverse.T
    moves = [stats.norm.pdf(grid, r * grid[:, None], s) * 0.1 for r, s in zip(rho, sd, strict=True)]
    belief = stats.norm.pdf(h, rho * last, sd).prod(axis=-1) * 0.01
    B, A, c = (draw[name].to_numpy() for name in ("B", "A", "c"))
    for t in range(len(y) - rows, len(y)):
        error = y[t] - c - B[0] @ y[t - 1] - B[1] @ y[t - 2] - np.exp(h) @ A[0].T
        squares = (error * np.linalg.solve(covariance, error[..., None])[..., 0]).sum(axis=-1)
        joint = belief * np.exp(-squares / 2) / np.sqrt(np.linalg.det(2 * np.pi * covariance))
        yield np.log(joint.sum())
        belief = moves[0].T @ (joint / joint.sum()) @ moves[1]


@pytest.mark.parametrize("variant", [sz.zoo.csvm_pvar, sz.zoo.csvm_pvar_f])
def test_the_particle_filter_matches_quadrature(variant, rng, monkeypatch):
    economy = sz.simulate_economy(block_size=2, periods=60, seed=1)
    data = economy.data.drop(columns=economy.unclassified)
    model = variant(data.iloc[:-4], economy.blocks)
    result = sz.fit(model, draws=2, tune=30, chains=1, cores=1, seed=1, progressbar=False)
    monkeypatch.setattr(filtering, "_PARTICLES", 200_000)
    later = np.vstack([data.iloc[-4:], np.full(4, np.nan)])
    found = filtering.filtered_log_densities(Draws(result), later, rng)
    for i in range(2):
        exact = list(on_a_grid(result["posterior"].isel(chain=0, draw=i), data.to_numpy(), 4))
        assert found[0, i, :4] == pytest.approx(exact, abs=0.03)
    assert np.isnan(found[..., 4]).all()


def test_a_model_with_other_moving_parts_is_refused(fitted, rng):
    draws = Draws(fitted)
    with pytest.raises(ValueError, match="Only the panel VARs"):
        filtering.filtered_log_densities(draws, draws.y[-1:], rng)

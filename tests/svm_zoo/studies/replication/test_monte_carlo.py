import numpy as np
import pytest
import statsmodels.api as sm

from svm_zoo.studies.replication.monte_carlo import Design


def test_the_simulated_economy_has_the_papers_coefficients(rng):
    """With ψ = 0 both equations are regressions."""
    economy = Design(psi=0)
    data = economy.simulate(rng, 50_000)
    now, before = data.iloc[1:].to_numpy(), data.iloc[:-1].to_numpy()
    output = sm.OLS(now[:, 0], np.c_[before, now[:, 1]]).fit(cov_type="HC0")
    index = sm.OLS(now[:, 1], before).fit()
    assert (abs(output.params - [0.245, 3.009, -5.302]) < 4 * output.bse).all()
    assert (abs(index.params - [-0.0021, 0.9325]) < 4 * index.bse).all()
    assert index.scale == pytest.approx(0.0013, rel=0.03)
    loading = sm.OLS(np.log(output.resid**2), sm.add_constant(now[:, 1])).fit().params[1]
    assert loading == pytest.approx(3.66, abs=0.7)


def test_psi_passes_outputs_shock_to_the_index(rng):
    data = Design(psi=-0.076, phi=0, Pi_y=0, Pi_m=0, beta=0, alpha=0, eta_variance=0).simulate(
        rng, 20_000
    )
    regressors = np.c_[data["y"].iloc[1:], data.iloc[:-1]]
    assert sm.OLS(data["m"].iloc[1:].to_numpy(), regressors).fit().params[0] == pytest.approx(
        -0.076, abs=0.002
    )

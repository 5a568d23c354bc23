import numpy as np
import pymc as pm
import pytest

import custom_steps as cs
import svm_zoo as sz
from tests import small
from tests.results import fit_of, repeated, short_fit

pytestmark = [pytest.mark.wide, pytest.mark.filterwarnings("ignore:.*explosive")]
PLANTED = {(40, "macro_1"): 15, (90, "financial_2"): -15, (91, "macro_2"): 15}


def test_planted_outliers_are_found_and_leave_uncertainty_alone():
    economy = sz.simulate_economy(block_size=2, periods=150, seed=1)
    data, residuals = economy.data.copy(), economy.data.diff().rolling(11, center=True).std()
    for (row, name), size in PLANTED.items():
        data.loc[data.index[row], name] += size * residuals[name].iloc[row]
    clean, normal, robust = (
        short_fit(sz.svmvar(table, economy.blocks, lags=0, shocks=shocks), 300, 200)
        for table, shocks in ((economy.data, "normal"), (data, "normal"), (data, "outliers"))
    )
    found = sz.outliers(robust)
    assert found.dims == ("time", "variable")
    assert all(found.sel(variable=name)[row] > 0.9 for row, name in PLANTED)
    assert (found > 0.5).sum() <= 2 * len(PLANTED)
    clean, normal, robust = (
        sz.volatility(x).median(("chain", "draw")) for x in (clean, normal, robust)
    )
    near = [39, 41, 89, 92]
    assert abs(np.log(robust / clean))[near].mean() < abs(np.log(normal / clean))[near].mean()
    assert len(sz.plot_outliers(found).axes[0].collections) == 4


def test_forecasts_have_outliers_as_often_as_the_model_says():
    still = {"B": 0, "A": 0, "B0": np.eye(5), "Sigma_h": 1e-12 * np.eye(2), "Phi": 0, "Psi": 0}
    still |= {"m": 0, "rho": 0, "sigma2": 1e-12, "outlier_probability": [0, 0.2, 0, 0, 0]}
    result = repeated(fit_of("outliers"), 2000, **still)
    variances = sz.forecast(result, 50, 1).var(("chain", "draw", "time"))
    ratios = variances / result["constant_data"]["scale"] ** 2
    assert ratios[:2].values == pytest.approx([1, 0.8 + 0.2 * np.mean(np.arange(2, 21) ** 2)], 0.07)


def test_a_user_can_write_them_and_gets_the_same_density_and_steps():
    def rare_and_large(now):
        # As Python floats, PyTensor would hold these in 32 bits.
        p = pm.Beta("outlier_probability", *np.array([2.5, 117.5]), dims="variable")
        sizes = cs.OutlierSizes("outlier_size", p, 28, dims=("time", "variable"))
        return 2 * pm.math.log(now.at(sizes))

    ours, theirs = small.model(shocks="outliers"), small.model(add_to_log_variance=rare_and_large)
    point = ours.initial_point()
    point["outlier_size"][3, 1] = 7
    first, second = (x.compile_logp(mode="FAST_COMPILE")(point) for x in (ours, theirs))
    assert first == pytest.approx(second)
    steps = {x.variables: x.step for x in sz.steps(theirs).assignments}
    assert steps["outlier_size"] == "OutlierDraws"
    assert steps["outlier_probability"] == "OutlierFrequencies"
    assert sz.outliers(result := short_fit(theirs)).shape == (28, 5)
    assert np.isfinite(sz.forecast(result, 2, 1)).all()


def test_a_model_without_them_says_so(fitted):
    with pytest.raises(ValueError, match="shocks='outliers'"):
        sz.outliers(fitted)

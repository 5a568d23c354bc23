"""What leaving outliers out of d_i does to the first fits: ``python -m benchmarks.outliers``."""

import math
import warnings

import numpy as np

import svm_zoo as sz
from benchmarks.first_fits import CASES
from svm_zoo.analysis.causes import mean_information
from svm_zoo.analysis.draws import Draws

FITTED = "m6-switching-2020"
PRIORS = {"left out": sz.Priors(), "kept": sz.Priors(outlier_bound=math.inf)}


def prior_sd_of_effects(name: str, priors: sz.Priors) -> np.ndarray:
    A = CASES[name].model(priors=priors)["A"]
    return A.owner.op.dist_params(A.owner)[1].eval(mode="FAST_COMPILE")[0, :, 0]


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for name in CASES:
        ratio = np.divide(*(prior_sd_of_effects(name, priors) for priors in PRIORS.values()))
        print(f"{name}: A's prior s.d. is multiplied by {ratio.round(2).tolist()}")
    for label, priors in PRIORS.items():
        result = sz.fit(CASES[FITTED].model(priors=priors), tune=350, seed=1, progressbar=False)
        table = sz.diagnose(result).summary.iloc[:2]
        print(
            f"{FITTED}, outliers {label}: R-hat {table['rhat_95'].max():.2f}, ESS "
            f"{table['ess_5'].min():.0f}, information ratio {mean_information(Draws(result)):.1f}"
        )

"""Convergence of the eight panel VARs on the USA and Canada: ``python -m benchmarks.variants``."""

import warnings

import svm_zoo as sz
from benchmarks import panels
from svm_zoo.replication.panel_contest import MODELS

if __name__ == "__main__":
    data, blocks, _ = sz.load_panel("usa-canada", panels.data_folder())
    for name, variant in MODELS.items():
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            result = sz.fit(variant(data, blocks), tune=350, seed=1, cores=2, progressbar=False)
        summary = sz.diagnose(result).summary
        rhat, ess = summary["rhat_95"].max(), summary["ess_5"].min()
        print(f"{name}: for 95%, R-hat {rhat:.3f} and ESS {ess:.0f}", flush=True)

"""Default fits of the eight panel VARs: ``python -m benchmarks.variants [COUNTRY ...]``.

A fit that is still going on after five minutes is interrupted, and judged by its draws so far.
"""

import sys

import svm_zoo as sz
from benchmarks import panels
from benchmarks.first_fits import timed_fit
from svm_zoo.sampling.goal import worst
from svm_zoo.studies.replication.panel_contest import MODELS

if __name__ == "__main__":
    for country in sys.argv[1:] or ["canada", "australia", "new-zealand"]:
        data, blocks, _ = sz.load_panel(f"usa-{country}", panels.data_folder())
        for name, variant in MODELS.items():
            seconds, result = timed_fit(variant(data, blocks), 300)
            diagnosis = sz.diagnose(result)
            rhat, ess = worst(diagnosis)
            print(f"{country}, {name}: {seconds:.0f} s; for 95%, R-hat {rhat:.3f}, ESS {ess:.0f}")
            if len(diagnosis.ladders):
                print(diagnosis.ladders.mean().round(3).to_dict(), flush=True)

"""Bayes factors by two seeds, and the evidence along a prior: ``python -m benchmarks.evidence``."""

import svm_zoo as sz
from benchmarks import first_fits, panels

if __name__ == "__main__":
    data, blocks, _ = sz.load_panel("usa-new-zealand", panels.data_folder())
    model = sz.zoo.csvm_pvar(data, blocks)
    result = sz.fit(model, draws=500, tune=300, seed=1)
    for options in {"max_sweeps": 0}, {"seed": 1}, {"seed": 2}:
        print(options, sz.bayes_factor(model, result, **options).to_pandas().round(2).to_dict())
    evidence = sz.prior_evidence(first_fits.CASES["q5-2020"].model(), seed=1)
    print(evidence.drop_dims(["chain", "draw", "horizon", "shock", "variable"]).to_pandas())

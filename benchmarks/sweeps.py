"""A sweep of some of the zoo's variants: ``python -m benchmarks.sweeps [NAME ...]``."""

import sys
import warnings

import svm_zoo as sz

TUNE = 200
DRAWS = 400

if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    economy = sz.simulate_economy(block_size=3, periods=300, seed=1)
    data = economy.data
    blocks = economy.blocks
    open_ones = economy.unclassified[:2]
    quarters = data.assign(macro_1=data["macro_1"].where(data.index.month % 3 == 0))
    models = {
        "oi": sz.zoo.oi(data, blocks, lags=2),
        "svmvar": sz.svmvar(data, blocks, lags=2),
        "svmvar, outliers": sz.svmvar(data, blocks, lags=2, shocks="outliers"),
        "svmvar, an aggregate": sz.svmvar(
            quarters, blocks, lags=2, aggregates={"macro_1": "growth"}
        ),
        "oi_tvc": sz.zoo.oi_tvc(data, blocks, open_ones, lags=2),
        "svmvar_tic": sz.zoo.svmvar_tic(data, blocks, open_ones, lags=2),
        "ccm_loadings": sz.zoo.ccm_loadings(data, blocks, lags=2),
        "csvm_pvar": sz.zoo.csvm_pvar(data, blocks),
        "endogenous": sz.zoo.endogenous(data, "financial_1", variables=blocks["macro"]),
        "oi_var_sv": sz.zoo.oi_var_sv(data, blocks["macro"], lags=2),
    }
    for name, model in ((x, models[x]) for x in sys.argv[1:] or models):
        result = sz.fit(model, draws=DRAWS, tune=TUNE, chains=1, seed=1, progressbar=False)
        seconds = result["posterior"].attrs["worker_time"]
        print(f"{name}: {1e3 * seconds / (TUNE + DRAWS):.1f} ms", flush=True)

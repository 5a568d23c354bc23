"""The zoo on real data: ``python -m benchmarks.variants [endogenous | panels | large]``."""

import sys
import warnings
from typing import Any

import svm_zoo as sz
from benchmarks import panels
from svm_zoo import zoo


def run(name: str, model: Any, **settings: Any) -> Any:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        result = sz.fit(model, seed=1, cores=2, progressbar=False, **settings)
    diagnosis, posterior = sz.diagnose(result), result["posterior"]
    sweeps = posterior.attrs["tuning_steps"] + posterior.sizes["draw"] * posterior.attrs["thin"]
    each = 1000 * posterior.attrs["worker_time"] / (sweeps * posterior.sizes["chain"])
    print(
        f"{name}: n={posterior.sizes['variable']}, T={posterior.sizes['time']}, {sweeps} sweeps of "
        f"{each:.0f} ms, {posterior.attrs['sampling_time']:.0f} s; for 95%, R-hat "
        f"{diagnosis.summary['rhat_95'].max():.3f} and ESS {diagnosis.summary['ess_5'].min():.0f}",
        flush=True,
    )
    return posterior


def endogenous() -> None:
    quarterly, blocks, _ = sz.load_panel("us-quarterly", panels.data_folder())
    for restrict in None, "psi":
        model = zoo.endogenous(
            quarterly, "JLN macro", variables=["GDPC1"], lags=1, restrict=restrict
        )
        posterior = run(f"bivariate, restrict={restrict}", model, draws=1000, thin=3)
        for name in "phi", "beta", "psi":
            print(
                f"  {name} {float(posterior[name].mean()):.4f} ({float(posterior[name].std()):.4f})"
            )
    run("quarterly", zoo.endogenous(quarterly, "JLN macro", variables=blocks["economy"]))
    monthly, blocks, _ = sz.load_panel("us-monthly", panels.data_folder())
    run("monthly", zoo.endogenous(monthly, "VIXCLSx", variables=blocks["economy"]), thin=12)


def panel_models() -> None:
    data, blocks, _ = sz.load_panel("usa-canada", panels.data_folder())
    for name in zoo.__all__:
        if "pvar" in name:
            run(name, getattr(zoo, name)(data, blocks))


def large() -> None:
    """Short runs, for the time of a sweep at each paper's size."""
    data, blocks = panels.table(), panels.us30_blocks()
    names, short = list(data.columns), {"tune": 200, "draws": 100, "chains": 2}
    run("ccm_loadings", zoo.ccm_loadings(*sz.load_panel("us30-ism")[:2]), **short)
    run("svmvar", zoo.svmvar(data, blocks), **short)
    fixed = {"macro": names[:17], "financial": names[33:]}
    for variant in zoo.svmvar_tic, zoo.svmvar_tvc, zoo.ccm_tvc:
        run(variant.__name__, variant(data, fixed, names[17:33]), **short)


if __name__ == "__main__":
    parts = {"endogenous": endogenous, "panels": panel_models, "large": large}
    for part in sys.argv[1:] or parts:
        parts[part]()

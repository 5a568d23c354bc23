"""Whole runs on the US data."""

import os
import resource
import warnings
from typing import Any

import numpy as np

import svm_zoo as sz
from benchmarks.panels import OUTPUT, data_folder, published_index, us30, us43
from svm_zoo.analysis.convergence import rhat_and_ess
from svm_zoo.studies.replication import readings, working_paper
from svm_zoo.studies.replication.order_invariant import ACTIVITY

# Every default, but that the run is doubled only once: about twenty minutes on two cores.
TWENTY_MINUTES: dict[str, Any] = {"max_sweeps": 11_550}
TIMES = "chain", "draw", "time"
SHOWN = [
    "PAYEMS",
    "INDPRO",
    "UNRATE",
    "HOUST",
    "PCEPI",
    "FEDFUNDS",
    "S&P 500",
    "BAA_GS10",
    "Mkt-RF",
]


def oi_tvc_43() -> None:
    """With the check of h, and the README's figure."""
    model = us43()
    result = report("oi-tvc-43", model, **TWENTY_MINUTES)
    run = {"tune": 500, "draws": 400, "chains": 2, "seed": 1, "progressbar": False}
    print(sz.check_uncertainty(model, result, **run).attrs["verdict"])
    figure = sz.plot_uncertainty(sz.uncertainty(result), recessions="NBER")
    figure.savefig(OUTPUT / "uncertainty.png", dpi=150)


def oi_tvc_43_reversed() -> None:
    model = us43("1964-01", slice(None, None, -1))
    report("oi-tvc-43-reversed", model, seed=11, **TWENTY_MINUTES)


def oi_tvc_43_shuffled() -> None:
    order = np.random.default_rng(23).permutation(43)
    report("oi-tvc-43-shuffled", us43("1968-01", order), seed=23, **TWENTY_MINUTES)


def svmvar_tvc_hour() -> None:
    """The replication's model under its paper's priors, for about an hour on two cores."""
    sample = working_paper.load_sample(data_folder())
    model = working_paper.build_models(sample, sz.zoo.WORKING_PAPER_PRIORS)["SVMVAR-TVC"]
    report("svmvar-tvc-hour", model, tune=2000, draws=500, thin=40)


def oi_30() -> None:
    report("oi-30", us30())


def ccm_30() -> None:
    report("ccm-30", us30(impact="triangular"))


def all_of_fred_md() -> None:
    """The series that are complete from 1960 to 2019, less the rates that their spreads give."""
    data = sz.read_fred(data_folder() / "fred-md" / "2026-01-MD.csv").loc["1960":"2019"]
    data = data.dropna(axis=1).drop(columns=data.loc[:, "CP3Mx":"BAA"].columns)
    financial = list(data.loc[:, "S&P 500":"EXCAUSx"])
    blocks = {"macro": [x for x in data if x not in financial], "financial": financial}
    print(f"{data.shape[1]} series")
    report("fred-md", sz.zoo.oi(data, blocks), chains=2, tune=400, draws=200, thin=1)


def baseline() -> None:
    model = us43()
    report("baseline", model, step=sz.steps(model, method="armh"), tune=300, draws=350, thin=2)


def hard_case() -> None:
    priors = sz.Priors(in_mean_variance=10, feedback_sd=0.4, impact_slab=np.inf)
    report("hard-case", us30(priors=priors), tune=500, draws=400, thin=2)


def report(name: str, model: Any, seed: int = 1, **settings: Any) -> Any:
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the verdict follows
        result = sz.fit(model, seed=seed, progressbar=False, **settings)
    describe(name, result)
    return result


def describe(name: str, result: Any) -> None:
    posterior = result["posterior"]
    diagnosis = sz.diagnose(result)
    run = posterior.attrs
    chains = posterior.sizes["chain"]
    draws = posterior.sizes["draw"]
    own, worker = (
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    print(f"{chains} chains of {run['tuning_steps']} + {draws} x {run['thin']} sweeps")
    cpu_minutes = sum(os.times()[:4]) / 60
    print(f"{run['sampling_time'] / 60:.1f} minutes, and {cpu_minutes:.1f} CPU minutes in all")
    print(f"at most {(own + 2 * worker) / 2**20:.2f} GB")
    print(diagnosis)

    responses = sz.impulse_responses(result, 47, cumulative=True)
    judged = responses.sel(horizon=[0, 11, 47])
    seconds = diagnosis.steps["seconds"].sum() * chains * draws * run["thin"]
    pooled = diagnosis.details["responses"]["ess"]
    # Chains that disagree have a low pooled ESS. Judging each alone is kinder to a poor sampler.
    alone = sum(rhat_and_ess(judged.isel(chain=[c]))["ess"] for c in range(chains))
    for label, ess in ("pooled", pooled), ("chains alone", alone):
        median, low = np.quantile(ess, [0.5, 0.05]) / seconds
        print(
            f"responses, ESS a CPU second after tuning ({label}): median {median:.3f}, 5% {low:.3f}"
        )
    print("mean h by chain:", posterior["h"].mean(("draw", "time")).to_numpy().round(2).tolist())
    output = responses.sel(variable="INDPRO", horizon=47)
    print("INDPRO at 47, % by chain:", (100 * output.median("draw")).to_numpy().round(2).tolist())
    bands = 100 * output.quantile([0.15, 0.5, 0.85], ("chain", "draw"))
    print("INDPRO at 47, % median and band:", bands.T.to_numpy().round(2).tolist())

    if "levels" in result["constant_data"]:
        gains = readings.activity(readings.level_responses(result, ACTIVITY), ACTIVITY)
        for shock in "macro", "financial":
            print(f"24 months after a {shock} shock:", readings.hurts(gains.sel(shock=shock))[1])

    uncertainty = sz.uncertainty(result)
    for block in "macro", "financial":
        ours = uncertainty.sel(block=block).median(("chain", "draw")).to_series().to_period("M")
        print(f"correlation with the {block} index: {ours.corr(published_index(block)):.2f}")

    OUTPUT.mkdir(exist_ok=True)
    shown = [x for x in SHOWN if x in responses["variable"]]
    figures = {
        "uncertainty": sz.plot_uncertainty(uncertainty),
        "responses": sz.plot_impulse_responses(responses.sel(variable=shown)),
        "diagnosis": sz.plot_diagnosis(diagnosis),
    }
    if "s" in posterior:
        figures["classification"] = sz.plot_classification(sz.classification(result))
        print(diagnosis.details["classification"].sel(block="macro").to_pandas().round(2))
        print("time in the macro block:", readings.each((posterior["s"] == 0).mean(TIMES), ".0%"))
    for title, figure in figures.items():
        figure.savefig(OUTPUT / f"{name}-{title}.png", dpi=100)

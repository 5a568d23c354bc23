"""The data, equations and priors of a result, in words and tables."""

import numpy as np
import pandas as pd

from svm_zoo.analysis.draws import Draws
from svm_zoo.data import calendar
from svm_zoo.model.corrections import parse_settings
from svm_zoo.model.record import read_settings

_SPELLED = {"Φ": "Phi", "Ψ": "Psi"}
# For each variable that a model may have, its prior in terms of the fields of Priors.
_PRIORS = {
    "c": "N(0, {intercept_variance})",
    "B": "own lags N({own_lag_mean} at lag 1 and else 0, {own_lag_variance} / l^{lag_decay}); "
    "others N(0, {cross_lag_variance} (dᵢ / dⱼ)^{cross_lag_scaling} / l^{lag_decay})",
    "A": "N(0, {in_mean_variance} dᵢ^{in_mean_scaling} / (j + 1)^{in_mean_decay})",
    "C": "N(0, {exogenous_variance} dᵢ)",
    "prior_tightness": "exponential(1) factors on the prior variances of B and A",
    "B0_tau": "half-Cauchy({impact_global_scale})",
    "B0_lambda": "half-Cauchy({impact_local_scale})",
    "B0_free": "N(0, {impact_variance})",
    "Phi": "own first lags N({persistence_mean}, {persistence_variance}); others have mean 0",
    "rho_h": "N({persistence_mean}, {persistence_variance}) on (−1, 1)",
    "Psi": "normal, with mean 0 and s.d. {feedback_sd}",
    "psi": "N(0, {endogeneity_variance} Σ_h)",
    "Sigma_h": "inverse Wishart(K + {uncertainty_extra_dof}, {uncertainty_scale} I)",
    "sigma2_h": "inverse gamma(({uncertainty_extra_dof} + 1) / 2, {uncertainty_scale} / 2)",
    "h": "N(0, {initial_uncertainty_variance} I) in the first period",
    "beta": "N({loading_mean}, {loading_variance})",
    "m": "N({level_mean}, {level_variance})",
    "rho": "N({idiosyncratic_persistence_mean}, {idiosyncratic_persistence_variance}) on (−1, 1)",
    "sigma2": "inverse gamma({idiosyncratic_shape}, {idiosyncratic_scale})",
    "variance": "inverse gamma(({covariance_extra_dof} + 1) / 2, {covariance_scale} / 2)",
    "covariance": "inverse Wishart(its size + {covariance_extra_dof}, {covariance_scale} I)",
    "nu": "gamma with shape {tail_shape} and rate {tail_rate}",
    "P": "rows Dirichlet: {stay_weight} for staying, {switch_weight} for each other block",
    "s_constant": "every block is as likely",
}
_STARTS = {
    "stationary": "N(m, σ² / (1 − ρ²))",
    "zero mean": "N(0, σ² / (1 − ρ²))",
    "diffuse": "N({initial_idiosyncratic_mean}, {initial_idiosyncratic_variance})",
}


def data_table(draws: Draws) -> pd.DataFrame:
    names, center, scale = draws.data_columns()
    observed = [draws.observed(name) for name in ("y", "h")[: 1 + draws.has["observed"]]]
    values = pd.DataFrame(np.hstack(observed) * scale + center)
    roles = [draws.blocks[k] if k >= 0 else "unclassified" for k in draws.fixed_block]
    roles += ["the index of uncertainty"] * draws.has["observed"]
    described = values.agg(["mean", "std", "min", "max"]).T
    return pd.DataFrame({"variable": names, "block": roles}).join(described)


def sample(draws: Draws) -> str:
    first, last = map(calendar.written, draws.time[[0, -1]])
    before = len(draws.y) - len(draws.time)
    span = f"{len(draws.time)} periods, from {first} to {last}, after {before} initial rows."
    missing = int(np.isnan(draws.y).sum())
    return f"{span} Missing values, sampled as unknowns: {missing}." if missing else span


def equations(draws: Draws) -> list[str]:
    has, choices = draws.has, settings(draws, priors=False)

    def lagged(name: str, series: str, lags: str, first: int = 1) -> list[str]:
        return [f"Σ[l={first}..{choices[lags]}] {name}(l) {series}"] * has[_SPELLED.get(name, name)]

    mean = ["c"] * has["c"] + lagged("B", "y(t−l)", "lags")
    mean += lagged("A", "exp(h(t−l))" if has["exponential"] else "h(t−l)", "in_mean_lags", 0)
    mean += ["C x(t)"] * has["C"] + ["ε(t)" if has["structural"] else "B0⁻¹ ε(t)"]
    omega = "η(i,t)" + f" + {'β(i) ' * has['beta']}h(s(i,t), t)" * has["h"]
    lines = [
        f"{'B0 ' * has['structural']}y(t) = {' + '.join(mean)}",
        f"ε(i,t) = exp(ω(i,t) / 2) e(i,t),   e ~ {'Student t(ν)' if has['student'] else 'N(0, 1)'}",
        f"ω(i,t) = {omega}",
    ]
    if has["h"]:
        law = lagged("Φ", "h(t−l)", "uncertainty_lags") + lagged("Ψ", "y(t−l)", "feedback_lags")
        lines.append("h(t) = " + " + ".join([*law, *["ψ′ e(t)"] * has["psi"], "N(0, Σ_h)"]))
    own = "= m(i) + ρ(i) (η(i,t−1) − m(i)) + N(0, σ²(i))"
    lines.append(f"η(i,t) {own if has['rho'] else 'is ' + choices['idiosyncratic']}")
    if has["h"]:
        unknown = "a Markov chain with matrix P(i)" if has["P"] else "one unknown block"
        rest = f"; if it is unclassified, {unknown}" * bool((draws.fixed_block < 0).any())
        lines.append(f"s(i,t) is variable i's block{rest}")
    return lines


def prior_table(draws: Draws) -> pd.DataFrame:
    numbers, have = settings(draws, priors=True), set(draws.posterior)
    if numbers["impact_variance"] == "None":
        numbers["impact_variance"] = f"1 / (1 / (τ λ)² + 1 / {numbers['impact_slab']}²)"
    have |= {"covariance"} if draws.has["shared_tails"] else set()
    have -= set() if draws.has["c"] else {"c"}
    have -= {"Phi", "h"} if "rho_h" in have else set()
    have -= {"Sigma_h"} if "sigma2_h" in have else set()
    have -= {x for x in ("A", "psi", "beta") if x in have and np.ptp(draws[x].to_numpy()) == 0}
    rows = {name: law.format(**numbers) for name, law in _PRIORS.items() if name in have}
    if "rho" in have:
        start = read_settings(draws.constants["setting"].to_numpy())["idiosyncratic_start"]
        rows["eta"] = f"{_STARTS[start].format(**numbers)} in the first period"
    if numbers["families"] != "none":
        rows["in place of the normal"] = numbers["families"]
    return pd.DataFrame({"parameter": list(rows), "prior": list(rows.values())})


def settings(draws: Draws, *, priors: bool) -> dict[str, str]:
    labels = draws.constants["setting"].to_numpy()[draws.constants["is_prior"].to_numpy() == priors]
    return parse_settings(labels)

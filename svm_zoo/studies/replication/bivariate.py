"""The bivariate example of the paper on endogenous uncertainty (its section 4.1)."""

from functools import partial

import pandas as pd
import xarray as xr
from scipy import stats

from svm_zoo import zoo
from svm_zoo.model.results import Result
from svm_zoo.parts.observed_index import Restriction
from svm_zoo.studies.replication.densities import plot_densities
from svm_zoo.studies.replication.readings import interval, signed
from svm_zoo.studies.replication.verdicts import Assessment, from_draws, is_of_its_size
from svm_zoo.studies.replication.workspace import Plan, Workspace

_PLAN = Plan(chains=4, tune=200, draws=500, thin=2)
# With φ and ψ both free, the financial index mixes slowly.
FREE_RUN_LENGTHS = {"macro": 1, "financial": 3}
_SYMBOLS = {"phi": "φ", "psi": "ψ", "beta": "β"}
_ESTIMATES = xr.DataArray([-5.302, -0.004, 3.6604], {"variable": list(_SYMBOLS.values())})
# The paper's figures: φ with ψ free and with ψ = 0, and Table 1's log factors for ψ = 0 and β = 0.
_PHI = {"macro": (-5.3, -7.5), "financial": (-0.68, -2.13)}
_LOG_FACTORS = {"macro": (7.59, -37.04), "financial": (24.33, -44.17)}


def replicate(workspace: Workspace, data: pd.DataFrame, kind: str, index: str) -> None:
    def fitted(specification: int, restrict: Restriction) -> Result:
        name = f"GDP and {kind}, specification {specification}, {restrict or 'neither'} zero"
        model = zoo.endogenous(
            data, index, variables=["GDPC1"], lags=1, specification=specification, restrict=restrict
        )
        return workspace.fit(
            name, model, _PLAN if restrict else _PLAN.longer(FREE_RUN_LENGTHS[kind])
        )

    # The paper shows the financial index under specification 1.
    general = fitted(2, None)
    specification = 2 if kind == "macro" else 1
    free = _coefficients(general if specification == 2 else fitted(1, None))
    exogenous = _coefficients(fitted(specification, "psi"))
    shown = {"free": free, "ψ = 0": exogenous}
    shown = {name: x.sel(variable=["φ", "ψ"]) for name, x in shown.items()}
    name = "figure-2" if kind == "macro" else "figure-3"
    workspace.figure(
        name, f"GDP and {kind} uncertainty: posteriors.", plot_densities(shown), **shown
    )

    opening = f"GDP and {kind} uncertainty"
    if kind == "macro":
        claim = f"{opening}: φ = −5.3, ψ = −0.004 and β = 3.7 (inside our 90% bands)"
        workspace.record(from_draws(claim, _holds_the_estimates, free))
    unclear = "ψ" if kind == "macro" else "φ"
    claim = f"{opening}: the 90% band of {unclear} holds zero"
    workspace.record(from_draws(claim, signed(0, 0.9, 3), free.sel(variable=[unclear])))
    before, after = _PHI[kind]
    claim = f"{opening}: setting ψ = 0 makes φ more negative ({before} to {after})"
    read = partial(_falls_by, after - before)
    workspace.record(from_draws(claim, read, *(x.sel(variable="φ") for x in shown.values())))
    _bayes_factors(workspace, opening, general, _LOG_FACTORS[kind])


def _coefficients(result: Result) -> xr.DataArray:
    draws = [result["posterior"][name].assign_coords(variable=[x]) for name, x in _SYMBOLS.items()]
    return xr.concat(draws, "variable").transpose("chain", "draw", ...).rename("coefficient")


def _bayes_factors(
    workspace: Workspace, opening: str, result: Result, theirs: tuple[float, float]
) -> None:
    """Savage–Dickey ratios. That needs a prior free of other unknowns, as ψ / √Σ_h has."""
    posterior = result["posterior"]
    priors = zoo.ENDOGENOUS_PRIORS
    standardised = posterior["psi"] / posterior["Sigma_h"].sum(("block", "other_block")) ** 0.5
    for symbol, draws, mean, variance, published in (
        ("ψ", standardised, 0, priors.endogeneity_variance, theirs[0]),
        ("β", posterior["beta"], priors.loading_mean, priors.loading_variance, theirs[1]),
    ):
        verb = "favours" if published > 0 else "rejects"
        claim = f"{opening}: the Bayes factor {verb} {symbol} = 0 (log {published:.1f})"
        read = partial(_has_log_factor, published, stats.norm.logpdf(0, mean, variance**0.5))
        workspace.record(from_draws(claim, read, draws))


def _holds_the_estimates(draws: xr.DataArray) -> Assessment:
    inside = signed(0, 0.9)(draws - _ESTIMATES).true
    parts = zip(_SYMBOLS.values(), draws.transpose("variable", ...), (1, 4, 1), strict=True)
    return Assessment(
        inside, "; ".join(f"{k} {interval(x, 0.9, digits)}" for k, x, digits in parts)
    )


def _falls_by(published: float, free: xr.DataArray, exogenous: xr.DataArray) -> Assessment:
    before = float(free.mean())
    after = float(exogenous.mean())
    return Assessment(is_of_its_size(after - before, published), f"{before:.2f} to {after:.2f}")


def _has_log_factor(published: float, log_prior: float, draws: xr.DataArray) -> Assessment:
    """The posterior's density at zero is that of a normal with its moments."""
    factor = stats.norm.logpdf(0, float(draws.mean()), float(draws.std())) - log_prior
    return Assessment(is_of_its_size(factor, published), f"log {factor:.1f}")

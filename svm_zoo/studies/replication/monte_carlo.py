"""The five Monte Carlo designs of the paper on endogenous uncertainty (its section 4.2)."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from svm_zoo import zoo
from svm_zoo.evaluation.one_refit import Refit, Summary, built
from svm_zoo.evaluation.refit_queue import Sampling, run_refits
from svm_zoo.model.amendments import Amendments
from svm_zoo.model.results import Result
from svm_zoo.parts.observed_index import Restriction
from svm_zoo.studies.replication.densities import plot_densities
from svm_zoo.studies.replication.verdicts import Mixing, from_sample, mixing_of
from svm_zoo.studies.replication.workspace import Plan, Workspace
from svm_zoo.zoo.endogenous_uncertainty import ENDOGENOUS_PRIORS

_PLAN = Plan(chains=2, tune=100, draws=300, thin=1)
_REPLICATIONS = 20
_QUICK_REPLICATIONS = 2
_PERIODS = 250
_BURN_IN = 100
_COEFFICIENTS = ["Π_m", "φ", "ψ"]
# The paper's section 3.3: β ~ N(1, 100), and σ²_u ~ inverse gamma(2, 0.0015).
DESIGN_PRIORS = replace(ENDOGENOUS_PRIORS, loading_variance=100, uncertainty_scale=0.003)
_design_model = partial(zoo.endogenous, uncertainty="m", lags=1, priors=DESIGN_PRIORS)


@dataclass(frozen=True)
class Design:
    """The paper's equations 35a to 35c, with its estimates. m stands for its ln m."""

    Pi_y: float = 0.245
    Pi_m: float = 3.009
    phi: float = -5.302
    beta: float = 3.6604
    delta_y: float = -0.0021
    delta_m: float = 0.9325
    psi: float = -0.004
    u_variance: float = 0.0013
    alpha: float = -0.044
    delta: float = 0.956
    eta_variance: float = 0.0236
    dof: float | None = None  # of Student-t shocks, which are scaled to unit variance

    def simulate(self, rng: np.random.Generator, periods: int = _PERIODS) -> pd.DataFrame:
        e, u, innovations = rng.standard_normal((3, _BURN_IN + periods))
        if self.dof is not None:
            e *= np.sqrt((self.dof - 2) / rng.chisquare(self.dof, len(e)))
        y, m = np.zeros((2, len(e)))
        eta = self.alpha / (1 - self.delta)
        for t in range(1, len(e)):
            eta = self.alpha + self.delta * eta + self.eta_variance**0.5 * innovations[t]
            shock = self.psi * e[t] + self.u_variance**0.5 * u[t]
            m[t] = self.delta_y * y[t - 1] + self.delta_m * m[t - 1] + shock
            mean = self.Pi_y * y[t - 1] + self.Pi_m * m[t - 1] + self.phi * m[t]
            y[t] = mean + np.exp((self.beta * m[t] + eta) / 2) * e[t]
        return pd.DataFrame({"y": y[_BURN_IN:], "m": m[_BURN_IN:]})

    @property
    def truth(self) -> dict[str, float]:
        return dict(zip(_COEFFICIENTS, (self.Pi_m, self.phi, self.psi), strict=True))


_ENDOGENOUS = Design(psi=-0.0038 * 20)
_UNLOADED = replace(_ENDOGENOUS, beta=0, eta_variance=0.023)
_Case = tuple[Design, Restriction]
# Each design's claim, and its two cases. The claim is that the second errs more in φ.
_DESIGNS: list[tuple[str, dict[str, _Case]]] = [
    (
        "wrongly setting ψ = 0 distorts φ (paper: from −5.4 to −10.8)",
        {"free": (_ENDOGENOUS, None), "ψ = 0": (_ENDOGENOUS, "psi")},
    ),
    (
        "leaving a ψ of 0 free costs precision, and brings no bias",
        {"ψ = 0": (Design(psi=0), "psi"), "free": (Design(psi=0), None)},
    ),
    (
        "wrongly setting φ = 0 distorts ψ",
        {"free": (Design(), None), "φ = 0": (Design(), "phi")},
    ),
    (
        "φ is lost as the heteroskedasticity vanishes",
        {
            "σ² = 0.023": (_UNLOADED, None),
            "σ² = 0.00023": (replace(_UNLOADED, eta_variance=0.00023), None),
        },
    ),
    (
        "t(3) shocks distort φ",
        {"normal": (Design(), None), "t(3)": (Design(dof=3), None)},
    ),
]


def replicate(workspace: Workspace) -> None:
    cases = dict.fromkeys(case for _, pair in _DESIGNS for case in pair.values())
    found = {
        case: _estimates(workspace, f"case {i} of {len(cases)}", *case)
        for i, case in enumerate(cases, 1)
    }
    for number, (claim, pair) in enumerate(_DESIGNS, 1):
        (economy, _), (_, restriction) = pair.values()
        means = {name: _labelled(found[case]["mean"]) for name, case in pair.items()}
        caption = f"Design {number}: posterior means over the simulated samples."
        workspace.figure(
            f"figure-4-design-{number}", caption, plot_densities(means, economy.truth), **means
        )

        judged = "ψ" if restriction == "phi" else "φ"
        estimates = {name: x.sel(variable=judged).to_numpy() for name, x in means.items()}
        right, wrong = (abs(x - economy.truth[judged]) for x in estimates.values())
        quoted = (f"{k} {x.mean():.3g} (s.d. {x.std(ddof=1):.2g})" for k, x in estimates.items())
        numbers = f"true {judged} {economy.truth[judged]:.3g}; {'; '.join(quoted)}"
        rhat, ess = np.median([found[case]["mixing"] for case in pair.values()], axis=1).T
        mixing = Mixing(rhat.max(), ess.min())
        workspace.record(from_sample(f"Design {number}: {claim}", numbers, wrong - right, mixing))


def _estimates(workspace: Workspace, label: str, economy: Design, restrict: Restriction) -> Summary:
    """Every case has the same random numbers, so that two can be compared sample by sample."""
    count = _QUICK_REPLICATIONS if workspace.quick else _REPLICATIONS * workspace.effort
    samples = (economy.simulate(np.random.default_rng([workspace.seed, i])) for i in range(count))
    refits = [Refit(data, Amendments(), _summarise, (), i) for i, data in enumerate(samples)]
    # The true model has no intercept, so the samples are not demeaned.
    settings = {"specification": 2 if economy.beta else 1, "restrict": restrict, "scaling": "none"}
    build = partial(_design_model, **settings)
    how = Sampling.of(workspace.refitting(f"Monte Carlo {label}", _PLAN))
    return run_refits(build, built(build, refits[0]), refits, how)


def _summarise(result: Result, _: np.random.Generator) -> Summary:
    posterior = result["posterior"]
    draws = [posterior["A"].sel(in_mean_lag=1), posterior["phi"], posterior["psi"]]
    return {"mean": np.array([x.mean() for x in draws]), "mixing": np.array(mixing_of(*draws))}


def _labelled(means: np.ndarray) -> xr.DataArray:
    coords = {"sample": np.arange(len(means)), "variable": _COEFFICIENTS}
    return xr.DataArray(means, coords, name="posterior_mean")

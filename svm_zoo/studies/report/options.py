"""What a report is asked to show."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from svm_zoo.analysis.draws import Draws
from svm_zoo.analysis.growth import growth_at_risk
from svm_zoo.analysis.responses import Cumulative, impulse_responses
from svm_zoo.analysis.verdicts import SOURCE_CONVERGED
from svm_zoo.data import checks
from svm_zoo.model.results import Result, container, group, group_names
from svm_zoo.plots import captions, inputs, style
from svm_zoo.plots.marks import Recessions
from svm_zoo.plots.responses import DIMS

RESPONSES = "horizon", "cumulative", "levels", "order", "shocks", "rise"
_GROWTH = "variable", "horizon", "quantile"


@dataclass(frozen=True, kw_only=True)
class ReportOptions:
    """See ``write_report`` for the fields."""

    horizon: int = 36
    cumulative: Cumulative = False
    levels: bool | None = None
    order: Sequence[Hashable] | None = None
    shocks: Sequence[Hashable] | None = None
    rise: float | None = None
    percent: bool = False
    initial: bool = False
    bands: style.Bands | None = None
    recessions: Recessions = None
    names: captions.Names = None
    units: captions.Unit = None
    variables: captions.Variables = None
    truth: xr.Dataset | None = None
    robustness: xr.DataArray | None = None
    growth_at_risk: Mapping[str, Any] | None = None
    uncertainty_check: xr.Dataset | None = None

    @property
    def responses(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in RESPONSES}

    def settled(self, result: Result) -> "ReportOptions":
        """Left open, ``levels`` is True where the data remember their transformations."""
        if self.levels is not None:
            return self
        is_known = "transformation" in group(result, "constant_data")
        return replace(self, levels=is_known and self.cumulative is False)

    def check(self, result: Result) -> None:
        """On one draw, and so before any long work."""
        for name in "percent", "initial":
            checks.known(name, getattr(self, name), (True, False))
        style.checked_bands(style.BAND if self.bands is None else self.bands)
        captions.Captions([], self.names, self.units)
        captions.chosen(Draws(result).variables, self.variables)
        if self.robustness is not None:
            inputs.checked(self.robustness, "robustness", "specification", *DIMS)
        if self.uncertainty_check is not None:
            inputs.require(self.uncertainty_check, "check_uncertainty", "is_volatility", "h")
            _refuse_another_fits_check(self.uncertainty_check, Draws(result))
        groups = {name: group(result, name) for name in group_names(result)}
        first = {"chain": slice(1), "draw": slice(1)}
        one = {k: x.isel(first, missing_dims="ignore") for k, x in groups.items()}
        with warnings.catch_warnings(action="ignore"):
            impulse_responses(container(one), **self.settled(result).responses)
            asked = self.growth_at_risk
            if asked is not None:
                if not isinstance(asked, Mapping) or not {"variable", "horizon"} <= set(asked):
                    raise ValueError("growth_at_risk needs a `variable` and a `horizon`, by name.")
                checks.known_names("key in growth_at_risk:", list(asked), _GROWTH)
                growth_at_risk(container(one), **asked, simulations=1)


def _refuse_another_fits_check(check: xr.Dataset, draws: Draws) -> None:
    """The mean of draws that were picked from the fit, as by `identify`, differs from its own."""
    if draws.has_latent_h and check["h"].shape == (len(draws.time), draws.K):
        h = draws["h"].mean(("chain", "draw"))
        if SOURCE_CONVERGED in draws.posterior.attrs or np.allclose(check["h"], h):
            return
    raise ValueError("uncertainty_check is of another fit. Pass check_uncertainty(model, result).")

"""The panel VARs of Cross, Hou and Poon. Each block is a country, and the first is the large one.

The data are not scaled: the priors are for annualised growth rates and interest rates, in per cent.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from custom_steps.glue.graph import Model
from svm_zoo.model.priors import Priors
from svm_zoo.model.specification import block_members, name_lists
from svm_zoo.zoo.variant import Blocks, build

CITATION = "Cross, Hou and Poon (2018)"
PANEL_PRIORS = Priors(
    intercept_variance=100,
    own_lag_mean=0,
    own_lag_variance=0.2**2,
    cross_lag_variance=0.2**2 * 0.5,
    cross_lag_scaling=0.5,  # the paper has the ratio of standard deviations
    lag_decay=2,
    in_mean_variance=5,
    in_mean_scaling=0,
    persistence_mean=0.9,
    persistence_variance=0.04,
    uncertainty_extra_dof=19,  # inverse gamma(10, 0.45)
    uncertainty_scale=0.9,
    covariance_extra_dof=4,
    covariance_scale=3,
    impact_variance=5,
    outlier_bound=math.inf,
)
PANEL_F_PRIORS = replace(PANEL_PRIORS, covariance_extra_dof=19, covariance_scale=18)  # (10, 9)

_build = partial(
    build,
    lags=2,
    intercept=True,
    in_mean="level",
    in_mean_lags=0,
    impact="block covariance",
    common="stationary",
    idiosyncratic="constant",
    scaling="none",
    priors=PANEL_PRIORS,
)


def pvar(data: pd.DataFrame, blocks: Blocks, **options: Any) -> Model:
    """PVAR: a constant covariance for each country."""
    return _build(data, blocks, options, common="none")


def csv_pvar(data: pd.DataFrame, blocks: Blocks, **options: Any) -> Model:
    """CSV-PVAR: a common volatility for each country, with no effect on the mean."""
    return _build(data, blocks, options, in_mean="none")


def csvm_pvar(data: pd.DataFrame, blocks: Blocks, **options: Any) -> Model:
    """CSVM-PVAR: the level of each country's volatility moves every mean."""
    return _build(data, blocks, options)


def csvm_pvar_f(data: pd.DataFrame, blocks: Blocks, **options: Any) -> Model:
    """CSVM-PVAR-F: shocks are correlated across countries too, by a triangular B0."""
    return _build(data, blocks, options, impact="triangular", priors=PANEL_F_PRIORS)


def csvm_pvar_r1(data: pd.DataFrame, blocks: Blocks, **options: Any) -> Model:
    """CSVM-PVAR-R1: small economies' uncertainty does not move the large one."""
    return _restricted(data, blocks, options, lambda moved, source: moved == 0 and source > 0)


def csvm_pvar_r2(data: pd.DataFrame, blocks: Blocks, **options: Any) -> Model:
    """CSVM-PVAR-R2: the large economy's uncertainty does not move small ones."""
    return _restricted(data, blocks, options, lambda moved, source: moved > 0 and source == 0)


def csvm_pvar_r3(data: pd.DataFrame, blocks: Blocks, **options: Any) -> Model:
    """CSVM-PVAR-R3: uncertainty moves only its own country."""
    return _restricted(data, blocks, options, lambda moved, source: moved != source)


def csvm_pvar_r4(data: pd.DataFrame, blocks: Blocks, **options: Any) -> Model:
    """CSVM-PVAR-R4: only the large economy's uncertainty moves anything."""
    return _restricted(data, blocks, options, lambda moved, source: source > 0)


def _restricted(
    data: pd.DataFrame, blocks: Blocks, options: dict[str, Any], is_zero: Callable[[int, int], bool]
) -> Model:
    """``is_zero`` takes the positions of the country moved and of the source of uncertainty."""
    countries = block_members(blocks)
    zeros = name_lists("in_mean_zeros", options.get("in_mean_zeros"), "variables to blocks")
    for moved, members in enumerate(countries.values()):
        sources = [name for source, name in enumerate(countries) if is_zero(moved, source)]
        zeros |= {variable: zeros.get(variable, []) + sources for variable in members}
    return _build(data, blocks, options | {"in_mean_zeros": zeros})

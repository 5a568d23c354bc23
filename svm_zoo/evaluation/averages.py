"""Averages of densities over the draws, with their Monte Carlo errors."""

import warnings
from typing import NamedTuple

import arviz as az
import numpy as np
import xarray as xr

from custom_steps.kernels import Array

FEWEST_EFFECTIVE = 20


class LogMean(NamedTuple):
    value: float
    mc_error: float
    effective_draws: float  # Kish's: few means that the error is understated too


def log_mean(logs: Array) -> LogMean:
    """The log of the mean of exp(logs), for logs (chain, draw). The error allows for dependence."""
    weights = np.exp(logs - logs.max())
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        mcse = az.mcse(xr.Dataset({"x": (("chain", "draw"), weights)}))["x"].item()
    error = mcse / weights.mean() if np.ptp(weights) else 0.0
    effective = weights.sum() ** 2 / (weights**2).sum()
    return LogMean(float(logs.max() + np.log(weights.mean())), float(error), float(effective))

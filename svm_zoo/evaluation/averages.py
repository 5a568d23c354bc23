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
    error = error_of_mean(weights) / weights.mean()
    return LogMean(float(logs.max() + np.log(weights.mean())), error, effective_count(logs))


def error_of_mean(values: Array) -> float:
    """Of draws (chain, draw)."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        found = az.mcse(xr.Dataset({"x": (("chain", "draw"), values)}))["x"].item()
    return float(found) if np.ptp(values) else 0.0


def effective_count(logs: Array) -> float:
    """Kish's, of the weights exp(logs)."""
    weights = np.exp(logs - logs.max())
    return float(weights.sum() ** 2 / (weights**2).sum())

"""Exact step methods for stochastic volatility and Markov switching, for any PyMC model."""

from custom_steps.coefficients.covariance import ConjugateCovariance
from custom_steps.coefficients.regression import GaussianCoefficients
from custom_steps.glue.distributions import (
    InverseWishart,
    MarkovChains,
    OutlierSizes,
    StationaryAR1,
)
from custom_steps.glue.graph import UnsupportedModelError
from custom_steps.impact.horseshoe import HorseshoeScales
from custom_steps.impact.rows import ImpactRows
from custom_steps.kernels.paths.path_likelihood import Shocks
from custom_steps.kernels.paths.path_prior import PathPrior
from custom_steps.paths.ar1 import AR1Parameters
from custom_steps.paths.banded_hessian import BandedHessian, VolatilityInMean
from custom_steps.paths.mixture_volatility import MixtureVolatility
from custom_steps.states.markov import FFBS, DirichletTransitions

__all__ = [
    "FFBS",
    "AR1Parameters",
    "BandedHessian",
    "ConjugateCovariance",
    "DirichletTransitions",
    "GaussianCoefficients",
    "HorseshoeScales",
    "ImpactRows",
    "InverseWishart",
    "MarkovChains",
    "MixtureVolatility",
    "OutlierSizes",
    "PathPrior",
    "Shocks",
    "StationaryAR1",
    "UnsupportedModelError",
    "VolatilityInMean",
]

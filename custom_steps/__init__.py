"""Exact step methods for stochastic volatility and Markov switching, for any PyMC model."""

from custom_steps.ar1 import AR1Parameters
from custom_steps.banded_hessian import BandedHessian, VolatilityInMean
from custom_steps.covariance import ConjugateCovariance
from custom_steps.distributions import InverseWishart, MarkovChains, StationaryAR1
from custom_steps.graph import UnsupportedModelError
from custom_steps.horseshoe import HorseshoeScales
from custom_steps.impact import ImpactRows
from custom_steps.kernels.path_likelihood import Shocks
from custom_steps.kernels.path_prior import PathPrior
from custom_steps.markov import FFBS, DirichletTransitions
from custom_steps.mixture_volatility import MixtureVolatility
from custom_steps.regression import GaussianCoefficients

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
    "PathPrior",
    "Shocks",
    "StationaryAR1",
    "UnsupportedModelError",
    "VolatilityInMean",
]

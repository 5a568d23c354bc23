"""Exact step methods for stochastic volatility and Markov switching, for any PyMC model."""

from custom_steps.basic.ar1_parameters import AR1Parameters
from custom_steps.basic.banded_hessian import BandedHessian, VolatilityInMean
from custom_steps.basic.coefficients import GaussianCoefficients
from custom_steps.basic.covariances import ConjugateCovariance
from custom_steps.basic.dense_hessian import DenseHessian
from custom_steps.basic.ffbs import FFBS, DirichletTransitions
from custom_steps.basic.gaussian_paths import GaussianPaths
from custom_steps.basic.horseshoe import HorseshoeScales
from custom_steps.basic.impact_rows import ImpactRows
from custom_steps.basic.mixture_volatility import MixtureVolatility
from custom_steps.basic.threshold import ThresholdGibbs
from custom_steps.glue.distributions import (
    InverseWishart,
    MarkovChains,
    OutlierSizes,
    StationaryAR1,
)
from custom_steps.glue.dummies import normal_given_dummies
from custom_steps.glue.graph import UnsupportedModelError
from custom_steps.kernels.paths.path_likelihood import Shocks
from custom_steps.kernels.paths.path_prior import PathPrior

__all__ = [
    "FFBS",
    "AR1Parameters",
    "BandedHessian",
    "ConjugateCovariance",
    "DenseHessian",
    "DirichletTransitions",
    "GaussianCoefficients",
    "GaussianPaths",
    "HorseshoeScales",
    "ImpactRows",
    "InverseWishart",
    "MarkovChains",
    "MixtureVolatility",
    "OutlierSizes",
    "PathPrior",
    "Shocks",
    "StationaryAR1",
    "ThresholdGibbs",
    "UnsupportedModelError",
    "VolatilityInMean",
    "normal_given_dummies",
]

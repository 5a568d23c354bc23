"""The Metropolis-Hastings decision."""

import numpy as np

from custom_steps.kernels.numerics.compiling import jitable


@jitable
def accepts(log_ratio: float, rng: np.random.Generator) -> bool:
    """True with probability min(1, exp(log_ratio)). A ratio that is NaN rejects."""
    return bool(-rng.standard_exponential() < log_ratio)

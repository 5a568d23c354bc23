"""How the course tells whether two samplers agree."""

import numpy as np


def gaps(first: np.ndarray, second: np.ndarray, batches: int = 40) -> np.ndarray:
    """The differences of two runs' means, in Monte Carlo standard errors. Draws come first.

    A chain's draws are correlated, but the means of long batches of them hardly are. So between
    two right samplers the gaps are close to standard normal.
    """
    means = [
        np.array([batch.mean(axis=0) for batch in np.array_split(draws, batches)])
        for draws in (first, second)
    ]
    errors = np.sqrt(sum(x.var(axis=0, ddof=1) for x in means) / batches)
    return (means[0].mean(axis=0) - means[1].mean(axis=0)) / errors

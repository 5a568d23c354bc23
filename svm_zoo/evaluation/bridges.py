"""Bennett's (1976) bridge: the ratio of two neighbouring models' marginal likelihoods."""

import numpy as np
from scipy import optimize, special

from custom_steps.kernels import Array
from svm_zoo.evaluation.averages import effective_count


def bridge(forward: Array, backward: Array) -> tuple[Array, float]:
    """Terms whose mean is the link's log ratio, and the fewer effective draws of its two sides.

    Each term is the estimate plus that draw's influence on it, so their spread gives its error.
    """

    def weights(log_ratio: float) -> tuple[Array, Array]:
        return special.log_expit(forward - log_ratio), special.log_expit(backward + log_ratio)

    def imbalance(log_ratio: float) -> float:
        first, second = weights(log_ratio)
        return float(special.logsumexp(first) - special.logsumexp(second))

    reach = 1 + np.abs([forward, backward]).max()
    estimate = optimize.brentq(imbalance, -reach, reach)
    logs = np.array(weights(estimate))
    scaled = np.exp(logs - logs.max())
    slope = (scaled * -np.expm1(logs)).mean(axis=1).sum()
    terms = estimate + (scaled[0] - scaled[1]) / max(slope, np.finfo(float).tiny)
    overlap = 2 * np.exp(logs[0]).sum()  # each weight is a half where the rungs are alike
    return terms, min(overlap, *map(effective_count, logs))

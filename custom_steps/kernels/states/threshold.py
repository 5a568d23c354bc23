"""A threshold that an observed series is compared with, and the delay at which it is read.

The likelihood changes only where the threshold passes one of the series' values. So it is a step
function, and the conditional is a mixture of the prior's pieces between those values.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from custom_steps.kernels import Array


class ThresholdPrior(NamedTuple):
    """A normal between two bounds. With an infinite ``sd`` it is uniform."""

    mean: Array
    sd: Array
    lower: Array
    upper: Array

    def measure(self, x: Array) -> Array:
        """The distribution function, but for a linear map."""
        x = np.clip(x, self.lower, self.upper)
        return x if np.isinf(self.sd) else special.ndtr((x - self.mean) / self.sd)

    def inverse(self, measure: float) -> float:
        return measure if np.isinf(self.sd) else float(self.mean + self.sd * special.ndtri(measure))

    def log_density(self, x: Array) -> float:
        return -0.5 * float((x - self.mean) / self.sd) ** 2


class Threshold(NamedTuple):
    """p(c, d) ∝ prior(c) p(d) exp(Σ_t gains_t [breaks_dt < c])."""

    breaks: Array  # (delays, T)
    gains: Array  # (T,): in a period's log density, from a threshold above its break
    log_weights: Array  # (delays,)
    prior: ThresholdPrior

    def log_density(self, threshold: Array, delay: int) -> float:
        fit = self.gains[self.breaks[delay] < threshold].sum()
        return float(fit + self.log_weights[delay]) + self.prior.log_density(threshold)


def draw_threshold(given: Threshold, rng: np.random.Generator) -> tuple[float, int]:
    """An independent draw of the threshold, and of the delay's position."""
    order = np.argsort(given.breaks, axis=1)
    breaks = np.take_along_axis(given.breaks, order, axis=1)
    edges = np.pad(breaks, [(0, 0), (1, 1)], constant_values=(-np.inf, np.inf))
    measures = given.prior.measure(edges)
    fits = np.pad(given.gains[order].cumsum(axis=1), [(0, 0), (1, 0)])
    with np.errstate(divide="ignore"):  # between equal values there is nothing
        logs = fits + np.log(np.diff(measures, axis=1)) + given.log_weights[:, None]
    chosen = rng.choice(logs.size, p=special.softmax(logs.ravel()))
    delay, piece = divmod(int(chosen), logs.shape[1])
    return given.prior.inverse(rng.uniform(*measures[delay, piece : piece + 2])), delay

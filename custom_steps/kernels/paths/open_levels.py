"""Shifting the level of h where the mean is not linear in it, with its coefficients integrated out.

No intercept then takes a shift back. But other coefficients nearly do, and exactly so for a
polynomial in h. As in ``levels``, η's mean m keeps the variances, and Φ is integrated out too.
"""

from typing import Any, NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.coefficients import regression
from custom_steps.kernels.coefficients.regression import Regression
from custom_steps.kernels.numerics import dense
from custom_steps.kernels.numerics.metropolis import accepts
from custom_steps.kernels.paths.levels import LevelPosterior, Position, jump_of_level

_ROUNDS = 3
_SPREAD = 0.5  # of the log of a step's size


class OpenLevels(NamedTuple):
    levels: LevelPosterior  # for the priors of h, Φ and m
    mean: Regression  # its y and X are unused
    data: Any  # a function from h to the regression's y and X

    def regression(self, h: Array) -> Regression:
        y, X = self.data(h)
        return self.mean._replace(y=y, X=X)

    def log_density(self, at: Position, phi: Array, coefficients: Array) -> float:
        """Given ω, and without η's own density."""
        levels = self.levels
        fit = self.regression(at.h).log_density(coefficients)
        return fit + levels.log_priors(at, phi) + float(levels.pull.log_densities(at.m).sum())


class _IntegratedMean(NamedTuple):
    value: float
    factor: Array  # L, of the coefficients' precision
    centre: Array  # L' times their distance from the prior mean


def _integrate(given: OpenLevels, at: Position) -> _IntegratedMean:
    mean = given.regression(at.h)
    levels = given.levels
    precision, linear = regression.conditional(mean)
    factor = dense.cholesky(precision)
    centre = dense.solve_lower(factor, linear)
    value = (
        mean.log_density(mean.prior.mean) + centre @ centre / 2 - np.log(factor.diagonal()).sum()
    )
    value += levels.log_marginal_priors(at) + levels.pull.log_densities(at.m).sum()
    return _IntegratedMean(float(value), factor, centre)


def draw_open_levels(
    given: OpenLevels, at: Position, directions: Array, sizes: Array, rng: np.random.Generator
) -> tuple[Position, Array, Array, Array]:
    """MH shifts of about these sizes, then draws of Φ and of the coefficients.

    Also returns each direction's rate of acceptance. One proposal in a sweep is a jump.
    """
    shocks = given.levels.shocks
    current = _integrate(given, at)
    rates = np.zeros(len(sizes))
    turns = [(k, False) for _ in range(_ROUNDS) for k in range(len(sizes))]
    for k, is_jump in [(int(rng.integers(len(sizes))), True), *turns]:
        size = sizes[k] * rng.lognormal(0, _SPREAD) * rng.choice([-1, 1])
        log_jacobian = 0.0
        if is_jump:
            size, log_jacobian = jump_of_level(at.h[:, k].mean(), rng)
        shift = size * directions[k]
        proposal = given.levels.shifted(at, shift, shocks.loadings[shocks.group[0]] @ shift)
        try:
            with np.errstate(all="ignore"):
                proposed = _integrate(given, proposal)
        except np.linalg.LinAlgError:  # a level too far out for floating point
            continue
        if accepts(proposed.value - current.value + log_jacobian, rng):
            at = proposal
            current = proposed
            rates[k] += (not is_jump) / _ROUNDS
    noise = rng.standard_normal(len(current.centre))
    coefficients = given.mean.prior.mean + dense.solve_upper(current.factor, current.centre + noise)
    return at, given.levels.draw_phi(at.h, rng), coefficients, rates

"""A Hamiltonian move for a path whose density is close to a banded Gaussian."""

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics import banded
from custom_steps.kernels.numerics.metropolis import accepts
from custom_steps.kernels.paths.laplace import Target, approximate


def draw_path(
    target: Target,
    x: Array,
    angle: float,
    steps: int,
    rng: np.random.Generator,
    typical: Array | None = None,
) -> tuple[Array, bool]:
    """Move x, leaving the target invariant; also say whether the move was accepted.

    In coordinates z where the Gaussian at the mode is standard, its own dynamics are a rotation,
    taken exactly, and only the remainder of the log density kicks the momentum (split Hamiltonian
    Monte Carlo: Shahbaba, Lan, Johnson and Neal 2014). Rotations that add up to π/2 give an
    independent draw when the remainder is zero.
    """
    gaussian = approximate(target, x.size, typical)
    z, momentum = gaussian.whiten(x), rng.standard_normal(x.size)
    value, gradient = target.evaluate(x)
    start = value - 0.5 * momentum @ momentum
    cos, sin = np.cos(angle), np.sin(angle)
    proposal = x
    with np.errstate(over="ignore", invalid="ignore"):  # a diverging trajectory is rejected
        kick = 0.5 * angle * (banded.solve_lower(gaussian.factor, gradient) + z)
        for _ in range(steps):
            momentum = momentum + kick
            z, momentum = cos * z + sin * momentum, cos * momentum - sin * z
            proposal = gaussian.colour(z)
            value, gradient = target.evaluate(proposal)
            kick = 0.5 * angle * (banded.solve_lower(gaussian.factor, gradient) + z)
            momentum = momentum + kick
        accepted = accepts(float(value - 0.5 * momentum @ momentum - start), rng)
    return (proposal if accepted else x), accepted

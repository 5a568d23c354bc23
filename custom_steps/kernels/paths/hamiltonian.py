"""A Hamiltonian move for a path whose density is close to a banded Gaussian."""

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics import banded
from custom_steps.kernels.numerics.compiling import compiled, shaped
from custom_steps.kernels.numerics.metropolis import accepts
from custom_steps.kernels.paths.laplace import Target, approximate, evaluate
from custom_steps.kernels.paths.path_likelihood import PathLikelihood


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
    is_closed = isinstance(getattr(target, "likelihood", None), PathLikelihood)
    follow = _compiled_follow if is_closed else _follow
    momentum = rng.standard_normal(x.size)
    with np.errstate(over="ignore", invalid="ignore"):  # a diverging trajectory is rejected
        proposal, log_ratio = follow(target, shaped(x), momentum, float(angle), steps, typical)
    accepted = accepts(log_ratio, rng)
    return (proposal if accepted else x), accepted


def _follow(
    target: Target, x: Array, momentum: Array, angle: float, steps: int, typical: Array | None
) -> tuple[Array, float]:
    """The trajectory's end, and the energy that it lost."""
    mean, factor = approximate(target, x.size, typical)
    z = banded.multiply_upper(factor, x - mean)
    value, gradient = evaluate(target, x)
    start = value - 0.5 * (momentum @ momentum)
    cos = np.cos(angle)
    sin = np.sin(angle)
    kick = 0.5 * angle * (banded.solve_lower(factor, gradient) + z)
    for _ in range(steps):
        momentum = momentum + kick
        z, momentum = cos * z + sin * momentum, cos * momentum - sin * z
        x = mean + banded.solve_upper(factor, z)
        value, gradient = evaluate(target, x)
        kick = 0.5 * angle * (banded.solve_lower(factor, gradient) + z)
        momentum = momentum + kick
    return x, value - 0.5 * (momentum @ momentum) - start


_compiled_follow = compiled(_follow)

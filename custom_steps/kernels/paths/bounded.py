"""A Gaussian with a banded precision, some of whose entries lie below bounds.

The move is exact Hamiltonian Monte Carlo (Pakman and Paninski 2014). A Gaussian's trajectories are
ellipses, which are followed in closed form and reflected at the bounds, so nothing is rejected.
"""

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics import banded
from custom_steps.kernels.numerics.banded import BandedGaussian
from custom_steps.kernels.numerics.compiling import compiled

_MOST_REFLECTIONS = 100_000
_ROUNDING = 1e-9


def draw_below(gaussian: BandedGaussian, upper: Array, x: Array, rng: np.random.Generator) -> Array:
    """Move x, which is below ``upper``. That is infinite where an entry has no bound."""
    mean, factor = gaussian
    position = x - mean
    velocity = banded.solve_upper(factor, rng.standard_normal(len(x)))
    has_ended = _follow_in_place(position, velocity, upper - mean, factor)
    moved = mean + position
    return moved if has_ended and (moved < upper).all() else x  # rounding can land on a bound


@compiled
def _follow_in_place(position: Array, velocity: Array, walls: Array, factor: Array) -> bool:
    """For a quarter of a turn, which without walls gives an independent draw."""
    left = np.pi / 2
    for _ in range(_MOST_REFLECTIONS):
        angle = left
        hit = -1
        for j in range(len(walls)):
            amplitude = np.hypot(position[j], velocity[j])
            if amplitude > abs(walls[j]):
                phase = np.arctan2(velocity[j], position[j])
                crossing = (phase - np.arccos(walls[j] / amplitude) + _ROUNDING) % (2 * np.pi)
                if crossing - _ROUNDING < angle:
                    angle = crossing - _ROUNDING
                    hit = j
        cos = np.cos(angle)
        sin = np.sin(angle)
        for j in range(len(walls)):
            turned = cos * position[j] + sin * velocity[j]
            velocity[j] = cos * velocity[j] - sin * position[j]
            position[j] = turned
        if hit < 0:
            return True
        left -= angle
        unit = np.zeros(len(walls))
        unit[hit] = 1.0
        covariances = banded.solve_upper(factor, banded.solve_lower(factor, unit))
        change = 2 * velocity[hit] / covariances[hit]
        for j in range(len(walls)):
            velocity[j] -= change * covariances[j]
    return False

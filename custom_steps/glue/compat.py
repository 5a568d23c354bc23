"""Where PyMC 5 and PyMC 6 differ."""

from typing import Any

import numpy as np


def seed_step(step: Any, rng: np.random.Generator, tune: int, draws: int) -> None:
    """Give a step, or each part of a compound one, its own random stream."""
    if hasattr(step, "setup_chain"):
        step.setup_chain(rng, tune, draws)
    else:
        step.set_rng(rng)

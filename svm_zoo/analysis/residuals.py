"""The shocks that a draw's parameters and states imply, on the model's scale."""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from svm_zoo.analysis.draws import Chunk
from svm_zoo.model.shocks import StructuralShocks


class Residuals(NamedTuple):
    reduced: Array  # (draws, T, n): y less its conditional mean
    shocks: Array  # (draws, T, n): ε
    standardised: Array  # (draws, T, n): e = ε exp(−ω / 2)
    uncertainty: Array  # (draws, T, K): h's own innovations; 0 in a latent h's first period


def residuals(chunk: Chunk) -> Residuals:
    reduced = chunk.reduced(chunk.draws.periods)
    B0 = chunk.economy.impact(chunk.window())
    shocks = StructuralShocks.of_residuals(reduced, B0, chunk.log_variance())
    return Residuals(reduced, shocks.values, shocks.standardised(), innovations(chunk))


def innovations(chunk: Chunk) -> Array:
    own = chunk["h"] - chunk.economy.uncertainty(chunk.window())
    own[:, : chunk.draws.first_shock] = 0
    return np.asarray(own)

"""One-step predictive densities for the periods between refits, by a particle filter for h."""

import numpy as np
from scipy import special

from custom_steps.kernels import Array
from svm_zoo.analysis.draws import Chunk, Draws
from svm_zoo.analysis.simulation import origin_of
from svm_zoo.evaluation.predictive import observed
from svm_zoo.model import laws

_PARTICLES = 200  # for each posterior draw


def filtered_log_densities(draws: Draws, actual: Array, rng: np.random.Generator) -> Array:
    """log p(each row of ``actual`` | the rows before it, one draw): (chain, draw, row).

    The rows follow the sample, on the model's scale, and a missing one gives NaN. They update h,
    and not the parameters. It serves the panel VARs, in which a latent h is all that moves.
    """
    statement = draws.statement
    if statement.kind == "observed" or any(map(statement.moves, statement.series)):
        raise ValueError("Only the panel VARs can be filtered. Use `marginal_likelihood`.")
    return draws.map(lambda chunk: _filter(chunk, actual, rng))


def _filter(chunk: Chunk, actual: Array, rng: np.random.Generator) -> Array:
    origin = origin_of(chunk, len(chunk.draws.time), len(actual), {})
    future = origin.draw_future(_PARTICLES, laws.Noise(rng))
    walk = origin.walk(future)
    found = []
    for t, y in enumerate(actual):
        logs = observed(origin, future, walk, t, y)
        found.append(special.logsumexp(logs, axis=1) - np.log(_PARTICLES))
        counts = rng.multinomial(_PARTICLES, special.softmax(np.nan_to_num(logs), axis=1))
        for rows in walk.rows["h"], walk.rows["e"]:
            recent = rows[t : t + 1 + walk.depth]
            recent[:] = (
                recent.reshape(len(recent), counts.size, -1)
                .repeat(counts.ravel(), axis=1)
                .reshape(recent.shape)
            )
    return np.transpose(found)

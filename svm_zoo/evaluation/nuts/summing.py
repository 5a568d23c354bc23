"""A model with its classification and its outliers' sizes summed out, and the way back."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

import custom_steps as cs
from custom_steps.basic.ffbs import hidden_chains
from custom_steps.basic.outliers import OutlierDraws
from custom_steps.glue.graph import Model, Point, Tensor, prior_parameters
from custom_steps.glue.reader import Reader
from custom_steps.kernels import Array
from custom_steps.kernels.coefficients.outliers import LARGEST, SIZES, draw_sizes
from custom_steps.kernels.states.markov import draw_states
from svm_zoo.evaluation.nuts.operations import SummedChains
from svm_zoo.model.joint import find_equations
from svm_zoo.model.offers import Context
from svm_zoo.sampling.schedule import Schedule


class Summed:
    """Those that have an exact step in the ``schedule`` are held, and Potentials make up the sums.

    A state is held at the first block, and a size at 1.
    """

    def __init__(self, original: Model, schedule: Schedule) -> None:
        states = [x.variable_names[0] for x in schedule.methods if isinstance(x, cs.FFBS)]
        draws = [x for x in schedule.methods if isinstance(x, OutlierDraws)]
        # Two sets of sizes on the same shocks do not sum apart.
        self._sizes = {x.variable_names[0]: x._read for x in draws if len(draws) == 1}
        self._states: dict[str, Reader] = {}
        self.names = [*states, *self._sizes]
        self.model = self._without(original.copy(), states) if self.names else original

    def drawn(self, point: Point, rng: np.random.Generator) -> Point:
        """The original's point with fresh states, and then sizes given those."""
        point = point | {name: np.ones_like(point[name]) for name in self._sizes}
        for name, read in self._states.items():
            point = point | {name: draw_states(read(point), rng).reshape(point[name].shape)}
        return point | {name: draw_sizes(read(point)[0], rng) for name, read in self._sizes.items()}

    def _without(self, model: Model, states: list[str]) -> Model:
        context = Context(find_equations(model), model, set(), baseline=False)
        held: dict[Tensor, Array] = {}
        p = None
        with model:
            for sizes, _, squares, members in context.scaled_shocks(cs.OutlierSizes):
                if sizes.name in self._sizes:
                    p = prior_parameters(sizes, cs.OutlierSizes, model)[1]
                    pm.Potential(f"{sizes.name}_summed_out", _gains(squares, members, p).sum())
                    held[sizes] = np.ones(context.shape(sizes), sizes.dtype)
            for s in map(model.__getitem__, states):
                fits = context.fits_by_block()
                if p is not None:
                    own = p[context.unclassified, None]
                    fits += _gains(context.squares_by_block(), np.ones(1), own)
                chains = hidden_chains(s, fits, model)
                self._states[s.name] = Reader(model, chains)
                summed = SummedChains()(*chains)[0]
                pm.Potential(f"{s.name}_summed_out", summed - fits[..., 0].sum())
                held[s] = np.zeros(context.shape(s), s.dtype)
        return pm.do(model, held, make_interventions_shared=False)


def _gains(squares: Tensor, members: Array, p: Tensor) -> Tensor:
    """The shocks' log density with their size summed out, less that at a size of 1."""
    # Each term is over the largest size's, so that not all of them underflow.
    terms = pt.exp(-squares[..., None] / 2 * (SIZES**-2.0 - LARGEST**-2.0))
    rare = (terms[..., 1:] * SIZES[1:] ** -members[:, None].astype(float)).sum(axis=-1)
    density = (1 - p) * terms[..., 0] + p * rare / (LARGEST - 1)
    return pt.log(density) + squares / 2 * (1 - LARGEST**-2.0)

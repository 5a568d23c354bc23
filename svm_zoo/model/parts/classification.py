"""Each shock's block in each period."""

from collections.abc import Callable, Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from custom_steps import MarkovChains
from custom_steps.glue.graph import Tensor
from custom_steps.kernels import Array
from svm_zoo.model import laws
from svm_zoo.model.now import Now, Series
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import Specification
from svm_zoo.model.statement import Frame, Part
from svm_zoo.model.variables import along, length, starting

DIMS = {"s": ("time", "unclassified"), "P": ("unclassified", "block", "other_block")}
PRIORS = {
    "P": "rows Dirichlet: {stay_weight} for staying, {switch_weight} for each other block",
    "s_constant": "every block is as likely",
}


def part(v: Callable[[str], Tensor], has: Mapping[str, bool]) -> Part:
    """It has no term of its own: the common volatility's reads its ``membership``."""
    return Part()


def membership(now: Now, v: Callable[[str], Tensor], has: Mapping[str, bool]) -> Tensor:
    """(n,): this period's blocks."""
    fixed, K = v("fixed_block"), now.h(0).type.shape[0]
    if not (fixed < 0).any():
        return pt.constant(fixed, name="s(t)")
    law = laws.Law(laws.markov_chains, (v("P"),)) if has["P"] else laws.Law(laws.held)
    # A generic Metropolis step proposes blocks that do not exist. Their prior rejects them.
    s = pt.clip(now._follow("s", Series(v("s"), law=law)), 0, K - 1)
    blocks = np.maximum(fixed, 0) + (fixed < 0) * s[np.maximum(np.cumsum(fixed < 0) - 1, 0)]
    blocks.name = "s(t)"
    return blocks


def add(spec: Specification, sample: Sample) -> Frame:
    priors, K, T = spec.priors, len(spec.blocks), length("time")

    def one_block_each(s: Array, rng: np.random.Generator) -> Array:
        return np.broadcast_to(rng.integers(K, size=s.shape[-1]), s.shape)

    if spec.unclassified and spec.classification == "constant":
        block = pm.Categorical("s_constant", np.full(K, 1 / K), **along("unclassified"))
        pm.Deterministic("s", pt.zeros((T, 1), dtype="int64") + block, dims=DIMS["s"])
        starting(block, one_block_each)
    elif spec.unclassified:
        weights = np.eye(K) * priors.stay_weight + (1 - np.eye(K)) * priors.switch_weight
        P = pm.Dirichlet("P", np.ones((len(spec.unclassified), 1, 1)) * weights, dims=DIMS["P"])
        starting(MarkovChains("s", P, T, dims=DIMS["s"]), one_block_each)
    return Frame()

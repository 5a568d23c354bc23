"""Each shock's block in each period."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from custom_steps import MarkovChains
from custom_steps.graph import Tensor
from custom_steps.kernels import Array
from svm_zoo.model.parts.variables import along, length
from svm_zoo.model.specification import Specification


def add(spec: Specification, fixed_block: Array) -> Tensor:
    """``fixed_block`` is −1 for the unclassified."""
    priors, K, T = spec.priors, len(spec.blocks), length("time")
    membership = pt.as_tensor(np.tile(fixed_block, (T, 1)))
    if not spec.unclassified:
        return membership
    dims = ("time", "unclassified")
    if spec.classification == "constant":
        block = pm.Categorical("s_constant", np.full(K, 1 / K), **along("unclassified"))
        s = pm.Deterministic("s", pt.zeros((T, 1), dtype="int64") + block, dims=dims)
    else:
        weights = np.eye(K) * priors.stay_weight + (1 - np.eye(K)) * priors.switch_weight
        weights = np.ones((len(spec.unclassified), 1, 1)) * weights
        P = pm.Dirichlet("P", weights, dims=("unclassified", "block", "other_block"))
        s = MarkovChains("s", P, T, dims=dims)
    # A generic Metropolis step proposes blocks that do not exist. Their prior rejects them.
    return membership[:, np.flatnonzero(fixed_block < 0)].set(pt.clip(s, 0, K - 1))

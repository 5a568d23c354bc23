"""A normal prior that has seen dummy observations (Theil and Goldberger 1961)."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from custom_steps.glue.graph import Tensor


def normal_given_dummies(
    name: str, mean: Tensor, sd: Tensor, X: Tensor, y: Tensor, noise: Tensor, **keywords: Any
) -> Tensor:
    """The coefficients θ (..., k) of some equations, as a ``pm.MvNormal`` with these keywords.

    Each entry is N(``mean``, ``sd``²) before its equation sees the dummy observations
    ``y`` (..., m) ~ N(``X`` θ, ``noise``²). ``X`` is (m, k), and ``noise`` has an entry for each
    equation. The result is a proper prior, so simulation and marginal likelihoods allow for it.
    """
    mean, sd, X, y, noise = (pt.cast(pt.as_tensor(x), "float64") for x in (mean, sd, X, y, noise))
    # In units of each entry's own s.d. the precision is well scaled, however tight the dummies.
    design = X * sd[..., None, :] / noise[..., None, None]
    precision = np.eye(X.type.shape[1]) + design.mT @ design
    root = sd[..., :, None] * pt.linalg.inv(pt.linalg.cholesky(precision)).mT
    pull = (y - mean @ X.T) @ X / noise[..., None] ** 2
    shift = (root @ (root.mT @ pull[..., None]))[..., 0]
    return pm.MvNormal(name, mean + shift, root @ root.mT, **keywords)

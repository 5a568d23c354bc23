"""A dense mass matrix for the parameters, which the paths' thousands of entries would not allow.

Diagonal adaptation cannot follow a ridge, such as that between Φ's two lags. So the parameters are
first turned and scaled by a pilot's draws, and NUTS adapts its own diagonal on top of that.
"""

from collections.abc import Sequence

import numpy as np

from custom_steps.glue.graph import Model, Point
from custom_steps.glue.priors import join
from custom_steps.kernels import Array
from svm_zoo.evaluation.nuts.gradient import Gradient

_DRAWS_A_PARAMETER = 2  # with fewer, the covariances would be mostly noise
_SHRINKAGE = 1e-3  # of a correlation matrix to the identity


class Turned:
    """Vectors u, from which the model's flattened values are x = u, but x[own] = root u[own]."""

    def __init__(self, model: Model, gradient: Gradient, pilot: Sequence[Point]) -> None:
        self._like = {x.name: pilot[0][x.name] for x in model.value_vars}
        dims = (model.named_vars_to_dims.get(x.name, ()) for x in model.free_RVs)
        own = np.repeat(["time" not in x for x in dims], [x.size for x in self._like.values()])
        self._own = np.flatnonzero(own & (own.sum() * _DRAWS_A_PARAMETER < len(pilot)))
        draws = np.array([join([point[name] for name in self._like]) for point in pilot])
        slopes = np.array([gradient(x)[1][self._own] for x in draws])
        self._root = _root_of_mass(draws[:, self._own], slopes)
        self.gradient = TurnedGradient(gradient, self._own, self._root)

    def vector(self, point: Point) -> Array:
        u = join([point[name] for name in self._like])
        u[self._own] = np.linalg.solve(self._root, u[self._own])
        return u

    def points(self, vectors: Array) -> dict[str, Array]:
        """From (chain, draw, entry), which it overwrites."""
        vectors[..., self._own] = vectors[..., self._own] @ self._root.T
        edges = np.cumsum([x.size for x in self._like.values()])[:-1]
        parts = zip(self._like.items(), np.split(vectors, edges, axis=2), strict=True)
        return {name: x.reshape(*x.shape[:2], *like.shape) for (name, like), x in parts}


class TurnedGradient:
    def __init__(self, gradient: Gradient, own: Array, root: Array) -> None:
        self._gradient = gradient
        self._own = own
        self._root = root
        # What PyMC's NUTS asks of its ``logp_dlogp_func``.
        self.dtype = "float64"
        self._raveled_inputs = True
        self._extra_vars_shared = dict[str, Array]()

    def __call__(self, u: Array) -> tuple[float, Array]:
        x = u.copy()
        x[self._own] = self._root @ u[self._own]
        value, slope = self._gradient(x)
        with np.errstate(invalid="ignore", over="ignore"):  # on a diverging trajectory
            slope[self._own] = slope[self._own] @ self._root
        return value, slope

    _pytensor_function = __call__


def _root_of_mass(draws: Array, slopes: Array) -> Array:
    """Under which the draws and the gradients have one covariance, and that is diagonal."""
    usable = np.isfinite(slopes).all(axis=1)
    if not (
        draws.size
        and usable.sum() > 1
        and np.ptp(draws, axis=0).all()
        and slopes[usable].std(axis=0).all()
    ):
        return np.eye(draws.shape[1])
    spread, stiffness = (np.atleast_2d(np.cov(x[usable].T)) for x in (draws, slopes))
    spread, stiffness = (x + _SHRINKAGE * np.diag(x.diagonal()) for x in (spread, stiffness))
    root = np.linalg.cholesky(spread)
    values, vectors = np.linalg.eigh(root.T @ stiffness @ root)
    return np.asarray(root @ vectors * values**-0.25)

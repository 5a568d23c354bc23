"""A result's draws as plain arrays, a chunk at a time."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from custom_steps.kernels import Array
from svm_zoo.data.dynamics import Dynamics
from svm_zoo.sampling.results import Result, group, require

_CHUNK = 16  # draws: their coefficients stay in the processor's cache

DIMS = {
    "B": ("lag", "variable", "regressor"),
    "A": ("in_mean_lag", "variable", "block"),
    "Phi": ("uncertainty_lag", "block", "other_block"),
    "Psi": ("feedback_lag", "block", "variable"),
    "B0": ("variable", "regressor"),
    "Sigma_h": ("block", "other_block"),
    "beta": ("variable",),
    "h": ("time", "block"),
    "eta": ("time", "variable"),
    "s": ("time", "unclassified"),
}


class Draws:
    """A fitted model: its posterior, and the constants that it was built with."""

    def __init__(self, result: Result) -> None:
        self.posterior, self.constants = group(result, "posterior"), group(result, "constant_data")
        self._result = result
        require(self.constants, "scale", "fixed_block", "has")
        self.variables = self.constants["variable"].to_numpy()
        self.blocks = self.constants["block"].to_numpy()
        self.fixed_block = self.constants["fixed_block"].to_numpy()
        self.has = self.constants["has"].to_series().astype(bool)
        self.has_latent_h = self.has["h"] and not self.has["observed"]

    def __getitem__(self, name: str) -> xr.DataArray:
        if name == "h" and not self.has_latent_h:
            return self._known_h()
        require(self.posterior, name)
        return self.posterior[name].transpose("chain", "draw", *DIMS[name])

    def _known_h(self) -> xr.DataArray:
        """An observed h, or zeros, repeated for every draw."""
        coords = {"time": self["eta"]["time"].to_numpy(), "block": self.blocks}
        shape = (*self["eta"].shape[:3], len(self.blocks))
        h = group(self._result, "observed_data")["h"].to_numpy() if self.has["h"] else 0.0
        return self.label(np.broadcast_to(h, shape), "h", **coords)

    def map(self, function: Callable[["Chunk"], Array], every: int = 1) -> Array:
        """Apply a function to chunks of the draws, and stack its values as (chain, draw, ...)."""
        chains, draws = self.posterior.sizes["chain"], self.posterior.sizes["draw"]
        span = _CHUNK * every
        parts = [slice(start, start + span, every) for start in range(0, draws, span)]
        return np.array(
            [
                np.concatenate([function(Chunk(self, c, part)) for part in parts])
                for c in range(chains)
            ]
        )

    def label(self, values: Array, name: str, **coords: Array) -> xr.DataArray:
        sample = {dim: self.posterior[dim].to_numpy() for dim in ("chain", "draw")}
        return xr.DataArray(values, sample | coords, dims=[*sample, *coords], name=name)


class Chunk:
    """Some draws of one chain. Every array has them on its first axis."""

    def __init__(self, draws: Draws, chain: int, part: slice) -> None:
        self.draws, self._where = draws, (chain, part)
        self.size = len(range(draws.posterior.sizes["draw"])[part])

    def __getitem__(self, name: str) -> Array:
        return self.draws[name].variable[self._where].to_numpy()

    def dynamics(self) -> Dynamics:
        """In reduced form."""
        n, K, has = len(self.draws.variables), len(self.draws.blocks), self.draws.has
        shapes = {"B": (0, n, n), "A": (1, n, K), "Phi": (0, K, K), "Psi": (0, K, n)}
        B, A, Phi, Psi = (
            self[name] if has[name] else np.zeros((self.size, *shape))
            for name, shape in shapes.items()
        )
        if has["structural"]:
            inverse = np.linalg.inv(self["B0"])[:, None]
            B, A = inverse @ B, inverse @ A
        return Dynamics(B, A, Phi, Psi)

    def loadings(self) -> Array:
        """(draws, n): β."""
        n = len(self.draws.variables)
        return self["beta"] if self.draws.has["beta"] else np.ones((self.size, n))

    def membership(self) -> Array:
        """(draws, T, n): each shock's block."""
        fixed = self.draws.fixed_block
        membership = np.tile(fixed, (self.size, self.draws.posterior.sizes["time"], 1))
        if (fixed < 0).any():
            membership[..., fixed < 0] = self["s"]
        return membership

    def log_variance(self) -> Array:
        """(draws, T, n): ω."""
        own_h = np.take_along_axis(self["h"], self.membership(), axis=2)
        return self["eta"] + self.loadings()[:, None] * own_h

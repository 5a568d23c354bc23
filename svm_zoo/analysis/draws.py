"""A result's draws as plain arrays, a chunk at a time."""

from collections.abc import Callable, Hashable, Iterator
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import xarray as xr

from custom_steps.kernels import Array
from svm_zoo.data import checks
from svm_zoo.data.dynamics import Dynamics
from svm_zoo.sampling.results import Result, group, require

_CHUNK = 16  # draws: their coefficients stay in the processor's cache

DIMS = {
    "B": ("lag", "variable", "regressor"),
    "A": ("in_mean_lag", "variable", "block"),
    "C": ("variable", "exogenous"),
    "Phi": ("uncertainty_lag", "block", "other_block"),
    "Psi": ("feedback_lag", "block", "variable"),
    "B0": ("variable", "regressor"),
    "Sigma_h": ("block", "other_block"),
    "h": ("time", "block"),
    "eta": ("time", "variable"),
    "s": ("time", "unclassified"),
    "P": ("unclassified", "block", "other_block"),
    "tail": ("time", ...),
}

Of = Literal["y", "h"]


class Series(NamedTuple):
    """Some columns of (y, h), and how to put them into the data's units."""

    columns: slice
    dim: str
    names: Array
    center: Array
    scale: Array


class Draws:
    """A fitted model: its posterior, and the constants that it was built with."""

    def __init__(self, result: Result) -> None:
        self.posterior, self.constants = group(result, "posterior"), group(result, "constant_data")
        self._result = result
        require(self.constants, "scale", "fixed_block", "has")
        self.variables = self.constants["variable"].to_numpy()
        self.blocks = self.constants["block"].to_numpy()
        self.n, self.K = len(self.variables), len(self.blocks)
        self.fixed_block = self.constants["fixed_block"].to_numpy()
        self.has = self.constants["has"].to_series().astype(bool).to_dict()
        self.has_latent_h = self.has["h"] and not self.has["observed"]
        dated = self.posterior if "time" in self.posterior.dims else group(result, "observed_data")
        self.time = dated.get_index("time")
        self.count = self.posterior.sizes["chain"] * self.posterior.sizes["draw"]
        if not self.count:
            raise ValueError("This run has no draws yet. Wait for its tuning to end, or resume it.")
        # A latent h starts from a prior of its own, so the first period has no uncertainty shock.
        self.first_shock = int(self.has_latent_h)
        self._variables: dict[str, xr.DataArray] = {}

    def __getitem__(self, name: str) -> xr.DataArray:
        if name not in self._variables:
            self._variables[name] = self._find(name)
        return self._variables[name]

    def _find(self, name: str) -> xr.DataArray:
        if name == "h" and not self.has_latent_h:
            shape = (
                self.posterior.sizes["chain"],
                self.posterior.sizes["draw"],
                len(self.time),
                self.K,
            )
            h = self.observed("h") if self.has["h"] else 0.0
            return self.label(np.broadcast_to(h, shape), "h", time=self.time, block=self.blocks)
        require(self.posterior, name)
        return self.posterior[name].transpose("chain", "draw", *DIMS.get(name, (...,)))

    def observed(self, name: str) -> Array:
        return group(self._result, "observed_data")[name].to_numpy()

    def constant(self, name: str, otherwise: Array) -> Array:
        return self.constants[name].to_numpy() if name in self.constants else otherwise

    @cached_property
    def y(self) -> Array:
        """(initial rows + T, n), on the model's scale, with NaN where a value is missing."""
        return np.vstack([self.constant("y_initial", np.zeros((0, self.n))), self.observed("y")])

    @cached_property
    def x(self) -> Array:
        return self.constant("x_data", np.zeros((len(self.time), 0)))

    @cached_property
    def h_before(self) -> Array:
        """h before the first period, for as many lags as there are."""
        lags = (self.posterior.sizes.get(dim, 0) for dim in ("in_mean_lag", "uncertainty_lag"))
        return self.constant("h_initial", np.zeros((max(lags), self.K)))

    def series(self, of: Of) -> Series:
        checks.known("of", of, ("y", "h"))
        if of == "y":
            units = (self.constants[name].to_numpy() for name in ("center", "scale"))
            return Series(slice(self.n), "variable", self.variables, *units)
        self.require_h()
        center, scale = np.zeros(self.K), np.ones(self.K)
        center, scale = self.constant("h_center", center), self.constant("h_scale", scale)
        return Series(slice(self.n, None), "block", self.blocks, center, scale)

    def data_columns(self) -> tuple[list[Hashable], Array, Array]:
        """The names, centres and scales of y, and then of an observed h."""
        parts = [self.series("y"), *([self.series("h")] if self.has["observed"] else [])]
        center, scale = (np.concatenate(x) for x in zip(*(p[-2:] for p in parts), strict=True))
        return [name for part in parts for name in part.names], center, scale

    def require_h(self) -> None:
        if not self.has["h"]:
            raise ValueError("This model has no h. Fit one with common volatility for this.")

    def chunks(self, every: int = 1) -> Iterator["Chunk"]:
        span = _CHUNK * every
        for chain in range(self.posterior.sizes["chain"]):
            for start in range(0, self.posterior.sizes["draw"], span):
                yield Chunk(self, chain, slice(start, start + span, every))

    def map(self, function: Callable[["Chunk"], Array], every: int = 1) -> Array:
        """Apply a function to chunks of the draws, and stack its values as (chain, draw, ...)."""
        sample = self.posterior.sizes["chain"], len(range(0, self.posterior.sizes["draw"], every))
        stacked, filled = np.empty(0), 0
        for chunk in self.chunks(every):
            values = function(chunk)
            if not filled:
                stacked = np.empty((sample[0] * sample[1], *values.shape[1:]), values.dtype)
            stacked[filled : filled + chunk.size] = values
            filled += chunk.size
        return stacked.reshape(*sample, *stacked.shape[1:])

    def mean(self, function: Callable[["Chunk"], Array]) -> Array:
        """The posterior mean of a function of chunks, without holding its draws."""
        return np.asarray(sum(function(chunk).sum(axis=0) for chunk in self.chunks())) / self.count

    def label(self, values: Array, name: str, **coords: Array) -> xr.DataArray:
        sample = {dim: self.posterior[dim].to_numpy() for dim in ("chain", "draw")}
        return labelled(values, name, **sample, **coords)


def labelled(values: Array, name: str, **coords: Array) -> xr.DataArray:
    plain = {dim: np.asarray(labels) for dim, labels in coords.items()}
    return xr.DataArray(values, plain, dims=list(coords), name=name)


class Chunk:
    """Some draws of one chain. Every array has them on its first axis."""

    def __init__(self, draws: Draws, chain: int, part: slice) -> None:
        self.draws, self.where = draws, (chain, part)
        self.size = len(range(draws.posterior.sizes["draw"])[part])

    def __getitem__(self, name: str) -> Array:
        return self.draws[name].variable[self.where].to_numpy()

    @cached_property
    def y(self) -> Array:
        """(draws, initial rows + T, n): the data, with each draw's missing values."""
        y = np.broadcast_to(self.draws.y, (self.size, *self.draws.y.shape))
        if (missing := np.isnan(self.draws.y)).any():
            y = y.copy()
            y[:, missing] = self["y_missing"]
        return y

    def optional(self, name: str, *shape: int) -> Array:
        """A variable, or zeros if the model has none."""
        return self[name] if self.draws.has[name] else np.zeros((self.size, *shape))

    def dynamics(self) -> Dynamics:
        """In reduced form."""
        n, K = self.draws.n, self.draws.K
        shapes = {"B": (0, n, n), "A": (1, n, K), "Phi": (0, K, K), "Psi": (0, K, n)}
        B, A, Phi, Psi = (self.optional(name, *shape) for name, shape in shapes.items())
        if self.draws.has["structural"]:
            B, A = self.inverse[:, None] @ B, self.inverse[:, None] @ A
        return Dynamics(B, A, Phi, Psi)

    def linearised(self) -> Dynamics:
        """The dynamics, with exp(h) in the mean replaced by its tangent at its sample mean."""
        dynamics = self.dynamics()
        if not self.draws.has["exponential"]:
            return dynamics
        return dynamics._replace(A=dynamics.A * np.exp(self["h"]).mean(axis=1)[:, None, None])

    @cached_property
    def inverse(self) -> Array:
        """(draws, n, n): B0⁻¹."""
        return np.linalg.inv(self["B0"])

    def drift(self, x: Array) -> Array:
        """(draws, rows of x, n): c + C x, in reduced form."""
        n = self.draws.n
        drift = self.optional("c", n)[:, None] + x @ self.optional("C", n, 0).mT
        return drift @ self.inverse.mT if self.draws.has["structural"] else drift

    def impacts(self, positions: Array) -> Array:
        """(draws, block, shock): Σ_h's Cholesky factor in an order, with the blocks' own labels."""
        if not self.draws.has["Sigma_h"]:
            return np.zeros((self.size, self.draws.K, self.draws.K))
        factor = np.linalg.cholesky(self["Sigma_h"][:, positions[:, None], positions])
        back = np.argsort(positions)
        return factor[:, back[:, None], back]

    def endogeneity(self) -> Array:
        """(draws, K, n): ψ."""
        return self.optional("psi", self.draws.n)[:, None].repeat(self.draws.K, axis=1)

    def loadings(self) -> Array:
        """(draws, n): β."""
        return self["beta"] if self.draws.has["beta"] else np.ones((self.size, self.draws.n))

    def membership(self) -> Array:
        """(draws, T, n): each shock's block."""
        fixed = self.draws.fixed_block
        membership = np.tile(fixed, (self.size, len(self.draws.time), 1))
        if (fixed < 0).any():
            membership[..., fixed < 0] = self["s"]
        return membership

    def common_log_variance(self) -> Array:
        """(draws, T, n): β h."""
        return self.loadings()[:, None] * np.take_along_axis(self["h"], self.membership(), axis=2)

    def log_variance(self) -> Array:
        """(draws, T, n): ω."""
        return self["eta"] + self.common_log_variance()

    def tails(self) -> Array:
        """(draws, T, n): λ, the scale that makes a normal shock Student's t."""
        if not self.draws.has["student"]:
            return np.ones((self.size, len(self.draws.time), self.draws.n))
        return self["tail"][..., tail_groups(self.draws)]


def tail_groups(draws: Draws) -> Array:
    """(n,): which λ and ν each shock has."""
    return draws.fixed_block if draws.has["shared_tails"] else np.arange(draws.n)

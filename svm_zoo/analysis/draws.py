"""A result's equations and its draws, as plain arrays, a chunk at a time."""

import json
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cached_property, lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np
import xarray as xr
from pytensor.tensor.shape import SpecifyShape

from custom_steps.kernels import Array
from svm_zoo.analysis.labels import SAMPLE, Labelled
from svm_zoo.data import calendar, checks
from svm_zoo.data.preparing import aggregates, transformations
from svm_zoo.model.now import EXOGENOUS, MEAN, OUTSIDE, E, H, Reading, Y
from svm_zoo.model.record import (
    AGGREGATES,
    CENSORED,
    LOWER_BOUNDS,
    NEEDS_MODEL,
    PART,
    RENAMED,
    UNIT,
    WEIGHTS,
    labels_along,
)
from svm_zoo.model.results import Result, attached_statement, require
from svm_zoo.model.shocks import StructuralShocks
from svm_zoo.model.simulation import Economy, Window
from svm_zoo.model.specification import kind_of_h
from svm_zoo.model.statement import Statement
from svm_zoo.parts.recorded import read_part, statement_of_parts

_CHUNK = 16  # draws: their coefficients stay in the processor's cache
ROTATION = "uncertainty_rotation"  # of the Cholesky factor of Σ_h in the default order
# These are read without the equations.
_STATES = {H: ("time", "block"), Y: ("time", "variable"), "s": ("time", "unclassified")}
_STATES |= {ROTATION: ("block", "other_block")}
_PASS_THE_MODEL = "Build the model again, and pass both: sz.load(source, model)."

Of = Literal["y", "h"]
_RECIPE = "transformation", "transformation_factor"


class ScaledColumns(NamedTuple):
    """Some columns of (y, h) or of the regressors, and how to put them into the data's units."""

    columns: slice
    dim: str
    names: Array
    center: Array
    scale: Array


class Draws(Labelled):
    """A fitted model, with the ``parts`` that it was built from."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.n = self.sizes["variable"]
        self.K = self.sizes["block"]
        self.parts = tuple(map(read_part, labels_along(PART, self.constants)))
        kind = kind_of_h(self.parts)
        self.has_h = kind != "none"
        self.has_latent_h = kind == "latent"
        self.has_observed_h = kind == "observed"
        self.count = self.posterior.sizes["chain"] * self.posterior.sizes["draw"]
        if not self.count:
            raise ValueError("This run has no draws yet. Wait for its tuning to end, or resume it.")
        # A latent h starts from a prior of its own, so the first period has no uncertainty shock.
        self.first_shock = int(self.has_latent_h and self.periods[0] == 0)
        self.is_identified = ROTATION in self.posterior
        self._variables: dict[str, xr.DataArray] = {}

    @cached_property
    def statement(self) -> Statement:
        attached = attached_statement(self.constants)
        if attached is not None:
            return attached
        for reason in labels_along(NEEDS_MODEL, self.constants):
            raise ValueError(f"{reason} {_PASS_THE_MODEL}")
        parts, renamed = (tuple(labels_along(dim, self.constants)) for dim in (PART, RENAMED))
        return _statement(parts, tuple(self.fixed_block), tuple(self.sizes.items()), renamed)

    @property
    def has_intercept(self) -> bool:
        return any(part.has_intercept for part in self.parts)

    @cached_property
    def variables(self) -> Array:
        return self.labels("variable")

    @cached_property
    def blocks(self) -> Array:
        return self.labels("block")

    @cached_property
    def fixed_block(self) -> Array:
        return self.constant("fixed_block", "variable")

    @cached_property
    def abroad(self) -> Array:
        """Which blocks are exogenous."""
        if "is_exogenous" not in self.constants:
            return np.zeros(self.K, bool)
        return self.constant("is_exogenous", "block").astype(bool)

    @property
    def has_effects(self) -> bool:
        """Whether h moves the mean."""
        return self.statement.uses(MEAN, H)

    def __getitem__(self, name: str) -> xr.DataArray:
        """(chain, draw, ...), also for a variable that is the same in every draw."""
        if name not in self._variables:
            if name == H and not self.has_h:
                found = labelled(
                    np.zeros((len(self.time), self.K)), H, time=self.time, block=self.blocks
                )
            else:
                dims = (
                    _STATES[name]
                    if name in _STATES and self.sizes.get(_STATES[name][1])
                    else self.statement.dims.get(name, ())
                )
                found = self.ordered(self.find(name), dims if all(dims) else ())
            self._variables[name] = self.in_every_draw(found)
        return self._variables[name]

    def in_every_draw(self, array: xr.DataArray) -> xr.DataArray:
        absent = {dim: self.posterior.get_index(dim) for dim in SAMPLE if dim not in array.dims}
        return array.expand_dims(absent).transpose(*SAMPLE, ...) if absent else array

    def observed(self, name: str) -> Array:
        """(periods, columns), on the model's scale, with NaN where a value is missing."""
        return self.given(name, "time", "variable" if name == Y else "block")

    @cached_property
    def y(self) -> Array:
        return self.observed(Y)

    @cached_property
    def lower_bounds(self) -> Array:
        """(n,): in the data's units, and minus infinity where there is none."""
        if LOWER_BOUNDS not in self.constants:
            return np.full(self.n, -np.inf)
        bounds = self.constant(LOWER_BOUNDS, "variable")
        return np.where(np.isnan(bounds), -np.inf, bounds)

    @cached_property
    def aggregated(self) -> dict[int, str]:
        """The rule of each column that is seen only in its quarters."""
        if WEIGHTS not in self.constants:
            return {}
        rows = enumerate(self.constant(WEIGHTS, "variable", "months_back"))
        return {i: k for i, row in rows for k, x in aggregates.WEIGHTS.items() if (row == x).all()}

    @cached_property
    def named_units(self) -> dict[str, str]:
        """Those that `transform` was given."""
        return dict(map(json.loads, np.ravel(self.constants.coords.get(UNIT, []))))

    @cached_property
    def paces(self) -> Array:
        """A month is a third of its quarter's growth or flow, and so 3 puts it at the same rate."""
        found = np.ones(self.n)
        for i, rule in self.aggregated.items() if self.named_units else ():
            code, factor = (self.constant(x, "variable")[i] for x in _RECIPE)
            if transformations.is_rate(self.named_units.get(str(self.variables[i])), code, factor):
                found[i] = aggregates.WEIGHTS[rule].sum().round()
        return found

    @cached_property
    def factors(self) -> Array:
        """Of each variable's transformation, as ``series`` gives it."""
        codes, factors = (self.constant(x, "variable") for x in _RECIPE)
        return factors * np.where(codes > 1, self.paces, 1)

    @cached_property
    def spread_y(self) -> Array:
        """``y`` with each aggregate at a steady value through its quarter, to describe the data.

        A censored value is at its bound.
        """
        y = self.y.copy()
        if CENSORED in self.constants:
            series = self.series("y")
            is_censored = self.constant(CENSORED, "time", "variable").astype(bool)
            np.copyto(y, (self.lower_bounds - series.center) / series.scale, where=is_censored)
        for i, rule in self.aggregated.items():
            quarters = self.constant(AGGREGATES, "time", "variable")[:, i]
            y[:, i] = aggregates.spread(quarters) / aggregates.WEIGHTS[rule].sum()
        return y

    @cached_property
    def missing(self) -> xr.DataArray:
        """(chain, draw, entry): the draws of y's NaNs, row by row."""
        entries = [
            f"{calendar.written(self.time[t])} | {calendar.written(self.variables[i])}"
            for t, i in np.argwhere(np.isnan(self.y))
        ]
        found = self.in_every_draw(self.find("y_missing"))
        if (
            self.is_whole
            and found.sizes.get("y_entry") == len(entries)
            and not set(entries) <= set(found["y_entry"].to_numpy())
        ):
            return found.transpose(*SAMPLE, ...)  # the labels were renamed
        if "y_entry" not in found.dims or not set(entries) <= set(found["y_entry"].to_numpy()):
            raise ValueError("The result lacks the draws of some missing values. Pass it whole.")
        return found.sel(y_entry=entries).transpose(*SAMPLE, ...)

    def series(self, of: Of) -> ScaledColumns:
        checks.known("of", of, ("y", "h"))
        if of == "y":
            y = self._units(slice(self.n), "variable", "")
            return y._replace(center=y.center * self.paces, scale=y.scale * self.paces)
        self.require_h()
        if self.has_observed_h:
            return self._units(slice(self.n, None), "block", "h_")
        return ScaledColumns(
            slice(self.n, None), "block", self.blocks, np.zeros(self.K), np.ones(self.K)
        )

    def regressors(self) -> dict[str, ScaledColumns]:
        """The columns that a forecast needs the future of, by their series in the equations."""
        prefixes = {EXOGENOUS: "x_", OUTSIDE: "outside_"}
        return {x: self._units(slice(None), x, prefixes[x]) for x in prefixes if self.sizes.get(x)}

    def _units(self, columns: slice, dim: str, prefix: str) -> ScaledColumns:
        units = (self.constant(prefix + name, dim) for name in ("center", "scale"))
        return ScaledColumns(columns, dim, self.labels(dim), *units)

    def data_columns(self) -> tuple[list[Hashable], Array, Array]:
        """The names, centres and scales of y, and then of an observed h."""
        parts = [self.series("y"), *([self.series("h")] if self.has_observed_h else [])]
        center, scale = (np.concatenate(x) for x in zip(*(p[-2:] for p in parts), strict=True))
        return [name for part in parts for name in part.names], center, scale

    def positions(self, order: Sequence[Hashable] | None = None) -> Array:
        """The blocks', in the order of the Cholesky factor of Σ_h. Exogenous ones come first."""
        blocks = list(self.blocks)
        abroad = self.abroad
        if order is None:
            return np.argsort(~abroad, kind="stable")
        if self.is_identified:
            raise ValueError(
                "These shocks are set by `identify`, and have no `order`. Leave it out."
            )
        positions = list(map(blocks.index, checks.known_names("block in order:", order, blocks)))
        if sorted(positions) != list(range(self.K)):
            raise ValueError(f"order must name each block once: {checks.listed(blocks)}.")
        if not abroad[positions][: abroad.sum()].all():
            raise ValueError(
                f"order must start with {checks.listed(self.blocks[abroad])}, or a shock at home "
                "would move an exogenous block. Leave it out, or fit without `block_exogenous`."
            )
        return np.array(positions)

    def require_h(self) -> None:
        if not self.has_h:
            raise ValueError("This model has no h. Fit one with common volatility for this.")

    def chunks(self, every: int = 1) -> Iterator["Chunk"]:
        span = _CHUNK * every
        for chain in range(self.posterior.sizes["chain"]):
            for start in range(0, self.posterior.sizes["draw"], span):
                yield Chunk(self, chain, slice(start, start + span, every))

    def map(self, function: Callable[["Chunk"], Array], every: int = 1) -> Array:
        """Apply a function to chunks of the draws, and stack its values as (chain, draw, ...)."""
        sample = self.posterior.sizes["chain"], len(range(0, self.posterior.sizes["draw"], every))
        stacked = np.empty(0)
        filled = 0
        for chunk in self.chunks(every):
            with self._overflow():
                values = function(chunk)
            if not filled:
                stacked = np.empty((sample[0] * sample[1], *values.shape[1:]), values.dtype)
            stacked[filled : filled + chunk.size] = values
            filled += chunk.size
        return stacked.reshape(*sample, *stacked.shape[1:])

    def mean(self, function: Callable[["Chunk"], Array]) -> Array:
        """The posterior mean of a function of chunks, without holding its draws."""
        with self._overflow():
            total = sum(function(chunk).sum(axis=0) for chunk in self.chunks())
        return np.asarray(total) / self.count

    def _overflow(self) -> np.errstate:
        """It is expected of a prior's explosive draws."""
        return np.errstate(all="ignore") if self.is_prior else np.errstate()

    def label(self, values: Array, name: str, **coords: Array) -> xr.DataArray:
        sample = {dim: self.posterior[dim].to_numpy() for dim in SAMPLE}
        return labelled(values, name, **sample, **coords).assign_attrs(self.attrs)

    @property
    def attrs(self) -> dict[str, str]:
        """What every answer says of its source."""
        return {"group": "prior"} if self.is_prior else {}

    @cached_property
    def B0(self) -> xr.DataArray:
        values = self.map(lambda chunk: chunk.B0)
        return self.label(values, "B0", variable=self.variables, regressor=self.variables)

    @cached_property
    def read_by_period(self) -> set[str]:
        """The variables that the equations read only a row at a time, so that some rows will do."""
        statement = self.statement
        paths = [series.values for series in statement.series.values()]
        plain = [x for x in paths if x.owner is None or isinstance(x.owner.op, SpecifyShape)]
        whole = statement.names_in(*(x for x in paths if x not in plain))
        return set(statement.names_in(*plain)) - {*whole, *statement.read_whole}


@lru_cache(maxsize=32)
def _statement(
    parts: tuple[str, ...],
    fixed_block: tuple[int, ...],
    sizes: tuple[tuple[str, int], ...],
    renamed: tuple[str, ...],
) -> Statement:
    return statement_of_parts(
        list(map(read_part, parts)), np.array(fixed_block), dict(sizes), renamed
    )


def labelled(values: Array, name: str, **coords: Array) -> xr.DataArray:
    plain = {dim: np.asarray(labels) for dim, labels in coords.items()}
    return xr.DataArray(values, plain, dims=list(coords), name=name)


class Chunk:
    """Some draws of one chain. Every array has them on its first axis."""

    def __init__(self, draws: Draws, chain: int, part: slice) -> None:
        self.draws = draws
        self.where = (chain, part)
        self.size = len(range(draws.posterior.sizes["draw"])[part])
        self._arrays: dict[str, Array] = {}

    def __getitem__(self, name: str) -> Array:
        if name not in self._arrays:
            self._arrays[name] = self.draws[name].variable[self.where].to_numpy()
        return self._arrays[name]

    @cached_property
    def economy(self) -> Economy:
        statement = self.draws.statement

        def read(name: str) -> Array:
            if "time" in self.draws[name].dims and name not in self.draws.read_by_period:
                self.draws.require_whole()
            return self[name].astype(statement.variables[name].dtype, copy=False)

        return Economy(statement, read, self.size)

    @cached_property
    def B0(self) -> Array:
        """(draws, n, n). One that varies is at its mean over the sample."""
        B0 = self.economy.impact(self.window())
        return B0.mean(axis=1) if B0.ndim == 4 else B0

    def impacts(self, positions: Array) -> Array:
        """(draws, block, shock): what each uncertainty shock does to h within its period."""
        factor = self.economy.impacts(positions)
        return factor @ self[ROTATION] if self.draws.is_identified else factor

    @cached_property
    def y(self) -> Array:
        """(draws, periods, n): the data, with each draw's missing values."""
        if self.draws.is_prior:
            require(self.draws.posterior, Y)
            return self[Y]
        y = np.broadcast_to(self.draws.y, (self.size, *self.draws.y.shape))
        missing = np.isnan(self.draws.y)
        if missing.any():
            y = y.copy()
            y[:, missing] = self.draws.missing.variable[self.where].to_numpy()
        return y

    def at(self, series: str, periods: Array) -> Array:
        """(draws, periods, ...): a series in these rising periods of the sample, or before it."""
        early = periods[periods < 0]
        later = periods[periods >= 0]
        rows: Any = self.draws.rows(later)
        rows = slice(rows[0], rows[-1] + 1) if len(rows) and np.ptp(rows) == len(rows) - 1 else rows
        if series == E:
            found = self.standardised(later)
        elif series in (Y, H):
            found = (self.y if series == Y else self[H])[:, rows]
        else:
            found = self.economy.value(self.draws.statement.series[series].values)[:, rows]
        if not len(early):
            return found
        before = np.zeros((self.size, -early[0], *found.shape[2:]), found.dtype)
        known = self.economy.before(series)
        if known is not None:
            before = np.concatenate([before, known], axis=1)
        return np.concatenate([before[:, early], found], axis=1)

    def window(self, periods: Array | None = None) -> Window:
        """Of these periods of the sample, by default the result's."""

        def read(reading: Reading) -> Array:
            rows = self.at(
                reading.series, (self.draws.periods if periods is None else periods) - reading.lag
            )
            return rows if reading.column is None else rows[..., reading.column]

        return read

    def log_variance(self) -> Array:
        """(draws, periods, n): ω."""
        return self._in_each(self.economy.log_variance(self.window()))

    def own_log_variance(self) -> Array:
        """The same, were h zero."""
        window = self.window()
        zeros = np.zeros((self.size, len(self.draws.time), self.draws.K))
        return self._in_each(
            self.economy.log_variance(lambda at: zeros if at.series == H else window(at))
        )

    def tails(self) -> Array:
        """(draws, periods, n): λ, the scale that gives a normal shock fat tails."""
        return self._in_each(self.economy.tails(self.window()))

    def _in_each(self, values: Array) -> Array:
        return np.broadcast_to(values, (self.size, len(self.draws.time), self.draws.n))

    def reduced(self, periods: Array) -> Array:
        """(draws, periods, n): y less its conditional mean."""
        return self.at(Y, periods) - self.economy.mean(self.window(periods))

    def standardised(self, periods: Array) -> Array:
        """(draws, periods, n): e = ε exp(−ω / 2)."""
        window = self.window(periods)
        omega = self.economy.log_variance(window)
        B0 = self.economy.impact(window)
        shocks = StructuralShocks.of_residuals(self.reduced(periods), B0, omega)
        return np.asarray(shocks.standardised())

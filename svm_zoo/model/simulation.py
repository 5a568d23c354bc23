"""A statement with numbers for its variables: evaluated, and rolled forward.

Arrays have an axis of posterior draws first. The next is one of periods, or of paths.
"""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.traversal import ancestors

from custom_steps.glue.graph import Tensor
from custom_steps.graphs.batching import Batch
from custom_steps.graphs.program import Program, bind
from custom_steps.kernels import Array
from svm_zoo.model.now import LOG_VARIANCE, MEAN, UNCERTAINTY, E, H, Reading, Y
from svm_zoo.model.shocks import StructuralShocks, standard_log_density, times
from svm_zoo.model.statement import Statement

Window = Callable[[Reading], Array]  # (draws, periods or paths, ...)


class _Compiled(NamedTuple):
    names: list[str]
    constants: Program  # from the variables of these names to all that no period changes
    readings: list[Reading]
    function: Program


class Economy:
    """``size`` draws of a statement's variables. ``read`` gives one's, when it is needed."""

    def __init__(self, statement: Statement, read: Callable[[str], Array], size: int) -> None:
        self.statement = statement
        self.size = size
        self._read = read
        self._constants: dict[Tensor, list[Array]] = {}

    def __call__(self, tensor: Tensor, window: Window | None = None) -> Array:
        """(draws, the window's length or 1, ...): one of the statement's tensors."""
        compiled = self.statement.programs.get(tensor)
        if compiled is None:
            compiled = self.statement.programs[tensor] = _compile(self.statement, tensor)
        if tensor not in self._constants:
            self._constants[tensor] = compiled.constants(
                *(self._read(x)[:, None] for x in compiled.names)
            )
        rows = list(map(window, compiled.readings)) if window else []
        (found,) = compiled.function(*rows, *self._constants[tensor])
        return (
            found
            if found.ndim > tensor.ndim
            else np.broadcast_to(found, (self.size, 1, *found.shape))
        )

    def value(self, tensor: Tensor) -> Array:
        """(draws, ...): a tensor that is the same in every period."""
        return self(tensor)[:, 0]

    def draw(self, d: int) -> "Economy":
        return Economy(self.statement, lambda name: self._read(name)[d : d + 1], 1)

    @cached_property
    def B0(self) -> Array:
        """(draws, n, n), where it is the same in every period."""
        return self.value(self.statement.impact)

    @cached_property
    def inverse(self) -> Array:
        """(draws, n, n): B0⁻¹."""
        return np.linalg.inv(self.B0)

    def impact(self, window: Window) -> Array:
        """B0, with the window's axis if it varies."""
        return self(self.statement.impact, window) if self.statement.impact_varies else self.B0

    def inverse_impact(self, window: Window) -> Array:
        if not self.statement.impact_varies:
            return self.inverse
        B0 = self.impact(window)
        return np.linalg.inv(np.where(np.isfinite(B0), B0, np.nan))  # a path may have overflowed

    @cached_property
    def Sigma_h(self) -> Array:
        Sigma = self.statement.frame.Sigma_h
        K = self.statement.K
        return np.zeros((self.size, K, K)) if Sigma is None else self.value(Sigma)

    def impacts(self, positions: Array | None = None) -> Array:
        """(draws, block, shock): Σ_h's Cholesky factor in an order, with the blocks' own labels."""
        if self.statement.kind == "none":
            return self.Sigma_h
        positions = np.arange(self.statement.K) if positions is None else positions
        factor = np.linalg.cholesky(self.Sigma_h[:, positions[:, None], positions])
        back = np.argsort(positions)
        return factor[:, back[:, None], back]

    def before(self, series: str) -> Array | None:
        """(draws, initial rows, ...)."""
        frame = self.statement.frame
        rows = {Y: frame.y_before, H: frame.h_before, E: None}
        found = rows[series] if series in rows else self.statement.series[series].before
        return None if found is None else self.value(found)

    def mean(self, window: Window) -> Array:
        """Of y, in reduced form."""
        mean = self(self.statement.totals[MEAN], window)
        return times(self.inverse_impact(window), mean) if self.statement.structural else mean

    def log_variance(self, window: Window) -> Array:
        return self(self.statement.totals[LOG_VARIANCE], window)

    def uncertainty(self, window: Window) -> Array:
        return self(self.statement.totals[UNCERTAINTY], window)

    def tails(self, window: Window) -> Array:
        """λ, the scale that gives a normal shock fat tails."""
        tails = self.statement.frame.tails
        if tails is None:
            return np.ones((self.size, 1, self.statement.n))
        return np.exp(self(tails.log_scale, window))

    def log_density(self, shocks: StructuralShocks, B0: Array) -> Array:
        """(draws, paths): of the y that has these shocks, with any λ integrated out."""
        log_jacobian = shocks.log_jacobian(np.linalg.slogdet(B0)[1].reshape(self.size, -1))
        e = shocks.standardised()
        tails = self.statement.frame.tails
        if tails is None:
            return np.asarray(standard_log_density(e) + log_jacobian)
        members = tails.groups[:, None] == np.arange(tails.groups.max() + 1)
        each = tails.log_density(e**2 @ members, members.sum(axis=0), *map(self, tails.parameters))
        return np.asarray(each.sum(axis=2) + log_jacobian)


class Ceiling(NamedTuple):
    """The highest values that a walk may take: (draws, 1, n) and (draws, 1, K)."""

    omega: Array
    h: Array
    lowest_h: Array = np.full((1, 1, 1), -np.inf)


class Walk:
    """Some paths of an economy, which fill ``y``, ``h``, ``e`` and ``omega`` a period at a time.

    ``past`` has the last rows of each series, which is zero before them, and ``ahead`` the rows to
    come of those that the equations do not make. Both are (draws, paths or 1, rows, ...).
    ``is_capped`` (draws, paths) says which paths have been held down by the ``ceiling``.
    """

    def __init__(
        self,
        economy: Economy,
        past: Mapping[str, Array],
        ahead: Mapping[str, Array],
        paths: int,
        periods: int,
        ceiling: Ceiling | None = None,
    ) -> None:
        self.economy = economy
        statement = economy.statement
        self.depth = statement.longest_lag()
        leading = (economy.size, paths)
        made = {Y: statement.n, H: statement.K, E: statement.n}
        self.rows: dict[str, Array] = {}  # time comes first, so that a period is contiguous
        for name in [*made, *ahead]:
            row, dtype = (
                ((made[name],), float)
                if name in made
                else (ahead[name].shape[3:], ahead[name].dtype)
            )
            rows = self.rows[name] = np.zeros((self.depth + periods, *leading, *row), dtype)
            if name in ahead:
                rows[self.depth :] = np.moveaxis(ahead[name][:, :, :periods], 2, 0)
            last = past.get(name)
            if last is not None and self.depth and last.shape[2]:
                count = min(self.depth, last.shape[2])
                rows[self.depth - count : self.depth] = np.moveaxis(last[:, :, -count:], 2, 0)
        self.y, self.h, self.e = (self.rows[name][self.depth :] for name in made)
        self.omega = np.zeros(self.y.shape)
        self._ceiling = ceiling
        self.is_capped = np.zeros(leading, bool)

    def window(self, t: int) -> Window:
        def read(reading: Reading) -> Array:
            row = self.rows[reading.series][self.depth + t - reading.lag]
            return row if reading.column is None else row[..., reading.column]

        return read

    def begin(self, t: int, u: Array, *, first: bool = False) -> Array:
        """Set h from its innovation, and ω. Return y's mean. A latent h's ``first`` value is u."""
        window = self.window(t)
        self.h[t] = u if first else self.economy.uncertainty(window) + u
        if self._ceiling:
            self._cap(self.h[t], self._ceiling.h)
            np.maximum(self.h[t], self._ceiling.lowest_h, out=self.h[t])
        self.omega[t] = self.economy.log_variance(window)
        if self._ceiling:
            self._cap(self.omega[t], self._ceiling.omega)
        return self.economy.mean(window)

    def _cap(self, values: Array, highest: Array) -> None:
        self.is_capped |= (values > highest).any(axis=2)
        np.minimum(values, highest, out=values)

    def finish(self, t: int, mean: Array) -> None:
        """Set y from its shocks."""
        shocks = StructuralShocks.of_standardised(self.e[t], self.omega[t])
        self.y[t] = mean + shocks.residuals(self.economy.inverse_impact(self.window(t)))

    def observe(self, t: int, mean: Array, y: Array) -> Array:
        """Set the shocks from y, in place of ``finish``. Return its log density (draws, paths)."""
        B0 = self.economy.impact(self.window(t))
        shocks = StructuralShocks.of_residuals(y - mean, B0, self.omega[t])
        self.y[t] = y
        self.e[t] = shocks.standardised()
        return self.economy.log_density(shocks, B0)

    def inverse_impact(self, t: int) -> Array:
        """(draws, paths or 1, n, n): B0⁻¹ in a period that has begun."""
        inverse = self.economy.inverse_impact(self.window(t))
        return inverse if inverse.ndim == 4 else inverse[:, None]

    def run(self, e: Array, u: Array, *, from_the_start: bool = False) -> "Walk":
        """Under these standardised shocks and innovations (draws, paths, periods, ...)."""
        self.e[:] = np.moveaxis(e, 2, 0)
        fresh = from_the_start and self.economy.statement.kind == "latent"
        for t in range(len(self.y)):
            self.finish(t, self.begin(t, u[:, :, t], first=fresh and t == 0))
        return self

    @property
    def values(self) -> Array:
        """(draws, paths, periods, n + K): y and h."""
        return np.moveaxis(np.concatenate([self.y, self.h], axis=3), 0, 2)

    @property
    def log_variance(self) -> Array:
        """(draws, paths, periods, n)."""
        return np.moveaxis(self.omega, 0, 2)


def from_the_start(
    economy: Economy, periods: int, paths: int = 1, ceiling: Ceiling | None = None
) -> Walk:
    """A walk through the sample, with the other series as the economy has them."""
    series = economy.statement.series
    ahead = {name: economy(x.values) for name, x in series.items()}
    before = {name: economy.before(name) for name in (Y, H, *series)}
    past = {name: rows[:, None] for name, rows in before.items() if rows is not None}
    return Walk(economy, past, ahead, paths, periods, ceiling)


def simulate(economy: Economy, z: Array, normals: Array) -> Array:
    """(T, n + K): one draw's y and h, from standard normals (T, n) and (T, K)."""
    walk = from_the_start(economy, len(z))
    frame = economy.statement.frame
    u = normals @ economy.impacts()[0].T
    if economy.statement.kind == "latent":
        u[0] = np.linalg.cholesky(economy.value(frame.initial_covariance)[0]) @ normals[0]
        u[0] += 0 if frame.initial_mean is None else economy.value(frame.initial_mean)[0]
    tails = economy.tails(lambda reading: walk.rows[reading.series][None, walk.depth :, 0, 0])
    with np.errstate(over="ignore", invalid="ignore"):  # a draw from the priors may explode
        return walk.run((np.sqrt(tails) * z)[None], u[None, None], from_the_start=True).values[0, 0]


def _compile(statement: Statement, tensor: Tensor) -> _Compiled:
    found = set(ancestors([tensor]))
    named = {name: x for name, x in statement.variables.items() if x in found}
    symbols = [x for x in statement.symbols if x in found]
    variables = [pt.tensor(shape=(None, 1, *x.type.shape), dtype=x.dtype) for x in named.values()]
    rows = [pt.tensor(shape=(None, None, *x.type.shape), dtype=x.dtype) for x in symbols]
    batch = Batch(dict(zip([*named.values(), *symbols], [*variables, *rows], strict=True)))
    function, held = bind([batch(tensor)], rows)
    return _Compiled(
        list(named), Program(held, variables), [statement.symbols[x] for x in symbols], function
    )

"""A model's equations for one period, as a graph of named variables. All else derives from this.

y_t = mean + B0⁻¹ ε_t,   or in structural form   B0 y_t = mean + ε_t
ε_t = exp(log variance / 2) e_t,   e_t = √λ_t × standard normal
h_t = uncertainty + N(0, Σ_h),   but a latent h starts from N(initial mean, initial covariance)

B0 may change from period to period, and h's equation may read this period's e.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, reduce
from operator import add
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
import pytensor.tensor as pt
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.traversal import ancestors

from custom_steps.glue.graph import Tensor
from custom_steps.glue.supports import states_of
from custom_steps.graphs.batching import Batch
from custom_steps.kernels import Array
from svm_zoo.model import terms as algebra
from svm_zoo.model.guards import guarded
from svm_zoo.model.laws import HELD
from svm_zoo.model.now import (
    EQUATIONS,
    LOG_VARIANCE,
    MEAN,
    UNCERTAINTY,
    E,
    H,
    Now,
    Reading,
    Series,
    Y,
    static_shape,
)
from svm_zoo.model.terms import Common, Lags, Term

Kind = Literal["latent", "observed", "none"]


class Scales(NamedTuple):
    """Shocks with a scale λ in each period, which those in one group share."""

    log_scale: Tensor  # (n,): this period's log λ
    groups: Array
    parameters: tuple[Tensor, ...]
    log_density: Callable[..., Array]  # as ``Tails.log_density``


class Ties(Protocol):
    """Of y's missing values (T, n), only some are ``free``, and the rest follow from those."""

    free: Array

    def completed(self, free: Tensor) -> Tensor:
        """All the missing values."""


class Frame(NamedTuple):
    """What the three equations stand in. None is a part that the model lacks."""

    B0: Tensor = None
    Sigma_h: Tensor = None
    initial_covariance: Tensor = None
    y_before: Tensor = None
    h_before: Tensor = None
    initial_mean: Tensor = None
    tails: Scales | None = None


class Piece(NamedTuple):
    """What one part puts in a statement. For an equation, a function of ``now`` lists its terms."""

    terms: Mapping[str, Callable[[Now], list[Tensor]]] = {}
    frame: Frame = Frame()
    tails: Callable[[Now], Scales] | None = None
    series: Mapping[str, Series] = {}  # that a later piece reads
    ties: Ties | None = None
    upper: Array | None = None  # (T, n): what y's missing values lie below
    author: str = ""  # the name of a user's function
    matrices: Mapping[str, Callable[[Now], Tensor]] = {}  # more of the frame, by its fields


@dataclass(eq=False, repr=False)
class Statement:
    """Its tensors are functions of the ``variables`` and the ``symbols`` alone."""

    n: int
    K: int
    structural: bool
    kind: Kind
    variables: dict[str, Tensor]  # by their names in the model
    symbols: dict[Tensor, Reading]
    written: dict[str, list[tuple[str, Tensor]]]  # each equation's summands, with their authors
    series: dict[str, Series]
    frame: Frame
    states: dict[str, range]  # of its discrete variables, where they are known
    impact_author: str = ""  # of a B0 that is a function of the period
    dims: dict[str, tuple[str, ...]] = field(default_factory=dict)
    priors: dict[str, str] = field(default_factory=dict)  # of a user's variables, in words
    rebuild: Callable[[Any], Any] | None = None  # a user's model, from another table

    def __repr__(self) -> str:
        return "equations"

    def __deepcopy__(self, _: Any) -> "Statement":
        return self

    def __getstate__(self) -> dict[str, Any]:
        """Without a user's functions, which may not pickle."""
        return {k: x for k, x in vars(self).items() if k not in ("programs", "rebuild")}

    @cached_property
    def programs(self) -> dict[Any, Any]:
        """A cache for whoever evaluates its tensors."""
        return {}

    def rows(self, equation: str) -> int:
        return self.K if equation == UNCERTAINTY else self.n

    @cached_property
    def summands(self) -> dict[str, list[tuple[str, Tensor]]]:
        """What was ``written``, as it is evaluated."""
        return {
            name: [(author, self._guarded(x, author)) for author, x in parts]
            for name, parts in self.written.items()
        }

    @cached_property
    def impact(self) -> Tensor:
        """B0, as it is evaluated."""
        return self._guarded(self.frame.B0, self.impact_author)

    @cached_property
    def impact_varies(self) -> bool:
        return bool(algebra.reads(self.impact, self.symbols))

    def _guarded(self, tensor: Tensor, author: str) -> Tensor:
        states = {self.variables[name]: x for name, x in self.states.items()}
        return guarded(tensor, author, states) if author else tensor

    @cached_property
    def terms(self) -> dict[str, list[Term]]:
        return {
            name: [
                term
                for author, x in parts
                for term in algebra.split(x, self.rows(name), self.symbols, author)
            ]
            for name, parts in self.summands.items()
        }

    @cached_property
    def totals(self) -> dict[str, Tensor]:
        zeros = {name: pt.as_tensor(np.zeros(self.rows(name))) for name in EQUATIONS}
        return {
            name: reduce(add, [term.value for term in self.terms[name]] or [x])
            for name, x in zeros.items()
        }

    @cached_property
    def lags(self) -> dict[tuple[str, str], Lags]:
        """By equation and series: B, A, Φ and Ψ, and the loadings and the leverage."""
        first = {(MEAN, Y): 1, (MEAN, H): 0, (UNCERTAINTY, H): 1, (UNCERTAINTY, Y): 1}
        first |= {(UNCERTAINTY, E): 0, (LOG_VARIANCE, H): 0}
        return {
            (name, series): algebra.lags_of(
                self.terms[name],
                series,
                lag,
                (self.rows(name), self.K if series == H else self.n),
                self.symbols,
                or_exp=(name, series) == (MEAN, H),
            )
            for (name, series), lag in first.items()
        }

    @cached_property
    def common(self) -> Common | None:
        """None too where several terms load on h, as a global one's and a country's do."""
        found = (algebra.common_of(term, self.symbols) for term in self.terms[LOG_VARIANCE])
        common = next(filter(None, found), None)
        loadings = self.lags[LOG_VARIANCE, H]
        is_one_of_several = common and common.term in loadings.terms and len(loadings.terms) > 1
        return None if is_one_of_several and loadings.coefficients.type.shape[0] == 1 else common

    def nonlinear(self, equation: str, series: str) -> list[Term]:
        """The terms that read a series, and are not among its ``lags``."""
        closed = self.lags[equation, series].terms if (equation, series) in self.lags else []
        return [x for x in self.terms[equation] if x.uses(series) and x not in closed]

    @cached_property
    def has_closed_dynamics(self) -> bool:
        """Whether the means of y and h are linear in y, e and h or exp(h), with fixed slopes."""
        is_open = any(self.nonlinear(name, x) for name in (MEAN, UNCERTAINTY) for x in (Y, H, E))
        return not (is_open or self.impact_varies)

    @property
    def has_instant_leverage(self) -> bool:
        """Whether h's equation reads this period's shocks."""
        return any(Reading(E) in term.reads for term in self.terms[UNCERTAINTY])

    @cached_property
    def is_linear(self) -> bool:
        return self.has_closed_dynamics and not self.lags[MEAN, H].exponential

    def uses(self, equation: str, series: str) -> bool:
        return any(term.uses(series) for term in self.terms[equation])

    def moves(self, series: str) -> bool:
        """Whether the equations read a path of this name that is not the same in every period."""
        law = self.series[series].law if series in self.series else HELD
        return law is None or law.draw is not HELD.draw

    @property
    def has_users_terms(self) -> bool:
        return any(author for each in self.written.values() for author, _ in each)

    def longest_lag(self, *series: str) -> int:
        return max(
            (x.lag for x in self.symbols.values() if not series or x.series in series), default=0
        )

    def names_in(self, *tensors: Tensor) -> list[str]:
        found = set(ancestors(tensors))
        return [name for name, x in self.variables.items() if x in found]

    @cached_property
    def read_whole(self) -> list[str]:
        """The variables that the equations hold themselves, and not through a series' rows."""
        frame = (x for x in self.frame[:-1] if x is not None)
        return self.names_in(*self.totals.values(), *frame)

    @cached_property
    def inputs(self) -> list[str]:
        """The variables that the density needs. Others belong only to the laws of paths."""
        paths = [x for series in self.series.values() for x in series[:2]]
        tails = [self.frame.tails.log_scale] if self.frame.tails else []
        needed = *self.totals.values(), *paths, *self.frame[:-1], *tails
        return self.names_in(*(x for x in needed if x is not None))


def state(
    now: Now, pieces: Iterable[Piece], named: Mapping[str, Tensor], *, structural: bool, kind: Kind
) -> Statement:
    """Call the pieces' functions, and cut what they return loose from the ``named`` variables.

    Both ``pieces`` and ``named`` may grow as the functions are called.
    """
    written: dict[str, list[tuple[str, Tensor]]] = {name: [] for name in EQUATIONS}
    frame = Frame()
    impact_author = ""
    n = now._widths[Y]
    K = now._widths[H]
    for piece in pieces:
        now._series |= piece.series
        for name, function in piece.terms.items():
            now._equation = name
            written[name] += [(piece.author, x) for x in function(now)]
        given = piece.frame._replace(tails=piece.tails(now)) if piece.tails else piece.frame
        for name, matrix in piece.matrices.items():
            now._equation = name
            given = given._replace(**{name: matrix(now)})
            impact_author = piece.author if name == "B0" else impact_author
        frame = Frame(*(old if new is None else new for old, new in zip(frame, given, strict=True)))
    frame = frame._replace(B0=pt.as_tensor(np.eye(n) if frame.B0 is None else frame.B0))
    frame = _before_the_sample(now, frame)
    nest = written, now._series, frame
    tensors = list(_tensors(nest))
    names = {x: name for name, x in named.items()}
    found = set(ancestors(tensors, blockers=names))
    variables = {
        name: pt.tensor(name, shape=static_shape(x), dtype=x.dtype)
        for name, x in named.items()
        if x in found
    }
    # Such as the length of a dim.
    unnamed = {
        x: pt.constant(x.get_value())
        for x in found
        if isinstance(x, SharedVariable) and x not in names
    }
    loose = Batch(unnamed | {named[name]: x for name, x in variables.items()})
    written, series, frame = _mapped(nest, loose)
    symbols = {x: reading for reading, x in now._symbols.items() if x in found}
    supports = {name: states_of(named[name]) for name in variables}
    states = {name: support for name, support in supports.items() if support}
    return Statement(
        n, K, structural, kind, variables, symbols, written, series, frame, states, impact_author
    )


def _before_the_sample(now: Now, frame: Frame) -> Frame:
    """A user's path is then at its first row, and a latent h at its first mean."""

    def repeated(row: Tensor, series: str) -> Tensor:
        lags = max((x.lag for x in now._symbols if x.series == series), default=0)
        return pt.stack([row] * lags) if lags else None

    for name in set(now._paths.values()):
        path = now._series[name]
        now._series[name] = path._replace(before=repeated(path.values[0], name))
    if frame.initial_mean is None:
        return frame
    return frame._replace(h_before=repeated(frame.initial_mean, H))


def _tensors(nest: Any) -> Iterable[Tensor]:
    if isinstance(nest, pt.TensorVariable):
        yield nest
    elif isinstance(nest, tuple | list | dict):
        for item in nest.values() if isinstance(nest, dict) else nest:
            yield from _tensors(item)


def _mapped(nest: Any, function: Callable[[Tensor], Tensor]) -> Any:
    if isinstance(nest, dict):
        return {key: _mapped(x, function) for key, x in nest.items()}
    if hasattr(nest, "_fields"):
        return type(nest)(*(_mapped(x, function) for x in nest))
    if isinstance(nest, tuple | list):
        return type(nest)(_mapped(x, function) for x in nest)
    return function(nest) if isinstance(nest, pt.TensorVariable) else nest

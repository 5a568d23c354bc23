"""The step for the level of log volatilities."""

from collections.abc import Sequence

import numpy as np
import pymc as pm

from custom_steps.base import KernelStep, Move, Values
from custom_steps.graph import Model, Point, Tensor
from custom_steps.kernels import Array
from custom_steps.kernels.levels import Levels, Normal, Position, draw_levels
from custom_steps.kernels.path_likelihood import Shocks
from custom_steps.kernels.path_prior import PathPrior
from custom_steps.priors import ar1_law, join, normal, placed_normals, split, start_pull


def read_levels(
    c: Tensor | None,
    eta: Tensor,
    Phi: Sequence[Tensor],
    shocks: Shocks,
    prior: PathPrior,
    model: Model,
) -> Levels:
    m_mean, m_sd = normal(ar1_law(eta, model).m, model)
    c_prior = None if c is None else Normal(*normal(c, model))
    Phi_prior = placed_normals(Phi, prior.Phi, model)
    return Levels(shocks, prior, Phi_prior, m_mean, m_sd, start_pull(eta, model), c_prior)


def with_c(given: Levels, values: Values) -> Values:
    """A step lists c first, if it moves it."""
    return values if given.c_prior else [np.zeros_like(given.m_mean), *values]


def without_held_c(given: Levels, values: Sequence[Tensor]) -> Sequence[Tensor]:
    return values if given.c_prior else values[1:]


class LevelShift(KernelStep):
    """MH for the level of h with Φ integrated out, which m, η and any c offset; then a draw of Φ.

    ``shocks.offset`` is the whole log variance, ``shocks.residual`` still holds ``c``, and ``Phi``
    lists the variables in ``prior.Phi``. Set ``together`` if shocks switch between blocks.
    """

    name = "level_shift"
    statistics = ("accepted",)
    explores = False

    def __init__(
        self,
        c: Tensor | None,
        h: Tensor,
        eta: Tensor,
        Phi: Sequence[Tensor],
        *,
        shocks: Shocks,
        prior: PathPrior,
        together: bool,
        model: Model = None,
    ) -> None:
        model, self.together = pm.modelcontext(model), together
        given = read_levels(c, eta, Phi, shocks, prior, model)
        variables = without_held_c(given, [c, h, ar1_law(eta, model).m, eta, *Phi])
        super().__init__(variables, given, model, label="level")

    def move(self, given: Levels, *values: Array) -> Move:
        at = Position(*with_c(given, values)[:3])
        at, phi, accepted = draw_levels(given, at, self.together, self.rng)
        return _follow(given, at, phi, values), {"accepted": accepted}

    def _log_target(self, given: Levels, *values: Array) -> float:
        c, h, m, _, *Phi = with_c(given, values)
        start = float(given.pull.log_densities(m).sum())
        return start + given.log_density(Position(c, h, m), join(Phi), given.shocks.offset)

    def _nearby(self, point: Point, rng: np.random.Generator) -> Point:
        given, values = self._read(point)
        c, h, m, _, *Phi = with_c(given, values)
        shift = np.ones(h.shape[1]) * rng.normal(size=1 if self.together else h.shape[1])
        m_change = given.shocks.loadings[given.shocks.group[0]] @ shift
        at = given.shifted(Position(c, h, m), shift, m_change)
        return self._write(point, _follow(given, at, 0.9 * join(Phi), values))


def _follow(given: Levels, at: Position, phi: Array, values: Values) -> Values:
    _, _, m, eta, *Phi = with_c(given, values)
    moved = [*at, eta + (at.m - m), *split(phi, [value.shape for value in Phi])]
    return without_held_c(given, moved)

"""The step for the level of log volatilities."""

from collections.abc import Sequence

import numpy as np
import pymc as pm

from custom_steps.base import KernelStep, Move, Values
from custom_steps.distributions import StationaryAR1
from custom_steps.graph import Model, Point, Tensor, prior_parameters
from custom_steps.kernels import Array
from custom_steps.kernels.levels import Levels, Position, draw_levels
from custom_steps.kernels.path_likelihood import Shocks
from custom_steps.kernels.path_prior import PathPrior
from custom_steps.priors import full_parameters, join, placed_normals, split


def read_levels(
    m: Tensor, c: Tensor, Phi: Sequence[Tensor], shocks: Shocks, prior: PathPrior, model: Model
) -> Levels:
    normals = (*full_parameters(m, pm.Normal, model), *full_parameters(c, pm.Normal, model))
    return Levels(shocks, prior, placed_normals(Phi, prior.Phi, model), *normals)


class LevelShift(KernelStep):
    """MH for the level of h with Φ integrated out, which c, m and η offset; then a draw of Φ.

    ``shocks.offset`` is the whole log variance, ``shocks.residual`` still holds ``c``, and ``Phi``
    lists the variables in ``prior.Phi``. Set ``together`` if shocks switch between blocks.
    """

    name = "level_shift"
    statistics = ("accepted",)
    explores = False

    def __init__(
        self,
        h: Tensor,
        c: Tensor,
        eta: Tensor,
        Phi: Sequence[Tensor],
        *,
        shocks: Shocks,
        prior: PathPrior,
        together: bool,
        model: Model = None,
    ) -> None:
        model, self.together = pm.modelcontext(model), together
        m = prior_parameters(eta, StationaryAR1, model)[1]
        given = read_levels(m, c, Phi, shocks, prior, model)
        super().__init__([h, c, m, eta, *Phi], given, model, label="level")

    def move(self, given: Levels, *values: Array) -> Move:
        at, phi, accepted = draw_levels(given, Position(*values[:3]), self.together, self.rng)
        return self._follow(at, phi, values), {"accepted": accepted}

    def _follow(self, at: Position, phi: Array, values: Values) -> Values:
        _, _, m, eta, *Phi = values
        return [*at, eta + (at.m - m), *split(phi, [value.shape for value in Phi])]

    def _log_target(self, given: Levels, *values: Array) -> float:
        return given.log_density(Position(*values[:3]), join(values[4:]), given.shocks.offset)

    def _nearby(self, point: Point, rng: np.random.Generator) -> Point:
        given, values = self._read(point)
        shift = np.ones(values[0].shape[1]) * rng.normal(
            size=1 if self.together else values[0].shape[1]
        )
        m_change = given.shocks.loadings[given.shocks.group[0]] @ shift
        at = given.shifted(Position(*values[:3]), shift, m_change)
        return self._write(point, self._follow(at, 0.9 * join(values[4:]), values))

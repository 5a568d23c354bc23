"""The steps for the level of log volatilities."""

from collections.abc import Sequence

import numpy as np
import pymc as pm

from custom_steps.glue.base import KernelStep, Move, Values
from custom_steps.glue.graph import Model, Point, Tensor
from custom_steps.glue.priors import ar1_law, join, normal, placed_normals, split, start_pull
from custom_steps.glue.reference import reference
from custom_steps.graphs.program import bind
from custom_steps.kernels import Array
from custom_steps.kernels.coefficients.regression import Regression
from custom_steps.kernels.numerics.random_walk import learning_rate
from custom_steps.kernels.paths.levels import LevelPosterior, Normal, Position, draw_levels
from custom_steps.kernels.paths.open_levels import OpenLevels, draw_open_levels
from custom_steps.kernels.paths.path_likelihood import Shocks
from custom_steps.kernels.paths.path_prior import PathPrior

_FIRST_STEP = 0.2
_LARGEST_STEP = 2.0
_TARGET_ACCEPTANCE = 0.35


def read_levels(
    c: Tensor | None,
    eta: Tensor,
    Phi: Sequence[Tensor],
    shocks: Shocks,
    prior: PathPrior,
    model: Model,
) -> LevelPosterior:
    m_mean, m_sd = normal(ar1_law(eta, model).m, model)
    c_prior = None if c is None else Normal(*normal(c, model))
    Phi_prior = placed_normals(Phi, prior.Phi, model)
    return LevelPosterior(shocks, prior, Phi_prior, m_mean, m_sd, start_pull(eta, model), c_prior)


def with_c(given: LevelPosterior, values: Values) -> Values:
    """A step lists c first, if it moves it."""
    return values if given.c_prior else [np.zeros_like(given.m_mean), *values]


def without_absent_c(given: LevelPosterior, values: Sequence[Tensor]) -> Sequence[Tensor]:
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
        model = pm.modelcontext(model)
        self.together = together
        given = read_levels(c, eta, Phi, shocks, prior, model)
        variables = without_absent_c(given, [c, h, ar1_law(eta, model).m, eta, *Phi])
        super().__init__(variables, given, model, label="level")

    def move(self, given: LevelPosterior, *values: Array) -> Move:
        at = Position(*with_c(given, values)[:3])
        at, phi, accepted = draw_levels(given, at, self.together, self.rng)
        return _follow(given, at, phi, values), {"accepted": accepted}

    def _log_target(self, given: LevelPosterior, *values: Array) -> float:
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


class OpenLevelShift(KernelStep):
    """``LevelShift`` for any mean in h, with the mean's ``coefficients`` integrated out.

    ``Theta``, ``y`` and ``X`` are as in ``GaussianCoefficients``, and the last two may depend on h.
    """

    name = "open_level_shift"
    statistics = ("accepted",)
    explores = False

    def __init__(
        self,
        coefficients: Sequence[Tensor],
        h: Tensor,
        eta: Tensor,
        Phi: Sequence[Tensor],
        *,
        Theta: Tensor,
        y: Tensor,
        X: Tensor,
        shocks: Shocks,
        prior: PathPrior,
        together: bool,
        model: Model = None,
    ) -> None:
        model = pm.modelcontext(model)
        self._count = len(Phi)
        K = reference(model).shape(h)[1]
        self._directions = np.ones((1, K)) if together else np.eye(K)
        omega = shocks.offset if shocks.log_scale is None else shocks.offset + shocks.log_scale
        nothing = np.zeros(0)
        given = OpenLevels(
            read_levels(None, eta, Phi, shocks._replace(residual=nothing, A=nothing), prior, model),
            Regression(
                nothing, nothing, shocks.B0, omega, placed_normals(coefficients, Theta, model)
            ),
            bind(model.replace_rvs_by_values([y, X]), [model.rvs_to_values[h]]),
        )
        variables = [h, ar1_law(eta, model).m, eta, *Phi, *coefficients]
        sizes = np.full(len(self._directions), _FIRST_STEP)
        super().__init__(variables, given, model, adaptation=sizes, label="level")

    def move(self, given: OpenLevels, *values: Array) -> Move:
        h, m, eta, *rest = values
        at, phi, theta, rates = draw_open_levels(
            given, Position(0 * m, h, m), self._directions, self.adaptation, self.rng
        )
        if self.tune:
            growth = np.exp(learning_rate(self.sweeps) * (rates - _TARGET_ACCEPTANCE))
            self.adaptation = np.minimum(self.adaptation * growth, _LARGEST_STEP)
        drawn = split(join([phi, theta]), [value.shape for value in rest])
        return [at.h, at.m, eta + (at.m - m), *drawn], {"accepted": rates.mean()}

    def _log_target(self, given: OpenLevels, *values: Array) -> float:
        h, m, _, *rest = values
        return given.log_density(
            Position(0 * m, h, m), join(rest[: self._count]), join(rest[self._count :])
        )

    def _nearby(self, point: Point, rng: np.random.Generator) -> Point:
        given, (h, m, eta, *rest) = self._read(point)
        shift = rng.normal(0, 0.3, len(self._directions)) @ self._directions
        shocks = given.levels.shocks
        change = shocks.loadings[shocks.group[0]] @ shift
        return self._write(point, [h + shift, m - change, eta - change, *(0.9 * x for x in rest)])


def _follow(given: LevelPosterior, at: Position, phi: Array, values: Values) -> Values:
    _, _, m, eta, *Phi = with_c(given, values)
    moved = [*at, eta + (at.m - m), *split(phi, [value.shape for value in Phi])]
    return without_absent_c(given, moved)

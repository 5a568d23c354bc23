"""The move of a threshold with all that would otherwise hold it still."""

from typing import NamedTuple

import numpy as np
import pymc as pm
from scipy import special

from custom_steps.basic.coefficients import GaussianCoefficients
from custom_steps.basic.linear_residuals import GaussianResiduals
from custom_steps.basic.threshold import ThresholdGibbs
from custom_steps.extra.carried_path import Whitening
from custom_steps.glue.base import KernelStep
from custom_steps.glue.graph import Model, Point, Tensor
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference
from custom_steps.graphs.derivatives import as_table
from custom_steps.graphs.program import bind
from custom_steps.kernels import Array
from custom_steps.kernels.numerics.metropolis import accepts
from custom_steps.kernels.numerics.random_walk import averaging_rate
from custom_steps.kernels.paths.carried import PathMap

_ROUNDS = 4
_DECADES = 0.8, 2.2  # by which a walk's steps are below the series' range
_JUMP_SHARE = 0.7
_CELLS = 150  # of delays and ranges of the threshold, among which a jump chooses
_RANGES = 8, 24
_PROFILED_AT = 40, 120  # tuning sweeps
_FLATTENING = 4.0  # a profile is that of one state, so other states' modes look too low in it
_EVEN_SHARE = 0.05


class _Place(NamedTuple):
    """Standard normal coordinates, within the Gaussians that move with the threshold."""

    of_path: Array
    of_impact: Array


class _Tuning(NamedTuple):
    typical: Array  # the mean path while tuning
    profile: Array  # (delays, ranges): log densities


class CollapsedThreshold(KernelStep):
    """MH for a threshold and its delay, with the mean's coefficients integrated out.

    A ``carried`` path (T, K), such as h, and the entries of a B0 that switches keep their places in
    Gaussians that are near their margins. Those are built on the coefficients' mean, were the path
    typical and B0 as it starts. Some proposals are small steps. The rest jump to any delay and
    threshold, more often to those that a profile in tuning found likely.

    The other arguments are the steps that draw the threshold, the coefficients and B0.
    """

    name = "collapsed_threshold"
    statistics = ("accepted",)
    explores = False
    is_generic = True

    def __init__(
        self,
        threshold: ThresholdGibbs,
        coefficients: GaussianCoefficients,
        impact: GaussianResiduals | None = None,
        *,
        carried: tuple[Tensor, Whitening] | None = None,
        model: Model = None,
    ) -> None:
        model = pm.modelcontext(model)
        truth = reference(model)
        start = truth.initial_point
        steps = [threshold, coefficients] if impact is None else [threshold, coefficients, impact]
        variables = [model[name] for step in steps for name in step.variable_names]
        self._path = None
        typical = np.zeros(0)
        if carried is not None:
            path, whitening = carried
            table, _ = as_table(path, model)
            self._tried = Reader(model, bind([whitening.tried(path, table, model)], [table]))
            self._count = whitening.columns
            self._path = model.rvs_to_values[path].name
            typical = start[self._path]
            variables.append(path)

        given = threshold.given(start)
        self._delays = threshold.delays
        ranges = int(np.clip(_CELLS // len(self._delays), *_RANGES))
        breaks = np.clip(given.breaks, given.prior.lower, given.prior.upper)
        self._edges = np.linspace(breaks.min(), breaks.max(), ranges + 1)
        tuning = _Tuning(typical, np.zeros((len(self._delays), ranges)))
        super().__init__(variables, (), model, adaptation=tuning, label="regimes")
        self._coefficients = coefficients
        self._impact = impact
        self._start = {x.name: start[x.name] for x in (impact.vars if impact else ())}
        self._density = Reader(model, truth.log_density)

    def _advance(self, point: Point) -> tuple[Point, dict[str, float]]:
        if self.tune and self._path is not None:
            typical = self.adaptation.typical
            rate = averaging_rate(self.sweeps // self.period)
            typical = typical + rate * (point[self._path] - typical)
            self.adaptation = self.adaptation._replace(typical=typical)
        point, place, current = self._completed(point, None)
        if self.tune and self.sweeps in _PROFILED_AT:
            self._profile(point, place, current)
        accepted = 0.0
        for _ in range(_ROUNDS):
            propose = self._jumped if self.rng.random() < _JUMP_SHARE else self._walked
            with np.errstate(all="ignore"):  # a proposal outside the support is rejected
                other, log_odds = propose(point)
                if not np.isfinite(log_odds + self._density(other)):
                    continue
                other, _, proposed = self._completed(other, place)
            if accepts(proposed - current + log_odds, self.rng):
                point = other
                current = proposed
                accepted += 1 / _ROUNDS
        return point, {"accepted": accepted}

    def _completed(self, point: Point, place: _Place | None) -> tuple[Point, _Place, float]:
        """With the path and B0 at this place, or where they are, and the coefficients drawn anew.

        The last result is the log density of the threshold and the place, without the coefficients.
        """
        guide = point | self._start
        if self._path is not None:
            guide[self._path] = self.adaptation.typical
        if self._path is not None or self._impact is not None:
            guide = self._coefficients.peak(guide)[0]
        of_path, of_impact = place or (np.zeros(0), np.zeros(0))
        log_volume = 0.0
        if self._impact is not None:
            gaussian = self._impact.conditional(guide)
            if place is None:
                of_impact = gaussian.whiten(self._impact.vector(point))
            point = self._impact.placed(point, gaussian.colour(of_impact))
            guide = self._impact.placed(guide, gaussian.mean)
            log_volume -= gaussian.log_determinant()
        if self._path is not None:
            typical = self.adaptation.typical
            carrying = PathMap.of(self._tried(guide)(typical)[0], self._count, typical)
            if place is None:
                of_path = carrying.whiten(point[self._path])
            point = point | {self._path: carrying.colour(of_path)}
            log_volume += carrying.log_jacobian()
        gaussian, values = self._coefficients.conditional(point)
        normals = self.rng.standard_normal(len(values))
        point = self._coefficients.placed(point, gaussian.colour(normals))
        log_volume += float(normals @ normals) / 2 - gaussian.log_determinant()
        return point, _Place(of_path, of_impact), float(self._density(point) + log_volume)

    def _walked(self, point: Point) -> tuple[Point, float]:
        size = np.ptp(self._edges) * 10 ** -self.rng.uniform(*_DECADES)
        threshold, delay = self._position(point)
        return self._at(point, threshold + size * self.rng.standard_normal(), delay), 0.0

    def _jumped(self, point: Point) -> tuple[Point, float]:
        """And the log odds of the way back."""
        chances = special.softmax(self.adaptation.profile / _FLATTENING)
        chances = (1 - _EVEN_SHARE) * chances + _EVEN_SHARE / chances.size
        threshold, delay = self._position(point)
        if not self._edges[0] < threshold < self._edges[-1]:
            return point, -np.inf
        back = chances[delay, np.searchsorted(self._edges, threshold) - 1]
        delay, cell = divmod(self.rng.choice(chances.size, p=chances.ravel()), chances.shape[1])
        threshold = self.rng.uniform(*self._edges[cell : cell + 2])
        return self._at(point, threshold, delay), float(np.log(back / chances[delay, cell]))

    def _profile(self, point: Point, place: _Place, current: float) -> None:
        profile = np.empty_like(self.adaptation.profile)
        middles = (self._edges[1:] + self._edges[:-1]) / 2
        for delay, cell in np.ndindex(profile.shape):
            with np.errstate(all="ignore"):
                found = self._completed(self._at(point, middles[cell], delay), place)[2]
            profile[delay, cell] = found - current if np.isfinite(found) else -np.inf
        if self.sweeps > _PROFILED_AT[0]:
            profile = np.maximum(profile - profile.max(), self.adaptation.profile)
        if np.isfinite(profile.max()):
            self.adaptation = self.adaptation._replace(profile=profile - profile.max())

    def _position(self, point: Point) -> tuple[float, int]:
        """The threshold, and which of the delays."""
        threshold, *others = self._read(point)[1]
        delay = others[0] - self._delays[0] if len(self._delays) > 1 else 0
        return float(threshold), int(delay)

    def _at(self, point: Point, threshold: float, delay: int) -> Point:
        point = self._writers[0](point, np.array(threshold))
        return self._writers[1](point, self._delays[delay]) if len(self._delays) > 1 else point

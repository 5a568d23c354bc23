"""The move of a threshold with its regimes' coefficients, which would otherwise hold it still."""

from typing import NamedTuple

import numpy as np
import pymc as pm

from custom_steps.basic.coefficients import GaussianCoefficients
from custom_steps.basic.linear_residuals import GaussianResiduals
from custom_steps.basic.threshold import ThresholdGibbs
from custom_steps.glue.base import KernelStep
from custom_steps.glue.graph import Model, Point
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference
from custom_steps.kernels import Array
from custom_steps.kernels.numerics.dense import DenseGaussian
from custom_steps.kernels.numerics.metropolis import accepts

_ROUNDS = 3
_DECADES = 2.5  # by which the smallest change of a threshold is below its series' range
_DELAY_SHARE = 0.3


class _Place(NamedTuple):
    """Standard normal coordinates, within the Gaussians that move with the threshold."""

    of_impact: Array
    of_coefficients: Array


class CollapsedThreshold(KernelStep):
    """MH for a threshold and its delay, with the mean's coefficients integrated out.

    Those keep their place in their exact conditional, as a path does in ``CarriedPath``. The
    entries of a B0 that switches keep theirs in a Gaussian that is near their margin: that given
    the coefficients at their mean, were B0 as it starts. The threshold's steps are of every size,
    from a few observations to the whole range of its series.

    The arguments are the steps that draw each of the three.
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
        model: Model = None,
    ) -> None:
        model = pm.modelcontext(model)
        truth = reference(model)
        steps = [threshold, coefficients] if impact is None else [threshold, coefficients, impact]
        variables = [model[name] for step in steps for name in step.variable_names]
        super().__init__(variables, (), model, label="regimes")
        self._range = float(np.ptp(threshold.given(truth.initial_point).breaks))
        self._delays = threshold.delays
        self._coefficients = coefficients
        self._impact = impact
        self._start = {x.name: truth.initial_point[x.name] for x in (impact.vars if impact else ())}
        self._density = Reader(model, truth.log_density)

    def _is_due(self) -> bool:
        """Always while tuning, when a chain must find its way from a poor threshold."""
        return self.tune or super()._is_due()

    def _advance(self, point: Point) -> tuple[Point, dict[str, float]]:
        of_impact = np.zeros(0)
        log_volume = 0.0
        if self._impact is not None:
            gaussian = self._margin(point, self._impact)
            of_impact = gaussian.whiten(self._impact.conditional(point)[1])
            log_volume = -gaussian.log_determinant()
        # The coefficients' Gaussian is exact, so they are drawn afresh.
        gaussian, values = self._coefficients.conditional(point)
        place = _Place(of_impact, self.rng.standard_normal(len(values)))
        point = self._coefficients.placed(point, gaussian.colour(place.of_coefficients))
        current = self._density(point) + log_volume - gaussian.log_determinant()

        accepted = 0.0
        for _ in range(_ROUNDS):
            with np.errstate(all="ignore"):  # a proposal outside the support is rejected
                other = self._proposed(point)
                if not np.isfinite(self._density(other)):
                    continue
            other, proposed = self._completed(other, place)
            if accepts(proposed - current, self.rng):
                point = other
                current = proposed
                accepted += 1 / _ROUNDS
        return point, {"accepted": accepted}

    def _proposed(self, point: Point) -> Point:
        threshold, *others = self._read(point)[1]
        size = self._range / 2 * 10 ** -self.rng.uniform(0, _DECADES)
        point = self._writers[0](point, threshold + size * self.rng.standard_normal())
        if len(self._delays) > 1 and self.rng.random() < _DELAY_SHARE:
            jump = self.rng.choice([-1, 1]) * self.rng.geometric(0.5)
            position = (others[0] - self._delays[0] + jump) % len(self._delays)
            point = self._writers[1](point, self._delays[position])
        return point

    def _completed(self, point: Point, place: _Place) -> tuple[Point, float]:
        """With B0 and the coefficients at this place, and the log density in those coordinates."""
        log_volume = 0.0
        if self._impact is not None:
            gaussian = self._margin(point, self._impact)
            point = self._impact.placed(point, gaussian.colour(place.of_impact))
            log_volume = -gaussian.log_determinant()
        gaussian, _ = self._coefficients.conditional(point)
        point = self._coefficients.placed(point, gaussian.colour(place.of_coefficients))
        return point, float(self._density(point) + log_volume - gaussian.log_determinant())

    def _margin(self, point: Point, impact: GaussianResiduals) -> DenseGaussian:
        return impact.conditional(self._coefficients.peak(point | self._start)[0])[0]

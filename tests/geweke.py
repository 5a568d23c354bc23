"""Joint-distribution tests (Geweke 2004), from independent replicates.

Each replicate draws parameters and data from the model's own prior predictive, so the parameters
are an exact draw from their posterior. A correct step leaves them so: no statistic of parameters
and data may then drift. Comparing each statistic before and after, within a replicate, needs no
estimate of autocorrelation, and tests a step alone as well as a whole sweep.
"""

import warnings
from dataclasses import replace

import numpy as np
import pymc as pm

import svm_zoo as sz
from custom_steps.glue.base import PointWriter
from custom_steps.glue.compat import seed_step
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference
from custom_steps.glue.supports import upper_bounds
from svm_zoo.model.joint import find_equations
from svm_zoo.model.record import AGGREGATES, WEIGHTS
from tests import small

# Short samples under these priors keep most simulated economies finite, and every term of the
# density, the priors and the first periods included, large enough to matter.
PRIORS = sz.Priors(
    intercept_variance=1,
    own_lag_mean=0.2,
    own_lag_variance=0.04,
    cross_lag_variance=0.02,
    lag_decay=2,
    in_mean_variance=0.3,
    impact_slab=0.7,
    persistence_mean=0.4,
    persistence_variance=0.04,
    feedback_sd=0.02,
    uncertainty_extra_dof=8,
    uncertainty_scale=2,
    initial_uncertainty_variance=1,
    level_mean=-0.3,
    level_variance=0.5,
    initial_idiosyncratic_mean=0.6,
    initial_idiosyncratic_variance=0.7,
    idiosyncratic_persistence_mean=0.5,
    idiosyncratic_scale=1,
    stay_weight=3,
    tail_shape=10,
    tail_rate=2,
    outlier_weight=2,
    regular_weight=18,
)
ONE_MODE = replace(PRIORS, persistence_variance=0.01, in_mean_variance=0.05)
TUNE = 100


class Replicates:
    def __init__(self, variant, count, rows=12):
        """``variant`` is a name in ``small.EVERY``, or a model."""
        is_name = isinstance(variant, str)
        self.model = model = (
            small.with_priors(variant, small.table(18 if variant == "aggregates" else rows), PRIORS)
            if is_name
            else variant
        )
        variables = [*model.free_RVs, *model.observed_RVs]
        with warnings.catch_warnings(action="ignore"):
            drawn = pm.draw(variables, count, random_seed=1, mode="FAST_COMPILE")
        values, data = drawn[: len(model.free_RVs)], drawn[len(model.free_RVs) :]
        # A few economies explode. Choosing by the data alone leaves each posterior as it is.
        tame = np.all([np.abs(x).reshape(count, -1).max(axis=1) < 100 for x in data], axis=0)
        # So does choosing those whose censored values are below their bounds.
        for variable, draws in zip(model.free_RVs, values, strict=True):
            tame &= (draws <= upper_bounds(variable, model)).reshape(count, -1).all(axis=1)
        values = [draws[tame] for draws in values]
        self.data = list(zip(*(draws[tame] for draws in data), strict=True))
        self.points = [reference(model).initial_point] * len(self.data)
        for variable, draws in zip(model.free_RVs, values, strict=True):
            write = PointWriter(model, variable)
            self.points = [write(p, x) for p, x in zip(self.points, draws, strict=True)]
        # Untuned proposals are too timid to show a bug. The replicate that tunes them is not used.
        self._tuning_point, self._tuning_data = self.points.pop(), self.data[-1]
        self.data = self.data[:-1]
        e = find_equations(model)
        watched = e.e, e.innovations(), e.B0
        self._watched = Reader(model, (*watched, tuple(model.logp(sum=False, jacobian=False))))
        self._before = [self._statistics(point, y) for point, y in self._cases()]

    def drift(self, step, repeats):
        """The statistic that drifts most, and by how many standard errors."""
        for each in getattr(step, "methods", [step]):
            each._is_due = lambda: True  # or some would sit most of the repeats out
        seed_step(step, np.random.default_rng(2), TUNE, repeats)
        self._observe(self._tuning_data)
        point = self._tuning_point
        for _ in range(TUNE):
            point, _ = step.step(point)
        step.stop_tuning()
        changes, overflows = [], 0
        for (point, y), before in zip(self._cases(), self._before, strict=True):
            try:
                for _ in range(repeats):
                    point, _ = step.step(point)
            except ValueError as error:  # an explosive h, such as -40, is beyond floating point
                if not isinstance(error.__cause__, np.linalg.LinAlgError):
                    raise
                overflows += 1
            after = self._statistics(point, y)
            changes.append([after[name] - before[name] for name in before])
        changes = np.array(changes)
        assert overflows < len(changes) / 100, "the step fails on ordinary economies"
        assert np.abs(changes).max() > 1e-3, "the step moved nothing"
        scores = np.abs(changes.mean(0)) / (changes.std(0) / np.sqrt(len(changes)) + 1e-9)
        return float(scores.max()), list(self._before[0])[scores.argmax()]

    def _cases(self):
        for point, y in zip(self.points, self.data, strict=True):
            self._observe(y)
            yield point, y[-1]

    def _observe(self, data):
        for variable, values in zip(self.model.observed_RVs, data, strict=True):
            held = self.model.rvs_to_values[variable]
            held.set_value(np.where(np.isnan(held.get_value()), np.nan, values))
        if AGGREGATES in self.model.named_vars:
            held, weights = self.model[AGGREGATES], self.model[WEIGHTS].get_value()
            sums = sum(np.roll(data[-1], lag, 0) * x for lag, x in enumerate(weights.T))
            held.set_value(np.where(np.isnan(held.get_value()), np.nan, sums))

    def _statistics(self, point, y):
        shocks, innovations, B0, terms = self._watched(point)
        found = {
            f"logp of {rv.name}": x.sum() for rv, x in zip(self.model.basic_RVs, terms, strict=True)
        }
        found["log det B0"] = np.linalg.slogdet(B0)[1].mean()
        found["shock correlation"] = (np.triu(shocks.T @ shocks, 1) ** 2).sum() / len(y)
        for name, x in {**point, "shocks": shocks, "innovations": innovations}.items():
            x = np.ravel(x).astype(float)
            found |= {f"{name} mean": x.mean(), f"{name} square": (x**2).mean()}
            found |= {
                f"{name} first": x[0],
                f"{name} last": x[-1],
                f"{name} first square": x[0] ** 2,
            }
        # The horseshoe has heavy tails, which would slow the central limit theorem.
        return {name: np.arcsinh(value) for name, value in found.items()}

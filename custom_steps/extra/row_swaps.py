"""The step that lets two shocks trade places in B0."""

from collections.abc import Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from custom_steps.glue.base import KernelStep, Move, Values
from custom_steps.glue.graph import Model, Point, Tensor, prior_parameters
from custom_steps.glue.priors import ar1_law, normal, start_pull
from custom_steps.kernels import Array
from custom_steps.kernels.impact.row_swaps import RowPriors, Rows, draw_swaps

# Factors on the period of swaps.
_SLOWING = 1.06
_LONGEST_REST = 8.0


class RowSwaps(KernelStep):
    """MH swaps of two rows of a free B0, each with its η and, if it has one, its classification.

    ``b`` holds B0's entries off the diagonal, row by row. ``block`` (n,) is −1 for the unclassified
    shocks, and ``carried`` lists their variables, each with the axis that runs over them.
    ``followers`` lists other variables whose last axis runs over all the shocks.
    """

    name = "row_swaps"
    explores = False
    statistics = ("accepted",)

    def __init__(
        self,
        b: Tensor,
        lam: Tensor,
        eta: Tensor,
        *,
        tau: Tensor,
        slab: Tensor,
        block: Array,
        carried: Sequence[tuple[Tensor, int]],
        followers: Sequence[Tensor] = (),
        model: Model = None,
    ) -> None:
        model = pm.modelcontext(model)
        m, rho, sigma2, _ = ar1_law(eta, model)
        local_scale = pt.max(prior_parameters(lam, pm.HalfCauchy, model)[-1])
        m_mean, m_sd = normal(m, model)
        given = RowPriors(slab, tau, local_scale, m_mean, m_sd, block, start_pull(eta, model))
        self._free = ~np.eye(len(block), dtype=bool)
        self._switching = block < 0
        self._axes = [axis for _, axis in carried]
        variables = [b, lam, m, eta, rho, sigma2, *followers, *(v for v, _ in carried)]
        super().__init__(variables, given, model, label="B0_swaps")

    def move(self, given: RowPriors, *values: Array) -> Move:
        rows, accepted = draw_swaps(given, self._rows(values), self.rng)
        if self.tune:  # where rows never trade places, it learns to try seldom
            self.adaptation = 1.0 if accepted else min(self._rest() * _SLOWING, _LONGEST_REST)
        return self._follow(rows, values) if accepted else values, {"accepted": accepted}

    def reassign(self, point: Point) -> Point:
        """The point with the rows in their best order, across blocks too. For tuning alone."""
        values = self._read(point)[1]
        rows = self._rows(values)
        return self._write(point, self._follow(rows.permute(rows.best_order())[0], values))

    def _rest(self) -> float:
        return float(self.adaptation or 1)

    def _is_due(self) -> bool:
        return self.sweeps % (self.period * int(self._rest())) == 0

    def _rows(self, values: Values) -> Rows:
        B0, lam = np.ones((2, *self._free.shape))
        B0[self._free], lam[self._free] = values[:2]
        return Rows(B0, lam, values[2], np.arange(len(B0)))

    def _follow(self, rows: Rows, values: Values) -> Values:
        _, _, m, eta, *others = values
        plain = len(others) - len(self._axes)
        origin = rows.origin
        # A row that comes from a fixed block takes over the classification of its new place.
        sources = np.where(self._switching[origin], origin, np.arange(len(origin)))
        among = (np.cumsum(self._switching) - 1)[sources[self._switching]]
        return [
            rows.B0[self._free],
            rows.lam[self._free],
            rows.m,
            (eta - m)[:, origin] + rows.m,
            *(x[..., origin] for x in others[:plain]),
            *(x.take(among, axis) for x, axis in zip(others[plain:], self._axes, strict=True)),
        ]

    def _probe(self, point: Point, rng: np.random.Generator) -> tuple[Point, float]:
        def log_target(at: Point) -> float:  # read anew, since the starts' pull moves with the rows
            given, values = self._read(at)
            return float(given.log_density(self._rows(values), np.arange(len(given.kind))))

        other = self._nearby(point, rng)
        return other, log_target(other) - log_target(point)

    def _nearby(self, point: Point, rng: np.random.Generator) -> Point:
        given, values = self._read(point)
        rows = self._rows(values)
        for kind in np.unique(given.kind):
            members = np.flatnonzero(given.kind == kind)
            if len(members) > 1:
                rows, _ = rows.swap(rng.choice(members, 2, replace=False))
        return self._write(point, self._follow(rows, values))

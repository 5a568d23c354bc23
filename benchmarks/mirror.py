"""Weighs the two modes of OI-TVC-43: ``python -m benchmarks.mirror [SWEEPS]``.

The gap between the blocks' levels of h is dragged slowly from one mode to the other, and the mean
slope of the log posterior is integrated (path sampling: Gelman and Meng 1998). A chain lags behind,
which favours the mode that it starts in, so the two directions bracket the answer.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import svm_zoo as sz
from benchmarks.panels import us43
from svm_zoo.sampling.chains import Sampler
from svm_zoo.sampling.starts import Starts

EDGE, TUNE, HOLD, NUDGE = 3.2, 200, 500, 1e-3
APART = np.array([0.5, -0.5])


def drag(start: float, sweeps: int) -> pd.Series:
    """The log marginal posterior of the gap, less its value at 0."""
    threadpool_limits(1)
    model, rng = us43(), np.random.default_rng(1)
    schedule = sz.steps(model)
    sampler = Sampler(model, schedule)
    chain = sampler.start(Starts(model)(rng), rng, TUNE, 0)
    point = sampler.advance(chain, TUNE, 1, True).chain.point
    (switching,) = (step for step in schedule.methods if step.label == "switching")
    switching.stop_tuning()
    switching.adaptation = 0.0  # no moves of the gap but ours

    slopes = {}
    for i, gap in enumerate([*np.full(HOLD, start), *np.linspace(start, -start, sweeps)]):
        point = schedule.step(point)[0]
        if i % 4 == 0:
            point = switching.set_gaps(point, gap * APART)[0]
            slopes[gap] = switching.set_gaps(point, (gap + NUDGE) * APART)[1] / NUDGE
    slope = pd.Series(slopes).sort_index()
    profile = slope.cumsum() * np.diff(slope.index).mean()
    shown = np.arange(-EDGE, EDGE + 0.1, 0.4).round(1)
    return pd.Series(np.interp(shown, profile.index, profile - profile.asof(0.0)), shown)


if __name__ == "__main__":
    sweeps = int(sys.argv[1]) if len(sys.argv) > 1 else 3000
    with ProcessPoolExecutor(2) as pool:
        down, up = pool.map(drag, [EDGE, -EDGE], [sweeps] * 2)
    print(pd.DataFrame({"from macro high": down, "from financial high": up}).round())
    odds = [each[each.index > 0].max() - each[each.index < 0].max() for each in (down, up)]
    print(f"log odds of macro high: between {min(odds):.0f} and {max(odds):.0f}")

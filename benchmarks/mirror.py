"""Starts OI-TVC-43 with its blocks' levels far apart: ``python -m benchmarks.mirror [SWEEPS]``.

With a free intercept the model has two such modes, one for each block that can be high. A chain is
settled in each under that model. It then goes on twice: with the intercept, and as printed.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.panels import us43
from custom_steps.glue.graph import Model, Point
from svm_zoo.sampling.chain import Sampler
from svm_zoo.sampling.schedule import steps
from svm_zoo.sampling.starts import Starts

GAP = 3.0
SETTLE = 200


def gap_of(point: Point) -> float:
    return float((point["h"][:, 0] - point["h"][:, 1]).mean())


def with_gap(point: Point, gap: float, block: np.ndarray) -> Point:
    """c and η offset the shift, so that the fit stays much as it is."""
    shift = (gap - gap_of(point)) * np.array([0.5, -0.5])
    own = shift[block]
    own[block < 0] = shift[point["s"]].mean(axis=0)
    moved = {"h": shift, "c": -point["A"].sum(axis=0) @ shift, "m": -own, "eta": -own}
    return point | {name: point[name] + change for name, change in moved.items()}


def gaps(model: Model, point: Point, sweeps: int, rng: np.random.Generator) -> list[float]:
    sampler = Sampler(model, steps(model))
    names = {x.name for x in model.value_vars}
    chain = sampler.start({name: x for name, x in point.items() if name in names}, rng, 0, 0)
    found = [gap_of(chain.point)]
    for _ in range(sweeps):
        chain = sampler.advance(chain, 1, 1, True).chain
        found.append(gap_of(chain.point))
    return found


def from_mode(gap: float, sweeps: int) -> pd.DataFrame:
    threadpool_limits(1)
    free = us43(intercept=True)
    rng = np.random.default_rng(1)
    sampler = Sampler(free, steps(free))
    block = free["fixed_block"].get_value()
    chain = sampler.start(Starts(free)(rng), rng, SETTLE, 0)
    for _ in range(SETTLE):
        chain = chain._replace(point=with_gap(chain.point, gap, block))
        chain = sampler.advance(chain, 1, 1, True).chain
    models = {"with c": free, "as printed": us43()}
    return pd.DataFrame({name: gaps(x, chain.point, sweeps, rng) for name, x in models.items()})


if __name__ == "__main__":
    sweeps = int(sys.argv[1]) if len(sys.argv) > 1 else 2000
    with ProcessPoolExecutor(2) as pool:
        runs = pool.map(from_mode, [GAP, -GAP], [sweeps] * 2)
    table = pd.concat(runs, axis=1, keys=["macro high", "financial high"])
    print("The mean of macro h less that of financial h, by sweep:")
    print(table.iloc[np.linspace(0, sweeps, 11).round().astype(int)].round(2))

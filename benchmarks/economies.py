"""Economies with a known truth that the model does not quite fit.

Every series is a noisy measure of one business cycle, so no VAR of finite order is the truth:

    h_kt = φ h_k,t−1 − ψ_k f_t−1 + N(0, σ²)
    f_t  = ρ_1 f_t−1 + ρ_2 f_t−2 − γ_cycle h_t + N(0, exp(h_1t)) scaled to a variance near 1
    y_it = λ_i (f_t − γ_direct h_t) + u_it

u_i is an ARMA(1, 1) whose shocks have the volatility of its block, and one of their own. At most
one block's h has an effect. The first three series are the ones that follow the cycle most closely.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal

from custom_steps.kernels import Array

KINDS = "cycle", "persistent", "moving average"
BLOCKS = "macro", "financial"
JUDGED = 3  # series
_BURN_IN = 200
_EFFECT = 0.6  # of a unit rise in h, in the cycle's standard deviations
_OWN_VOLATILITY_PERSISTENCE = 0.9


class Frequency(NamedTuple):
    code: str
    year: int
    periods: tuple[int, ...]
    h_persistence: float
    h_sd: tuple[float, float]
    smooth_cycle: tuple[float, float]
    humped_cycle: tuple[float, float]


FREQUENCIES = {
    "monthly": Frequency("M", 12, (300, 400, 600), 0.95, (0.15, 0.3), (0.93, 0), (1.2, -0.26)),
    "quarterly": Frequency("Q", 4, (160, 240), 0.9, (0.2, 0.4), (0.8, 0), (1.1, -0.3)),
}


class Design(NamedTuple):
    frequency: str
    kind: str
    series: int
    has_effect: bool
    seed: int


class Economy(NamedTuple):
    data: pd.DataFrame
    blocks: dict[str, list[str]]
    responses: pd.DataFrame  # of the judged series, cumulated over a year; a column for each shock
    h: Array
    moving_block: str | None


class _Core(NamedTuple):
    """The cycle and the two log volatilities."""

    cycle_lags: Array
    h_persistence: float
    feedback: Array
    on_cycle: Array
    direct: Array

    def run(self, cycle_shocks: Array, h_shocks: Array) -> tuple[Array, Array]:
        """What the series load on, and h."""
        cycle = np.zeros(len(h_shocks) + 2)
        h = np.zeros((len(cycle), h_shocks.shape[1]))
        for t in range(2, len(cycle)):
            # Bounded, or a slump and its volatility could feed each other without end.
            fright = -self.feedback * np.clip(cycle[t - 1], -3, 3)
            h[t] = self.h_persistence * h[t - 1] + fright + h_shocks[t - 2]
            expected = self.cycle_lags @ cycle[[t - 1, t - 2]] - self.on_cycle @ h[t]
            cycle[t] = expected + np.exp(h[t, 0] / 2) * cycle_shocks[t - 2]
        return (cycle - h @ self.direct)[2:], h[2:]


def simulate(design: Design) -> Economy:
    frequency = FREQUENCIES[design.frequency]
    rng = np.random.default_rng(design.seed)
    n = design.series
    K = 1 if n == JUDGED else 2
    block = (np.arange(n) >= max(JUDGED, round(2 * n / 3))).astype(int)
    T = int(rng.choice(frequency.periods))
    h_sd = rng.uniform(*frequency.h_sd)
    mover = int(rng.integers(K))
    core = _core(design, K, mover, rng)

    loadings = np.where(block == 0, rng.uniform(-0.6, 0.6, n), rng.uniform(-0.2, 0.2, n))
    loadings[:JUDGED] = 0.5, 0.85, -0.5
    cycle_sd = 1 / _gain([1], [1, *-core.cycle_lags])
    cycle_shocks = rng.normal(0, cycle_sd, _BURN_IN + T)
    common, h = core.run(cycle_shocks, rng.normal(0, h_sd, (_BURN_IN + T, K)))
    own = np.column_stack([_own_part(design, i, h[:, block[i]], rng) for i in range(n)])
    values = np.outer(common, loadings) + own * np.sqrt(1 - loadings**2)

    names = [f"y{i + 1}" for i in range(n)]
    dates = pd.period_range("1960-01", periods=T, freq=frequency.code)
    responses = {}
    for k in range(K):
        impulse = np.zeros((frequency.year, K))
        impulse[0, k] = h_sd
        responses[BLOCKS[k]] = core.run(np.zeros(frequency.year), impulse)[0].sum() * loadings
    return Economy(
        pd.DataFrame(values[_BURN_IN:], dates, names),
        {BLOCKS[k]: [names[i] for i in np.flatnonzero(block == k)] for k in range(K)},
        pd.DataFrame(responses, names).iloc[:JUDGED],
        h[_BURN_IN:],
        BLOCKS[mover] if design.has_effect else None,
    )


def _core(design: Design, K: int, mover: int, rng: np.random.Generator) -> _Core:
    """In half of the economies slumps raise macro uncertainty; in half h moves the cycle itself."""
    frequency = FREQUENCIES[design.frequency]
    lags = np.array(frequency.smooth_cycle if design.kind == "cycle" else frequency.humped_cycle)
    feedback = np.zeros(K)
    feedback[0] = rng.choice([0, 0.3]) * (1 - frequency.h_persistence)
    effect = _EFFECT * design.has_effect * (np.arange(K) == mover)
    if rng.random() < 0.5:
        return _Core(lags, frequency.h_persistence, feedback, np.zeros(K), effect)
    # The cycle takes time to follow h, so twice the lasting effect gives as much within a year.
    return _Core(lags, frequency.h_persistence, feedback, 2 * effect * (1 - lags.sum()), 0 * effect)


def _own_part(design: Design, i: int, h: Array, rng: np.random.Generator) -> Array:
    """With a variance near 1."""
    ar = rng.uniform(-0.1, 0.1 if i < JUDGED else 0.4)
    ma = 0.0
    if design.kind == "persistent" and i % 3 == 2:  # like a spread, or housing starts
        ar = rng.uniform(0.85, 0.98)
    if design.kind == "moving average" and i % 2 == 0:  # like the change of inflation
        ma = rng.uniform(-0.8, -0.3)
    innovations = rng.normal(0, rng.uniform(0, 0.25), len(h))
    eta = signal.lfilter([1], [1, -_OWN_VOLATILITY_PERSISTENCE], innovations)
    shocks = np.exp((h + eta) / 2) * rng.standard_normal(len(h))
    return signal.lfilter([1, ma], [1, -ar], shocks) / _gain([1, ma], [1, -ar])


def _gain(numerator: list[float], denominator: list[float]) -> float:
    """The standard deviation of an ARMA process whose shocks have a variance of 1."""
    weights = signal.lfilter(numerator, denominator, signal.unit_impulse(1000))
    return float(np.linalg.norm(weights))

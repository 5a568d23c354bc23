"""The estimated shocks, and checks of what the model assumes about them."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np
import xarray as xr
from scipy import stats

from custom_steps.kernels import Array
from svm_zoo.analysis.draws import Chunk, Draws, labelled
from svm_zoo.analysis.residuals import innovations, residuals
from svm_zoo.analysis.verdicts import answered, marked
from svm_zoo.data import checks
from svm_zoo.model.results import Result

_LEVEL = 0.05
_WINDOW = 12  # periods over which a ratio of variances is looked for


def uncertainty_shocks(result: Result, *, order: Sequence[Hashable] | None = None) -> xr.DataArray:
    """The structural shocks to h, in standard deviations: (chain, draw, time, shock).

    A latent h has none in its first period. ``order`` is ``impulse_responses``'s.
    """
    draws = Draws(result)
    draws.require_h()
    positions = draws.positions(order)
    first = draws.first_shock

    def sizes(chunk: Chunk) -> Array:
        return np.linalg.solve(chunk.impacts(positions), innovations(chunk).mT).mT

    found = draws.map(sizes)[:, :, first:]
    answer = draws.label(found, "shock_size", time=draws.time[first:], shock=draws.blocks)
    return answered(answer, draws, "standard deviations")


def check_normality(result: Result) -> xr.Dataset:
    """Jarque–Bera tests of the standardised shocks: the variables', then the blocks'.

    In a right model each posterior draw of a shock is a standard normal sample, so ``rejected``,
    the share of draws that fail at 5%, is near 0.05 on average. ``skewness``, ``excess_kurtosis``
    and ``p_value`` are posterior medians. ``p_value_of_mean`` tests the posterior mean of each
    shock, as Carriero, Clark and Marcellino do. Fat-tailed shocks are divided by their scales.
    """
    draws = Draws(result)
    samples = {"variable": lambda x: residuals(x).standardised / np.sqrt(x.tails())}
    names = {"variable": draws.variables}
    if draws.has_h:
        sizes = uncertainty_shocks(result).to_numpy()
        samples["block"] = lambda x: sizes[x.where]
        names["block"] = draws.blocks

    parts = []
    for kind, sample in samples.items():
        total = np.zeros(())

        def measure(chunk: Chunk, sample: Callable[[Chunk], Array] = sample) -> Array:
            nonlocal total
            shocks = sample(chunk)
            total = total + shocks.sum(axis=0)
            return _jarque_bera(shocks)

        skewness, kurtosis, p = np.moveaxis(draws.map(measure), 2, 0)
        columns = {
            "skewness": np.median(skewness, axis=(0, 1)),
            "excess_kurtosis": np.median(kurtosis, axis=(0, 1)),
            "p_value": np.median(p, axis=(0, 1)),
            "rejected": (p < _LEVEL).mean(axis=(0, 1)),
            "p_value_of_mean": _jarque_bera(total[None])[0, 2],
        }
        coords = {"shock": names[kind].astype(object), "kind": ("shock", [kind] * len(names[kind]))}
        parts.append(xr.Dataset({name: ("shock", x) for name, x in columns.items()}, coords))
    return marked(xr.concat(parts, "shock"), draws)


def check_identification(result: Result) -> xr.Dataset:
    """Whether the data tell each pair of B0's rows apart, with dims (variable, other_variable).

    A free B0 is identified if no two shocks have proportional variances (Lütkepohl and Woźniak
    2020). ``p_value`` tests a pair's proportionality, and ``spread`` is the s.d. over time of the
    posterior mean of their log ratio. A pair is ``identified`` if the test rejects at 5%, or if a
    zero restriction keeps the two rows from mixing. ``attrs["verdict"]`` says it in words.
    """
    draws = Draws(result)
    shocks = draws.mean(lambda x: residuals(x).shocks)
    omega = draws.mean(Chunk.log_variance)
    p = np.array([_proportionality(shocks, own) for own in shocks.T])
    zero = (draws.B0 == 0).all(("chain", "draw")).to_numpy()
    identified = (p < _LEVEL) | zero | zero.T | np.eye(draws.n, dtype=bool)

    upper = np.triu_indices(draws.n, 1)
    weak = sorted((-p[i, j], i, j) for i, j in zip(*upper, strict=True) if not identified[i, j])
    verdict = (
        "B0 is identified: every pair of shocks has distinct variances, or a zero restriction."
    )
    if weak:
        pairs = [f"{draws.variables[i]} and {draws.variables[j]}" for _, i, j in weak]
        verdict = (
            f"For {len(weak)} of {len(upper[0])} pairs of shocks, the data do not show that the "
            f"variances are other than proportional: {checks.listed(pairs, 3)}. The prior tells "
            "those rows of B0 apart. Within one block, this leaves the responses to uncertainty "
            "as they are; do not interpret those shocks one by one."
        )
    spread = np.array([(omega - own[:, None]).std(axis=0) for own in omega.T])
    coords = dict.fromkeys(("variable", "other_variable"), draws.variables)
    found = {"spread": spread, "p_value": p, "identified": identified}
    arrays = {name: labelled(x, name, **coords) for name, x in found.items()}
    return marked(xr.Dataset(arrays, attrs={"verdict": verdict}), draws)


def _jarque_bera(samples: Array) -> Array:
    """(draws, 3, columns): skewness, excess kurtosis and p-value of (draws, T, columns)."""
    centred = samples - samples.mean(axis=1, keepdims=True)
    squares = centred * centred
    variance = squares.mean(axis=1)
    skewness = (squares * centred).mean(axis=1) / variance**1.5
    kurtosis = (squares * squares).mean(axis=1) / variance**2 - 3
    statistic = samples.shape[1] * (skewness**2 / 6 + kurtosis**2 / 24)
    return np.stack([skewness, kurtosis, stats.chi2.sf(statistic, 2)], axis=1)


def _proportionality(shocks: Array, own: Array) -> Array:
    """p-values of one shock against each. If variances are proportional, ratios have no memory."""
    ranks = stats.rankdata(np.abs(own)[:, None] / np.abs(shocks), axis=0)
    ranks -= ranks.mean(axis=0)
    before = np.cumsum(ranks, axis=0) - ranks
    before[_WINDOW:] = before[_WINDOW:] - before[:-_WINDOW]
    products = ranks * before
    with np.errstate(invalid="ignore"):  # a shock against itself
        return stats.norm.sf(products.sum(axis=0) / np.sqrt((products**2).sum(axis=0)))

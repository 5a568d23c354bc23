"""The known reasons why chains of these models disagree, and what to do about each."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from custom_steps.kernels import Array
from svm_zoo.analysis import slopes
from svm_zoo.analysis.convergence import rhat_and_ess
from svm_zoo.analysis.draws import Chunk, Draws
from svm_zoo.data import checks
from svm_zoo.model.offers import recursive_order
from svm_zoo.sampling.tempering.modes import group_chains

CLASSIFICATION_RHAT = 1.1
_ROW_RHAT = 1.3  # far above what slow mixing alone gives one entry in a thousand
_LEVEL_RHAT = 1.05
MODES_RHAT = 1.2
_SETTLED_ESS = 30  # a chain that only drifts holds a handful of draws
_MEAN_DOMINATES = 10.0  # sound fits give 1 to 3, and the hard case about 60
_DRAWS_EXAMINED = 32
_FEWEST_GROUPED = 100
_WIDE_GAP = 1.0  # between the levels of h: one block's variance is e times another's


def likely_causes(draws: Draws, measures: dict[str, xr.Dataset]) -> Iterator[str]:
    ratio = mean_information(draws) if draws.has_latent_h else 0.0
    if ratio > _MEAN_DOMINATES:
        yield (
            f"h may be acting as a factor for the mean, which carries {ratio:.1f} times as much "
            "information on it as the variances do. Each chain can then find a different factor. "
            "Add `lags`, or tighten Priors(in_mean_variance=..., feedback_sd=...)."
        )
    if draws.has_latent_h and draws.has_intercept and _only_the_level_differs(draws):
        yield (
            "The intercept is the likely cause: the chains agree on the movements of h and not on "
            "its level, which a free c can offset. If the data are centred, with h itself in the "
            "mean, set intercept=False. Otherwise run longer, and compare dates and not levels."
        )
    elif "h" in measures and _settled_apart(draws["h"], measures["h"]["rhat"]):
        yield (
            "The posterior has several modes: each chain has settled, and they differ on the path "
            "of h. They seldom cross, so the modes' weights are not known. Look at them one by "
            "one, with result.sel(chain=[0]) and so on, or try other series or another sample."
        )
    disputed = (rhat_and_ess(draws.B0)["rhat"] > _ROW_RHAT).any("regressor")
    if _rows_can_trade(draws) and disputed.any():
        yield (
            "Rows of B0 may be trading places: the chains disagree on those of "
            f"{checks.listed(list(draws.variables[disputed]))}. Lower Priors(impact_slab=...), "
            "drop nearly collinear series, or use impact='triangular'."
        )
    if "classification" in measures:
        stuck = (measures["classification"]["rhat"] > CLASSIFICATION_RHAT).any("block")
        names = list(stuck["unclassified"][stuck].values)
        if names:
            yield (
                f"The classification of {checks.listed(names)} is stuck: the chains put them in "
                "different blocks. Run longer, put them in a block yourself, or change "
                "Priors(stay_weight=...)."
            )


def differ_in_effects(draws: Draws) -> bool:
    """Whether the chains sit in modes with different A, between which tempering can cross."""
    has_both = draws.has_latent_h and "A" in draws.posterior
    count = draws.posterior.sizes["draw"]
    if not has_both or count < _FEWEST_GROUPED:
        return False
    late = max(count // 4, _FEWEST_GROUPED)  # a chain may have crossed earlier
    return bool(group_chains(draws["A"][:, -late:].to_numpy()).any())


def _only_the_level_differs(draws: Draws) -> bool:
    """Whether the chains disagree on a level of h, and at least twice as much as on the rest."""
    h = draws["h"]
    level = h.mean("time")
    excess, rest = (rhat_and_ess(x)["rhat"] - 1 for x in (level, h - level))
    return float(excess.max()) > max(_LEVEL_RHAT - 1, 2 * np.quantile(rest, 0.95, method="higher"))


def _settled_apart(h: xr.DataArray, rhat: xr.DataArray) -> bool:
    """Whether each chain mixes well in the very direction in which the chains differ most."""
    if np.quantile(rhat, 0.95, method="higher") <= MODES_RHAT:
        return False
    paths = h.to_numpy().reshape(*h.shape[:2], -1)
    means = paths.mean(axis=1)
    direction = np.linalg.svd(means - means.mean(axis=0), full_matrices=False)[2][0]
    alone = xr.DataArray((paths @ direction).T[None], dims=("chain", "draw", "each"))
    return bool((rhat_and_ess(alone)["ess"] >= _SETTLED_ESS).all())


def undominated_rows(draws: Draws) -> list[str]:
    """Variables whose shock, in some chain, is made more of another variable than of themselves."""

    def weights(chunk: Chunk) -> Array:
        B0 = chunk.B0
        typical = np.exp(chunk.log_variance().mean(axis=1))
        variance = np.einsum("dij,dj->di", np.linalg.inv(B0) ** 2, typical)
        return np.abs(B0) * np.sqrt(variance)[:, None, :]

    if not _rows_can_trade(draws):
        return []
    largest = draws.map(weights, _spacing(draws)).mean(axis=1).argmax(axis=2)
    return list(draws.variables[(largest != np.arange(len(draws.variables))).any(axis=0)])


def lopsided_blocks(draws: Draws) -> tuple[str, str] | None:
    """The blocks with the highest and lowest h, if switching keeps them far apart in every chain.

    A free c allows that. A mirror mode then exists, with their parts traded, unseen by R-hat.
    """
    if not ((draws.fixed_block < 0).any() and draws.statement.moves("s")):
        return None
    level = draws["h"].mean("time").to_numpy()
    low, high = np.argsort(level.mean(axis=(0, 1)))[[0, -1]]
    gap = level[..., high] - level[..., low]
    apart = gap.min() > 0 and gap.mean() > _WIDE_GAP
    return (str(draws.blocks[high]), str(draws.blocks[low])) if apart else None


def _rows_can_trade(draws: Draws) -> bool:
    """A triangular B0 ties each row to its variable."""
    return recursive_order(Chunk(draws, 0, slice(-1, None)).B0[0]) is None


def mean_information(draws: Draws) -> float:
    """The Fisher information on a block's h from the mean over that from the variances, at most."""

    def ratio(chunk: Chunk) -> Array:
        effects = ((chunk.B0[:, None] @ slopes.linearised(chunk).A) ** 2).sum(axis=1)
        precision = np.median(np.exp(-chunk.log_variance()), axis=1)
        from_mean = np.einsum("di,dik->dk", precision, effects)
        from_variances = slopes.variance_information(chunk)
        # A block that moves no variance is meant as a factor for the mean.
        return np.divide(from_mean, from_variances, out=0 * from_mean, where=from_variances > 1e-9)

    return float(draws.map(ratio, _spacing(draws)).mean(axis=1).max())


def _spacing(draws: Draws) -> int:
    return max(1, draws.posterior.sizes["draw"] // _DRAWS_EXAMINED)

"""Uncertainty shocks that meet signs, events or an instrument. docs/identifying.md derives them."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from custom_steps.kernels import Array
from svm_zoo.analysis.draws import ROTATION, Chunk, Draws
from svm_zoo.analysis.forecasts import generator
from svm_zoo.analysis.labels import SAMPLE
from svm_zoo.analysis.residuals import innovations
from svm_zoo.analysis.responses import Cumulative
from svm_zoo.analysis.restrictions import Instrument, Restrictions
from svm_zoo.analysis.selection import picked, with_draws
from svm_zoo.data import checks
from svm_zoo.model.results import Result

IDENTIFICATION = "identification"  # the attribute that says it in words
MAX_ROTATIONS = 100_000
_HELD = 8  # of a draw's accepted rotations, for its copies
FEWEST_EFFECTIVE = 100
_WEAK = 10
_VALUES_AT_ONCE = 250_000  # in the responses to one draw's rotations
_SIMULATED = 32  # times as many values, where the responses are simulated


def identify(
    result: Result,
    *,
    signs: Mapping[Any, Mapping[Any, str]] | None = None,
    events: Mapping[Any, Mapping[Any, float | str]] | None = None,
    instrument: Mapping[Any, Any] | None = None,
    horizons: int | Sequence[int] = 0,
    cumulative: Cumulative = False,
    levels: bool = False,
    rotations: int = 200,
    seed: int | None = None,
) -> Result:
    """A result whose uncertainty shocks meet some restrictions, in place of an order of the blocks.

    Every analysis function, figure and the report takes it. Its draws are from the posterior, times
    uniform rotations of the shocks, times the restrictions. So a draw comes back as often as its
    rotations meet them. Each shock keeps its block's name, and raises that block's h on impact.

    The posterior's ``attrs`` hold ``share_kept`` of the rotations, the ``effective_draws`` that
    carry the weights, an instrument's median ``instrument_correlation`` and ``instrument_F``, and
    all this in words as ``identification``. A rotation only mixes the shocks to h with each other:
    none tests whether uncertainty is exogenous to the VAR's own shocks.

    Parameters
    ----------
    signs
        For a shock, the signs of some responses: ``{"financial": {"stocks": "-"}}``. A block's
        name stands for its h.
    events
        For a shock, its least size at some dates in standard deviations (Ludvigson, Ma and Ng
        2021): ``{"financial": {"1987-10": 2}}``. A negative number asks for a shock at least that
        far below zero, and ``"+"`` or ``"-"`` for its sign alone.
    instrument
        For one shock, a series by date that is correlated with it and with no other:
        ``{"financial": series}``. It may have gaps.
    horizons, cumulative, levels
        The signs hold from impact up to this horizon, or at each in a list; and of responses that
        are cumulated as in ``impulse_responses``.
    rotations, seed
        The number that is tried for each draw, and their seed.
    """
    draws = Draws(result)
    rng = generator(seed)
    if draws.is_identified:
        raise ValueError("These shocks are identified already. Give the fit all the restrictions.")
    asked = Restrictions(draws, signs, events, instrument, horizons, cumulative, levels)
    count = checks.whole_number("rotations", rotations, 1, MAX_ROTATIONS)
    search = _Search(asked, count, rng)
    held = draws.map(search)
    counts = np.concatenate(search.counts).reshape(held.shape[:2])
    search.refuse_unmet(counts)

    rows = np.array([_resampled(weights, rng) for weights in counts])
    chains = np.broadcast_to(np.arange(len(rows))[:, None], rows.shape)
    copies = np.arange(rows.shape[1]) - np.array([np.searchsorted(x, x) for x in rows])
    chosen = held[chains, rows, copies % np.minimum(counts[chains, rows], _HELD)]
    posterior = picked(draws.posterior, chains, rows)
    others = draws.labels("other_block") if "other_block" in posterior.dims else draws.blocks
    coords = {"block": draws.blocks, "other_block": others}
    posterior[ROTATION] = xr.DataArray(chosen, coords, (*SAMPLE, *coords))
    found = {
        "share_kept": float(counts.mean() / count),
        "effective_draws": float(counts.sum() ** 2 / (counts.astype(float) ** 2).sum()),
    }
    if asked.instrument:
        found |= _strength(Draws(with_draws(result, posterior)), asked.instrument)
    words = _described(asked, found, draws.count)
    return with_draws(result, posterior.assign_attrs(found | {IDENTIFICATION: words}))


class _Search:
    """Called on each chunk in turn, it gives some of each draw's accepted rotations."""

    def __init__(self, asked: Restrictions, count: int, rng: np.random.Generator) -> None:
        self._asked = asked
        self._count = count
        self._rng = rng
        self.counts: list[Array] = []
        self._met_alone, self._sole_failure = np.zeros((2, len(asked.words)), bool)
        draws = asked.draws
        values = (1 + asked.horizons.max()) * (draws.n + draws.K) + draws.K**2 + len(asked.words)
        if not draws.statement.has_closed_dynamics:
            values *= _SIMULATED
        self._batch = max(1, int(_VALUES_AT_ONCE // values))

    def __call__(self, chunk: Chunk) -> Array:
        factor = chunk.impacts(chunk.draws.positions())
        held = np.zeros((chunk.size, _HELD, *factor.shape[1:]))
        counts = np.zeros(chunk.size, int)
        for tried in range(0, self._count, self._batch):
            rotations = self._rotations(chunk, factor, min(self._batch, self._count - tried))
            is_met = self._asked.margins(chunk, factor, rotations) > 0
            self._met_alone |= is_met.any(axis=(0, 1))
            self._sole_failure |= ~is_met[(~is_met).sum(axis=2) == 1].all(axis=0)
            accepted = is_met.all(axis=2)
            places = counts[:, None] + accepted.cumsum(axis=1) - 1
            draw, turn = np.nonzero(accepted & (places < _HELD))
            held[draw, places[draw, turn]] = rotations[draw, turn]
            counts += accepted.sum(axis=1)
        self.counts.append(counts)
        return held

    def _rotations(self, chunk: Chunk, factor: Array, count: int) -> Array:
        """(draws, count, K, K), uniform among those that the instrument and exogeneity allow."""
        draws = chunk.draws
        instrument = self._asked.instrument
        may_mix = draws.abroad[:, None] == draws.abroad
        order = np.arange(draws.K)
        normals = self._rng.standard_normal((chunk.size, count, draws.K, draws.K))
        if instrument:  # its column is orthogonalised first, and so keeps its direction
            shocks = np.linalg.solve(factor, innovations(chunk).mT).mT
            normals[..., instrument.shock] = instrument.covariances(shocks)[0][:, None]
            order = np.roll(order, -instrument.shock)
        found = np.linalg.qr((normals * may_mix)[..., order]).Q[..., np.argsort(order)] * may_mix
        own = np.einsum("dkj,drjk->drk", factor, found)
        return np.asarray(found * np.where(own < 0, -1, 1)[:, :, None])

    def refuse_unmet(self, counts: Array) -> None:
        if counts.any(axis=1).all():
            return
        words = np.array(self._asked.words, object)
        tried = f"{counts.size * self._count:,}"
        if counts.any():
            raise ValueError(
                f"Only {counts.sum()} of {tried} rotations meet the restrictions, and in some "
                f"chains none: {'; '.join(words)}. Raise `rotations`, or weaken one."
            )
        if not self._met_alone.all():
            given = " Under the instrument, only the other shocks can turn."
            raise ValueError(
                f"None of {tried} rotations meets this: {'; '.join(words[~self._met_alone])}. "
                f"Weaken it, or leave it out.{given if self._asked.instrument else ''}"
            )
        at_fault = words[self._sole_failure] if self._sole_failure.any() else words
        amount = "any one" if self._sole_failure.any() else "at least two"
        raise ValueError(
            f"Each restriction can be met, but none of {tried} rotations meets them all. Leave out "
            f"{amount} of these: {'; '.join(at_fault)}."
        )


def _resampled(weights: Array, rng: np.random.Generator) -> Array:
    """Systematic, so that the draws stay in their order, and equal weights keep each once."""
    edges = np.cumsum(weights) * len(weights) / weights.sum()
    return np.searchsorted(edges, np.arange(len(weights)) + rng.random(), "right")


def _strength(draws: Draws, instrument: Instrument) -> dict[str, float]:
    def correlation(chunk: Chunk) -> Array:
        shocks = np.linalg.solve(chunk.impacts(draws.positions()), innovations(chunk).mT).mT
        with_it, squares = instrument.covariances(shocks)
        return np.asarray((with_it / np.sqrt(squares))[:, instrument.shock])

    each = draws.map(correlation)
    F = (len(instrument.rows) - 2) * each**2 / np.maximum(1 - each**2, np.finfo(float).eps)
    return {"instrument_correlation": float(np.median(each)), "instrument_F": float(np.median(F))}


def _described(asked: Restrictions, found: dict[str, float], count: int) -> str:
    """It also warns of any doubt."""
    sentences = []
    doubts = []
    if asked.words:
        sentences.append(
            f"The shocks are rotated so that {'; '.join(asked.words)}. Of the rotations, "
            f"{100 * found['share_kept']:.3g}% are kept, and {found['effective_draws']:.0f} of "
            f"{count} draws carry them."
        )
    if found["effective_draws"] < min(FEWEST_EFFECTIVE, count / 2):
        doubts.append(
            f"Only {found['effective_draws']:.0f} draws carry the restrictions, too few for bands. "
            "Keep more draws, raise `rotations`, or weaken the restrictions."
        )
    if asked.instrument:
        name = checks.listed([asked.draws.blocks[asked.instrument.shock]])
        sentences.append(
            f"The {name} shock is the one that an instrument is correlated with: by "
            f"{found['instrument_correlation']:.2f}, with F = {found['instrument_F']:.1f}."
        )
        if found["instrument_F"] < _WEAK:
            doubts.append(
                f"The instrument is weak (F = {found['instrument_F']:.1f}, under {_WEAK}), so "
                "chance sets much of the shock's direction. Find a stronger one."
            )
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)
    return " ".join(sentences + doubts)

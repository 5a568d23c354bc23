"""The impact matrix B0, which has ones on its diagonal."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.traversal import get_var_by_name

import custom_steps as cs
from custom_steps.extra.impact_with_levels import ImpactWithLevels
from custom_steps.extra.row_swaps import RowSwaps
from custom_steps.glue.graph import Tensor, is_a
from custom_steps.kernels import Array
from svm_zoo.model.now import LOG_VARIANCE
from svm_zoo.model.offers import IMPACT, TAILS, Context, Offer, Offers, Regressors
from svm_zoo.model.part import Part, Rescaling, Variables
from svm_zoo.model.priors import Priors
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import (
    Names,
    Specification,
    allowed,
    check_zeros,
    zero_restrictions,
)
from svm_zoo.model.statement import Frame, Piece
from svm_zoo.model.variables import about, add_entries, along, drawn, starting

Impact = Literal["free", "triangular", "block diagonal", "identity", "block covariance"]
Form = Literal["reduced", "structural"]
DIMS = "variable", "regressor"
RESCALINGS: dict[str, Rescaling] = {"B0": lambda B0, rows, columns: B0 * rows / columns}
_SLAB = "B0_slab"  # the name by which the horseshoe's step finds it in the graph
_SWAP_PERIOD = 4


@dataclass(frozen=True, kw_only=True)
class ImpactMatrix(Part):
    """Its free entries have a regularised horseshoe, or a normal prior."""

    impact: str
    impact_zeros: Names = field(default_factory=dict)
    form: Form

    chosen_by: ClassVar = {"impact": ["free", "triangular", "block diagonal", "identity"]}
    rescalings: ClassVar = RESCALINGS

    @classmethod
    def of(cls, call: Mapping[str, Any], table: pd.DataFrame) -> Self:
        zeros = zero_restrictions("impact_zeros", call["impact_zeros"], table)
        return replace(super().of(call, table), impact_zeros=zeros)

    def settled(self, spec: Specification, table: pd.DataFrame) -> Self:
        check_zeros("impact_zeros", self.impact_zeros, spec.variables, spec.variables)
        for name, left_out in self.impact_zeros.items():
            if name in left_out:
                raise ValueError(
                    f"impact_zeros lists {name!r} under itself, but B0's diagonal is 1. Remove it."
                )
        if self.impact in ("triangular", "identity"):
            return self
        refuse_to_be_simultaneous(spec, self.form)
        if not (self.impact_zeros or any(part.has_volatility for part in spec.parts)):
            raise ValueError(
                "With constant variances nothing identifies this B0. Use impact='triangular'."
            )
        if self.impact == "block diagonal":
            require_every_block(spec, self.impact)
        return self

    @property
    def is_structural(self) -> bool:
        return self.form == "structural"

    @property
    def depends_on_order(self) -> bool:
        return self.impact == "triangular"

    def add(self, spec: Specification, sample: Sample) -> None:
        free = self._free_entries(sample)
        B0 = pt.as_tensor(np.eye(len(free)))
        if free.any():
            where = np.nonzero(free)
            entry = add_entries("B0", where, DIMS)
            sd = _variances(spec.priors, entry) ** 0.5
            # They start near zero and tightly held: until the volatilities are learned nothing
            # tells the rows apart, and they would settle in each other's places.
            entries = drawn(spec.priors, "B0", "B0_free", 0.0, sd, (entry,), about(0.0, 0.01))
            B0 = B0[where].set(entries)
        pm.Deterministic("B0", B0, dims=DIMS)

    def _free_entries(self, sample: Sample) -> Array:
        names = sample.variables.names
        n = len(names)
        pattern = {
            "free": np.ones((n, n), bool),
            "triangular": np.tri(n, dtype=bool) | (~sample.abroad[:, None] & sample.abroad),
            "block diagonal": sample.fixed_block[:, None] == sample.fixed_block,
            "identity": np.zeros((n, n), bool),
        }[self.impact]
        free: Array = pattern & ~np.eye(n, dtype=bool) & allowed(self.impact_zeros, names, names)
        return free & sample.may_move("variable", "variable")

    def piece(self, variables: Variables) -> Piece:
        return Piece(frame=Frame(B0=variables("B0", *DIMS)))

    @staticmethod
    def offers(context: Context) -> Offers:
        for b in () if context.statement.impact_varies else context.behind(context.e.B0):
            if is_a(b, cs.InverseWishart):
                continue
            horseshoe = _horseshoe(context, b)
            if not context.statement.structural:  # there, B0 is drawn with the mean
                yield _rows(context, b, horseshoe)
            if horseshoe:
                scales = horseshoe["tau"], horseshoe["lam"]
                step = partial(cs.HorseshoeScales, b=b, **horseshoe)
                yield [Offer("MH on the logs", step, dict.fromkeys(scales, (b,)), scales)]
                yield _swaps(context, b, horseshoe)

    def priors_in_words(self, numbers: Mapping[str, str]) -> dict[str, str]:
        variance = numbers["impact_variance"]
        if variance == "None":
            variance = f"1 / (1 / (τ λ)² + 1 / {numbers['impact_slab']}²)"
        return {
            "B0_tau": f"half-Cauchy({numbers['impact_global_scale']})",
            "B0_lambda": f"half-Cauchy({numbers['impact_local_scale']})",
            "B0_free": f"N(0, {variance})",
        }


def refuse_to_be_simultaneous(spec: Specification, form: str) -> None:
    if form == "structural" or spec.kind_of_h == "observed":
        raise ValueError(
            "form='structural' and common='observed' need impact='triangular' or 'identity'."
        )


def require_every_block(spec: Specification, impact: str) -> None:
    if spec.roles.unclassified:
        raise ValueError(
            f"impact={impact!r} needs every variable's block. Put the `unclassified` ones in "
            "`blocks`."
        )


def _variances(priors: Priors, entry: str) -> Tensor:
    if priors.impact_variance is not None:
        return priors.impact_variance
    tau = pm.HalfCauchy("B0_tau", priors.impact_global_scale)
    starting(tau, lambda _, rng: 0.01 * rng.lognormal(0, 0.5, ()))
    lam = pm.HalfCauchy("B0_lambda", priors.impact_local_scale, **along(entry))
    slab = pt.as_tensor(priors.impact_slab).copy(name=_SLAB)
    return 1 / ((tau * lam) ** -2 + slab**-2)


def _horseshoe(context: Context, b: Tensor) -> dict[str, Tensor]:
    """The global and local scales behind the prior of b, if it has both."""
    for slab in get_var_by_name(b.owner.inputs, _SLAB):
        scales = [x for x in context.behind(*b.owner.inputs) if x not in context.behind(slab)]
        scales.sort(key=lambda x: x.ndim)
        if [x.ndim for x in scales] == [0, 1] and all(is_a(x, pm.HalfCauchy) for x in scales):
            return {"tau": scales[0], "lam": scales[1], "slab": slab}
    return {}


def _rows(context: Context, b: Tensor, horseshoe: dict[str, Tensor]) -> list[Offer]:
    e = context.e
    omega = e.conditional_log_variance()
    signal = context.signal()
    if context.statement.kind == "observed":
        # B0 is triangular, so it is a regression's coefficient.
        return context.regression(
            "Gaussian, a row at a time",
            [Regressors(IMPACT, e.B0, -e.residual())],
            lambda _: np.zeros((e.T, e.n)),
            *context.signalled,
            method="equations",
            B0=np.eye(e.n),
            omega=omega,
            signal=signal,
        )
    given = {"B0": e.B0, "residual": e.residual(), "omega": omega}
    rows = partial(cs.ImpactRows, b, **given, signal=signal)
    exact = Offer("exact, a row at a time", rows, {b: [IMPACT, *context.signalled]}, (b,))
    if not horseshoe or context.eta is None:
        return [exact]
    with_levels = partial(ImpactWithLevels, b, eta=context.eta, **horseshoe, **given)
    covers = {b: [IMPACT], horseshoe["lam"]: [b]} | context.eta_covers()
    return [Offer("exact rows, and MH for their levels", with_levels, covers), exact]


def _swaps(context: Context, b: Tensor, horseshoe: dict[str, Tensor]) -> list[Offer]:
    """Each row takes its whole log variance along, so that may hold only η and a block's h."""
    e = context.e
    common = [context.common.term] if context.common and context.common.beta is None else []
    is_all_free = context.shape(b) == (e.n * (e.n - 1),)
    if not is_all_free or set(e.terms[LOG_VARIANCE]) != {context.eta_term, *common}:
        return []
    covers = {b: [IMPACT], horseshoe["lam"]: [b]} | context.eta_covers()
    carried = []
    for s in context.states:
        transitions = context.behind(*s.owner.inputs) if s.ndim == 2 else ()
        # The swap's ratio leaves these priors out, so each variable must have the same.
        for prior in (context.generic(x.owner.inputs[-1]) for x in transitions or [s]):
            if prior.ndim == s.ndim + 1 and (prior != prior[0]).any():
                return []
        carried += [(s, -1), *((P, 0) for P in transitions)]
        covers |= {s: [*common]} | {P: [s] for P in transitions}
    followers = []
    for tail in context.behind(e.log_tail):
        followers += [tail, *context.behind(*tail.owner.inputs)]
        covers |= {parameter: [tail] for parameter in followers} | {tail: [TAILS]}
    given = {"block": context.block, "carried": carried, "followers": followers, **horseshoe}
    swaps = partial(RowSwaps, b, eta=context.eta, **given)
    return [Offer("rows trade places, by MH", swaps, covers, period=_SWAP_PERIOD)]

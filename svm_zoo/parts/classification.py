"""s: the block of each unclassified variable, which switches or is one unknown."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

import custom_steps as cs
from custom_steps.basic.ffbs import CoupledFFBS
from custom_steps.extra.collapsed_blocks import CollapsedBlocks
from custom_steps.extra.collapsed_classification import CollapsedClassification
from custom_steps.glue.graph import Tensor
from custom_steps.kernels import Array
from svm_zoo.data import checks
from svm_zoo.model import laws
from svm_zoo.model.now import Series
from svm_zoo.model.offers import Context, Offer, Offers
from svm_zoo.model.part import Part, Roles, Variables
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import Specification, column_names
from svm_zoo.model.statement import Piece
from svm_zoo.model.variables import along, length, starting
from svm_zoo.parts import level_steps

ClassificationChoice = Literal["switching", "constant", "fixed"]
_LATTICES_A_SWEEP = 8  # each takes as long as a sweep of a small model
_S = "time", "unclassified"
_P = "unclassified", "block", "other_block"


@dataclass(frozen=True, kw_only=True)
class Classification(Part):
    unclassified: list[Hashable]
    classification: ClassificationChoice

    @classmethod
    def of(cls, call: Mapping[str, Any], table: pd.DataFrame) -> Self:
        part = super().of(call, table)
        return replace(part, unclassified=column_names(part.unclassified, table.columns))

    def settled(self, spec: Specification, table: pd.DataFrame) -> Self:
        if not self.unclassified:
            return self
        if len(spec.blocks) == 1:
            raise ValueError(
                "With one block there is nothing to classify. Move the `unclassified` variables "
                "into it, or add a second block."
            )
        if self.classification == "fixed":
            raise ValueError(
                f"classification='fixed' leaves no block for {checks.listed(self.unclassified)}. "
                "Put them in `blocks`, or choose 'switching' or 'constant'."
            )
        if spec.kind_of_h == "none":
            raise ValueError("common='none' has no h to classify by. Leave out `unclassified`.")
        return self

    def roles(self, blocks: Sequence[Hashable]) -> Roles:
        return Roles(unclassified=self.unclassified)

    def add(self, spec: Specification, sample: Sample) -> None:
        if not self.unclassified:
            return
        K = len(spec.blocks)
        T = length("time")

        def one_block_each(s: Array, rng: np.random.Generator) -> Array:
            return np.broadcast_to(rng.integers(K, size=s.shape[-1]), s.shape)

        if self.classification == "constant":
            block = pm.Categorical("s_constant", np.full(K, 1 / K), **along("unclassified"))
            pm.Deterministic("s", pt.zeros((T, 1), dtype="int64") + block, dims=_S)
            starting(block, one_block_each)
        else:
            stays = np.eye(K)
            weights = stays * spec.priors.stay_weight + (1 - stays) * spec.priors.switch_weight
            P = pm.Dirichlet("P", np.ones((len(self.unclassified), 1, 1)) * weights, dims=_P)
            starting(cs.MarkovChains("s", P, T, dims=_S), one_block_each)

    def piece(self, variables: Variables) -> Piece:
        """It has no term of its own. The loadings read its series."""
        if not self.unclassified:
            return Piece()
        law = laws.HELD
        if self.classification == "switching":
            law = laws.MARKOV_CHAINS.given(variables("P", *_P))
        return Piece(series={"s": Series(variables("s", *_S, dtype="int64"), law=law)})

    @staticmethod
    def offers(context: Context) -> Offers:
        for s in context.states:
            if context.shape(s)[-1:] == context.unclassified.shape:
                yield from _offers_for(context, s)

    def priors_in_words(self, numbers: Mapping[str, str]) -> dict[str, str]:
        rows = "rows Dirichlet: {stay_weight} for staying, {switch_weight} for each other block"
        return {"P": rows.format(**numbers), "s_constant": "every block is as likely"}


def _offers_for(context: Context, s: Tensor) -> Offers:
    assert context.common is not None
    e = context.e
    term = context.common.term
    columns = context.unclassified
    by_block = context.log_variances_by_block()
    is_switching = s.ndim == 2
    transitions = context.behind(*s.owner.inputs) if is_switching else ()

    # Given η the block can hardly change, since η has absorbed the difference between the h.
    if is_switching and context.common.beta is None:
        reason = "η and s summed out on a lattice, and MH"
        covers = {s: [term]} | {P: [s] for P in transitions}
        given: dict[str, Any] = {"s": s, "block": context.block}
        moves = level_steps.closed(context, reason, CollapsedClassification, covers, **given)
        period = math.ceil(len(columns) / _LATTICES_A_SWEEP)
        yield [move._replace(period=period) for move in moves]
    if not is_switching and context.eta is not None:
        given = {"shocks": e.scaled_shocks(context.eta_term, term), "offset": e(term.value)}
        step = partial(CollapsedBlocks, s, context.eta, columns=columns, common=by_block, **given)
        covers = {s: [term]} | context.eta_covers()
        yield [Offer("η summed out on a lattice, and MH", step, covers)]

    fits = context.fits_by_block()
    filtering: Any = partial(cs.FFBS, s, log_likelihood=fits)
    signal = context.signal(term)
    if signal is not None:
        fixed = (context.block >= 0) * pt.exp(-e(term.value) / 2)
        target = signal.target - (signal.weights * fixed[:, None]).sum(axis=2)
        signal = signal._replace(target=target, weights=signal.weights[..., columns])
        x = pt.exp(-by_block / 2)
        filtering = partial(CoupledFFBS, s, log_likelihood=fits, signal=signal, x=x)
    covers = {s: [term, *context.signalled]}
    yield [Offer("forward filtering, backward sampling", filtering, covers, (s,))]
    for P in transitions:
        yield [Offer("conjugate", partial(cs.DirichletTransitions, P, states=s), {P: [s]}, (P,))]

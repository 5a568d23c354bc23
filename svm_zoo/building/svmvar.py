"""The library's own family of models, chosen by arguments."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from custom_steps.glue.graph import Model, Tensor
from svm_zoo.building.assembly import assemble
from svm_zoo.data import checks
from svm_zoo.data.panel import Scaling, as_frame
from svm_zoo.model import specification as choice
from svm_zoo.model.now import EQUATIONS, Now, static_shape
from svm_zoo.model.parts import PARTS, library_parts
from svm_zoo.model.priors import Priors
from svm_zoo.model.record import FEATURES
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import Specification, block_members, name_lists
from svm_zoo.model.statement import Part
from svm_zoo.model.variables import USED

DEFAULT_PRIORS = Priors()
_ADDITIONS = "add_to_mean", "add_to_log_variance", "add_to_uncertainty"


def svmvar(
    data: pd.DataFrame,
    blocks: Mapping[str, Sequence[Hashable]],
    *,
    unclassified: Sequence[Hashable] = (),
    classification: choice.Classification = "switching",
    impact: choice.Impact = "free",
    lags: int | None = None,
    in_mean_lags: int = 2,
    uncertainty_lags: int = 2,
    feedback_lags: int = 1,
    priors: Priors = DEFAULT_PRIORS,
    form: choice.Form = "reduced",
    in_mean: choice.InMean = "log",
    intercept: bool | None = None,
    exogenous: Sequence[Hashable] = (),
    in_mean_zeros: Mapping[str, Sequence[Hashable]] | None = None,
    impact_zeros: Mapping[str, Sequence[Hashable]] | None = None,
    block_exogenous: Hashable | Sequence[Hashable] | None = None,
    common: choice.Common = "var",
    loadings: choice.Loadings = "unit",
    restrict: choice.Restriction = None,
    idiosyncratic: choice.Idiosyncratic = "ar1",
    idiosyncratic_start: choice.IdiosyncraticStart = "stationary",
    shocks: choice.Distribution = "normal",
    aggregates: Mapping[Any, str] | None = None,
    tightness: choice.Tightness = "fixed",
    scaling: Scaling = "standardise",
    add_to_mean: Callable[[Now], Tensor] | None = None,
    add_to_log_variance: Callable[[Now], Tensor] | None = None,
    add_to_uncertainty: Callable[[Now], Tensor] | None = None,
) -> Model:
    """A stochastic-volatility-in-mean VAR, as a ``pm.Model``::

        y_t  = c + Σ_l B_l y_{t−l} + Σ_j A_j g(h_{t−j}) + C x_t + B0⁻¹ ε_t
        ε_it ~ N(0, exp(η_it + β_i h_{s_it, t}))
        h_t  = Σ_l Φ_l h_{t−l} + Σ_l Ψ_l y_{t−l} + N(0, Σ_h)

    The defaults give the model of Davidson, Hou and Koop (2025) with a stationary η, and ``zoo``
    names other settings. Inside a model context, the variables are added to that model.

    Parameters
    ----------
    data
        A column for each series and a row for each period. Only the named columns are used, in the
        table's order. Late starts are trimmed, and other missing values are sampled.
    blocks
        Each block's name and its fixed members. A block has one common log volatility h.
    unclassified
        Variables whose block the data decide.
    classification
        An unclassified variable's block is a Markov chain (``"switching"``) or one unknown
        (``"constant"``). ``"fixed"`` says that there are no such variables.
    impact
        B0 is ``"free"``, so that the order of the columns does not matter, ``"triangular"``,
        ``"block diagonal"`` or the ``"identity"``. ``"block covariance"`` gives each block an
        inverse-Wishart covariance instead, and needs ``idiosyncratic="constant"``.
    lags, in_mean_lags, uncertainty_lags, feedback_lags
        The last lag of B, A, Φ and Ψ. Any may be 0; A starts at lag 0. By default ``lags`` is 8
        for quarterly data, 4 for annual data and otherwise 12; and half that for over 20 variables.
        With fewer, h may follow the business cycle in their place.
    form
        ``"structural"`` makes the mean that of B0 y_t.
    in_mean
        g(h) is h (``"log"``) or exp(h) (``"level"``). With ``"none"`` there is no A.
    intercept
        Whether there is a c. By default c is held at 0 where the mean's other terms average zero:
        with centred data, a latent h, ``in_mean="log"`` and no ``own_lag_mean``. That is what ties
        down the level of h. Otherwise c is free, as it is if ``priors`` changes its prior, and
        with ``add_to_mean``.
    exogenous
        The columns of x.
    in_mean_zeros, impact_zeros
        For a variable, the blocks that are zero in its row of every A_j, and the variables that are
        zero in its row of B0.
    block_exogenous
        A block, or a list of them, that nothing outside it moves: the large economy beside a small
        one. It sets zeros in B, A, B0, Φ and Ψ. Its shock comes first, whatever the order of
        ``blocks``, and so do its variables in a triangular B0.
    common
        h follows a ``"var"``; ``"separate"`` autoregressions, each with feedback from its block's
        fixed members; or ``"stationary"`` AR(1)s. With ``"none"`` there is no h. With
        ``"observed"`` the one block is named after a column, which is h: see ``zoo.endogenous``.
    loadings
        β is ``"unit"``, or ``"estimated"`` but for each block's first member. On an observed h
        all are estimated, or all ``"zero"``.
    restrict
        For an observed h, ``"psi"`` or ``"phi"`` sets that effect within the period to zero.
    idiosyncratic
        Each η_i is an ``"ar1"`` about its level m_i, an unknown ``"constant"``, or ``"zero"``.
    idiosyncratic_start
        An AR(1) η starts in its ``"stationary"`` law; with that variance and a ``"zero mean"``; or
        with the ``"diffuse"`` normal prior in ``priors``.
    shocks
        ``"normal"``; ``"student"``, with unknown degrees of freedom; or ``"outliers"``, whose s.d.
        is in rare periods 2 to 20 times as large. `outliers` says in which.
    aggregates
        The quarterly columns of a monthly table, each given in its quarters' last months, and what
        a quarter is of its hidden months: their ``"mean"``, their ``"sum"``, or ``"growth"``
        (weights 1, 2, 3, 2, 1 over 3). `nowcast` gives the months.
    tightness
        ``"learned"`` multiplies the prior variances of own lags, other lags and A by three unknown
        factors, each exponential with mean 1.
    scaling
        Inside the model the data are ``"standardise"``-d, ``"demean"``-ed or left alone
        (``"none"``). The priors and the posterior are on that scale.
    add_to_mean, add_to_log_variance, add_to_uncertainty
        Terms of your own for the mean of y (n,), the shocks' log variances (n,) and the mean of h
        (K,). Each is a function of ``now``, one period on the model's scale, which has ``y(lag)``,
        ``h(lag)``, ``x(column, lag)``, ``at(path)`` and, in h's equation, the shocks ``e(lag)``. It
        is called once, inside the model, and may make its own variables.
    """
    arguments = dict(locals())
    spec = specified(**arguments)
    given = zip(EQUATIONS, _ADDITIONS, strict=True)
    functions = {name: (x, arguments[x]) for name, x in given if arguments[x] is not None}
    return assemble(data, spec, _library, functions, again(svmvar, arguments))


def again(
    build: Callable[..., Model], arguments: dict[str, Any]
) -> Callable[[pd.DataFrame], Model]:
    """The same call, for another table."""
    return partial(build, **{name: x for name, x in arguments.items() if name != "data"})


def specified(
    *, data: pd.DataFrame, blocks: Any, unclassified: Any, exogenous: Any, **choices: Any
) -> Specification:
    """From all of ``svmvar``'s arguments."""
    zeros = "each variable to the names that its equation leaves out, as in {'output': ['name']}"
    columns = list(as_frame(data).columns)
    for name in "in_mean_zeros", "impact_zeros":
        choices[name] = name_lists(name, choices[name], zeros, columns)
    for name, given in ("unclassified", unclassified), ("exogenous", exogenous):
        choices[name] = list(map(checks.plain, checks.names(given, columns)))
    blocks = block_members(blocks, columns)
    if choices["lags"] is None:
        variables = sum(map(len, blocks.values())) + len(choices["unclassified"])
        choices["lags"] = choice.default_lags(data, variables)
    choices["aggregates"] = choice.aggregate_rules(choices["aggregates"])
    abroad = choices["block_exogenous"]
    choices["block_exogenous"] = None if abroad is None else checks.names(abroad) or None
    return Specification(blocks=blocks, **choices)


def _library(spec: Specification, sample: Sample) -> tuple[list[Part], dict[str, bool]]:
    model, means = pm.modelcontext(None), sample.own_lag_means
    sample.variables.warn_of_levels(
        exempt=np.array([not isinstance(x, float) or x != 0 for x in means])
    )
    hosts = set(model.named_vars)
    frames = [Part(frame=part.add(spec, sample)) for part in PARTS]
    ours = set(model.named_vars) - hosts
    has = {name: name in ours for name in (*FEATURES, *(x for x in ours if x.endswith(USED)))} | {
        "h": spec.common != "none",
        "structural": spec.form == "structural",
        "exponential": spec.in_mean == "level",
        "observed": spec.common == "observed",
        "loaded": spec.loadings != "unit" or spec.common == "none",
        "student": spec.shocks == "student",
        "outliers": spec.shocks == "outliers",
        "shared_tails": spec.impact == "block covariance",
    }

    def variable(name: str, *_: str) -> Tensor:
        if name == "fixed_block":
            return sample.fixed_block
        found = model[name + USED * (name + USED in has)]
        return pt.specify_shape(found, static_shape(found)) if None in found.type.shape else found

    return [*frames, *library_parts(variable, has)], has | {"c": spec.has_free_intercept}

"""The library's own family of models, chosen by arguments."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import pandas as pd

from custom_steps.glue.graph import Model, Tensor
from svm_zoo.data.preparing.panel import Scaling
from svm_zoo.model.now import Now
from svm_zoo.model.priors import Priors
from svm_zoo.model.specification import specified
from svm_zoo.parts import PARTS, common_volatility, effects
from svm_zoo.parts.classification import ClassificationChoice
from svm_zoo.parts.idiosyncratic_volatility import Idiosyncratic, IdiosyncraticStart
from svm_zoo.parts.impact import Form, Impact
from svm_zoo.parts.loadings import LoadingsChoice
from svm_zoo.parts.observed_index import Restriction
from svm_zoo.parts.tightness import TightnessChoice
from svm_zoo.zoo.building.assembly import again, assemble

DEFAULT_PRIORS = Priors()


def svmvar(
    data: pd.DataFrame,
    blocks: Mapping[str, Sequence[Hashable]],
    *,
    unclassified: Sequence[Hashable] = (),
    classification: ClassificationChoice = "switching",
    impact: Impact = "free",
    lags: int | None = None,
    in_mean_lags: int = effects.DEFAULT_LAGS,
    uncertainty_lags: int = common_volatility.DEFAULT_LAGS,
    feedback_lags: int = common_volatility.DEFAULT_FEEDBACK_LAGS,
    priors: Priors = DEFAULT_PRIORS,
    form: Form = "reduced",
    in_mean: effects.InMean = "log",
    intercept: bool | None = None,
    trend: bool | None = None,
    exogenous: Sequence[Hashable] = (),
    in_mean_zeros: Mapping[str, Sequence[Hashable]] | None = None,
    impact_zeros: Mapping[str, Sequence[Hashable]] | None = None,
    block_exogenous: Hashable | Sequence[Hashable] | None = None,
    common: common_volatility.Common = "var",
    loadings: LoadingsChoice = "unit",
    restrict: Restriction = None,
    idiosyncratic: Idiosyncratic = "ar1",
    idiosyncratic_start: IdiosyncraticStart = "stationary",
    shocks: str = "normal",
    aggregates: Mapping[Any, str] | None = None,
    lower_bounds: Mapping[Any, float] | None = None,
    tightness: TightnessChoice = "fixed",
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
        Whether there is a c. By default there is none where the mean's other terms average zero:
        with centred data, a latent h, ``in_mean="log"`` and no ``own_lag_mean``. That is what ties
        down the level of h. Otherwise there is a c, as there is if ``priors`` changes its prior,
        and with ``add_to_mean``.
    trend
        ``True`` adds d t / 100 to the mean, where t counts the periods. Forecasts count on.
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
    lower_bounds
        For a series such as a policy rate, its bound in the table's units. At or below it the
        series is a latent shadow value, which `nowcast` gives. Forecasts obey the bound.
    tightness
        ``"learned"`` multiplies the prior variances of own lags, other lags and A by three unknown
        factors, each exponential with mean 1.
    scaling
        Inside the model the data are ``"standardise"``-d, ``"demean"``-ed or left alone
        (``"none"``). The priors and the posterior are on that scale.
    add_to_mean, add_to_log_variance, add_to_uncertainty
        Terms of your own for the mean of y (n,), the shocks' log variances (n,) and the mean of h
        (K,). Each is a function of ``now``, one period on the model's scale, which has ``y(lag)``,
        ``h(lag)``, ``x(column, lag)``, ``at(path, lag)`` and, in h's equation, the shocks
        ``e(lag)``. It is called once, inside the model, and may make its own variables.
    """
    call = dict(locals())
    del call["data"]
    return assemble(data, specified(PARTS, data, call), again(svmvar, call))

"""The function that turns a table and some choices into a PyMC model."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from custom_steps.graph import Model, Tensor
from custom_steps.kernels import Array
from svm_zoo.data import checks
from svm_zoo.data.calendar import as_coordinate
from svm_zoo.data.panel import Panel, Scaling, modelled_columns, prepare
from svm_zoo.data.transformations import memory_of, origins
from svm_zoo.model import amendments
from svm_zoo.model import specification as choice
from svm_zoo.model.competence import claim
from svm_zoo.model.equations import Flags, Parameters
from svm_zoo.model.joint import add_economy
from svm_zoo.model.parts import (
    classification,
    common_volatility,
    idiosyncratic_volatility,
    impact,
    mean,
)
from svm_zoo.model.priors import Priors, own_lag_means
from svm_zoo.model.recipe import Recipe, keep_recipe
from svm_zoo.model.record import data_with_gaps, record, record_origins
from svm_zoo.model.specification import Specification, block_members, name_lists

_DEFAULT_PRIORS = Priors()
_OPTIONAL = ("B", "A", "C", "Phi", "Psi", "psi", "Sigma_h", "h", "beta", "rho", "P")


def svmvar(
    data: pd.DataFrame,
    blocks: Mapping[str, Sequence[Hashable]],
    *,
    unclassified: Sequence[Hashable] = (),
    classification: choice.Classification = "switching",
    impact: choice.Impact = "free",
    lags: int = 6,
    in_mean_lags: int = 2,
    uncertainty_lags: int = 2,
    feedback_lags: int = 1,
    priors: Priors = _DEFAULT_PRIORS,
    form: choice.Form = "reduced",
    in_mean: choice.InMean = "log",
    intercept: bool | None = None,
    exogenous: Sequence[Hashable] = (),
    in_mean_zeros: Mapping[str, Sequence[Hashable]] | None = None,
    impact_zeros: Mapping[str, Sequence[Hashable]] | None = None,
    common: choice.Common = "var",
    loadings: choice.Loadings = "unit",
    restrict: choice.Restriction = None,
    idiosyncratic: choice.Idiosyncratic = "ar1",
    idiosyncratic_start: choice.IdiosyncraticStart = "stationary",
    shocks: choice.Distribution = "normal",
    tightness: choice.Tightness = "fixed",
    scaling: Scaling = "standardise",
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
        The last lag of B, A, Φ and Ψ. Any may be 0; A starts at lag 0.
    form
        ``"structural"`` makes the mean that of B0 y_t.
    in_mean
        g(h) is h (``"log"``) or exp(h) (``"level"``). With ``"none"`` there is no A.
    intercept
        Whether there is a c. By default c is held at 0 where the mean's other terms average zero:
        with centred data, a latent h, ``in_mean="log"`` and no ``own_lag_mean``. That is what ties
        down the level of h. Otherwise c is free, as it is if ``priors`` changes its prior.
    exogenous
        The columns of x.
    in_mean_zeros, impact_zeros
        For a variable, the blocks that are zero in its row of every A_j, and the variables that are
        zero in its row of B0.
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
        ``"normal"``, or ``"student"`` with unknown degrees of freedom.
    tightness
        ``"learned"`` multiplies the prior variances of own lags, other lags and A by three unknown
        factors, each exponential with mean 1.
    scaling
        Inside the model the data are ``"standardise"``-d, ``"demean"``-ed or left alone
        (``"none"``). The priors and the posterior are on that scale.
    """
    zeros = "each variable to the names that its equation leaves out, as in {'output': ['name']}"
    spec = Specification(
        blocks=block_members(blocks),
        unclassified=checks.names(unclassified),
        classification=classification,
        impact=impact,
        lags=lags,
        in_mean_lags=in_mean_lags,
        uncertainty_lags=uncertainty_lags,
        feedback_lags=feedback_lags,
        priors=priors,
        form=form,
        in_mean=in_mean,
        intercept=intercept,
        exogenous=checks.names(exogenous),
        in_mean_zeros=name_lists("in_mean_zeros", in_mean_zeros, zeros),
        impact_zeros=name_lists("impact_zeros", impact_zeros, zeros),
        common=common,
        loadings=loadings,
        restrict=restrict,
        idiosyncratic=idiosyncratic,
        idiosyncratic_start=idiosyncratic_start,
        shocks=shocks,
        tightness=tightness,
        scaling=scaling,
    )
    return _build(data, spec)


def _build(data: pd.DataFrame, spec: Specification) -> Model:
    changes = amendments.current()
    spec = replace(spec, priors=replace(spec.priors, **changes.priors))
    roles = spec.variables, spec.exogenous, spec.indexes
    columns = [name for names in roles for name in names]
    given = modelled_columns(data, columns, spec.initial_rows + spec.least_periods)
    table = prepare(given, spec.variables, spec.initial_rows, spec.least_periods, spec.scaling)
    d = table.select(spec.variables).residual_variances(spec.lags, spec.priors.outlier_bound)
    if changes.rows is not None:
        table = table.first(changes.rows - len(given) + len(table.dates), spec.least_periods)
    panel, exogenous, indexes = map(table.select, roles)
    means = own_lag_means(spec.priors, panel.names)
    panel.warn_of_levels(exempt=np.array([not isinstance(x, float) or x != 0 for x in means]))

    home = {name: k for k, members in enumerate(spec.blocks.values()) for name in members}
    fixed_block = np.array([home.get(name, -1) for name in panel.names])
    flags = Flags(
        structural=spec.form == "structural",
        exponential=spec.in_mean == "level",
        observed=spec.common == "observed",
        loaded=spec.loadings != "unit" or spec.common == "none",
        student=spec.shocks == "student",
    )
    with _host_model() as model:
        users_own = set(model.named_vars)
        model.add_coords(_coordinates(spec, panel, exogenous))
        past, y = np.split(panel.values, [panel.initial_rows])
        past_h, h = np.zeros((0, len(spec.blocks))), None
        if flags.observed:
            past_h, h = np.split(indexes.values, [panel.initial_rows])
        parameters = Parameters(
            **_add_parts(spec, panel, d, fixed_block),
            x=_held("x_data", exogenous.values[panel.initial_rows :], "time", "exogenous"),
            past=_held("y_initial", past, "initial_time", "variable"),
            past_h=_held("h_initial", past_h, "initial_time", "block"),
            flags=pt.constant(np.array(flags, dtype="int8")),
            unknown_at=pt.constant(np.flatnonzero(np.isnan(y))),
            unknown=pt.constant(np.zeros(np.isnan(y).sum())),
        )
        y = data_with_gaps("y_data", y, "time", "variable")
        h = None if h is None else pm.Data("h_data", h, dims=("time", "block"))
        add_economy(parameters, y, h, common=spec.common != "none")
        ours = set(model.named_vars) - users_own
        features = {"c": spec.has_free_intercept} | {name: name in ours for name in _OPTIONAL}
        features |= flags._asdict()
        record(spec, (panel, exogenous, indexes), fixed_block, features)
        record_origins(origins(data, given.loc[panel.dates, panel.names]))
        keep_recipe(model, Recipe(given, memory_of(data, columns), spec))
        claim([variable for variable in model.free_RVs if variable.name in ours])
    return model


def _add_parts(
    spec: Specification, panel: Panel, d: Array, fixed_block: Array
) -> dict[str, Tensor]:
    tensors = mean.add(spec, panel, d)
    if spec.impact == "block covariance":
        tensors["B0"], log_variance = impact.add_covariances(spec, panel, fixed_block)
        tensors["eta"] = idiosyncratic_volatility.add_constant(log_variance)
    else:
        tensors["B0"] = impact.add(spec, panel, fixed_block)
    tensors |= common_volatility.add(spec, panel, fixed_block)
    if "eta" not in tensors:
        tensors["eta"] = idiosyncratic_volatility.add(spec)
    tensors["log_tail"] = idiosyncratic_volatility.add_tails(spec, fixed_block)
    return tensors | {"membership": classification.add(spec, fixed_block)}


def _held(name: str, values: Array, *dims: str) -> Tensor:
    return pt.specify_shape(
        pm.Data(name, values, dims=dims) if values.size else values, values.shape
    )


def _host_model() -> Model:
    model = pm.Model.get_context(error_if_none=False)
    if model is None:
        return pm.Model()
    if model.name:
        raise ValueError(
            f"The model is named {model.name!r}, which would prefix the variables that the "
            "analysis functions look for. Use pm.Model() with no name."
        )
    if "y_data" in model.named_vars:
        raise ValueError("This model already holds an SVMVAR. Use a new pm.Model() for each.")
    return model


def _coordinates(
    spec: Specification, panel: Panel, exogenous: Panel
) -> dict[str, Sequence[Hashable]]:
    dates = as_coordinate(panel.dates)
    return {
        "time": dates[panel.initial_rows :],
        "initial_time": dates[: panel.initial_rows],
        "variable": panel.names,
        "regressor": panel.names,
        "block": list(spec.blocks),
        "other_block": list(spec.blocks),
        "unclassified": [name for name in panel.names if name in spec.unclassified],
        "exogenous": exogenous.names,
        "lag": range(1, spec.lags + 1),
        "in_mean_lag": range(spec.in_mean_lags + 1),
        "uncertainty_lag": range(1, spec.uncertainty_lags + 1),
        "feedback_lag": range(1, spec.feedback_lags + 1),
    }

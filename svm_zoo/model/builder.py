"""The function that turns a table and some choices into a PyMC model."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from custom_steps.graph import Model
from svm_zoo.data import checks
from svm_zoo.data.panel import Panel, prepare
from svm_zoo.model import parts
from svm_zoo.model.equations import Parameters
from svm_zoo.model.joint import add_economy
from svm_zoo.model.priors import Priors, own_lag_means
from svm_zoo.model.specification import Classification, Impact, Specification, block_members

_DEFAULT_PRIORS = Priors()


def svmvar(
    data: pd.DataFrame,
    blocks: Mapping[str, Sequence[Hashable]],
    *,
    unclassified: Sequence[Hashable] = (),
    classification: Classification = "switching",
    impact: Impact = "free",
    lags: int = 6,
    in_mean_lags: int = 2,
    uncertainty_lags: int = 2,
    feedback_lags: int = 1,
    priors: Priors = _DEFAULT_PRIORS,
) -> Model:
    """A stochastic-volatility-in-mean VAR (Davidson, Hou and Koop 2025), as a ``pm.Model``::

        y_t  = c + Σ_l B_l y_{t−l} + Σ_j A_j h_{t−j} + B0⁻¹ ε_t
        ε_it ~ N(0, exp(η_it + h_{s_it, t}))
        h_t  = Σ_l Φ_l h_{t−l} + Σ_l Ψ_l y_{t−l} + N(0, Σ_h)

    Each η_i is a stationary AR(1). Inside a model context, the variables are added to that model.

    Parameters
    ----------
    data
        A column for each series and a row for each period. Only the named columns are used, in the
        table's order. They are standardised inside.
    blocks
        Each block's name and its fixed members. A block has one common log volatility h.
    unclassified
        Variables whose block the data decide.
    classification
        An unclassified variable's block is a Markov chain (``"switching"``) or one unknown
        (``"constant"``). ``"fixed"`` says that there are no such variables.
    impact
        B0 is ``"free"``, so that the order of the columns does not matter, or ``"triangular"``.
    lags, in_mean_lags, uncertainty_lags, feedback_lags
        The last lag of B, A, Φ and Ψ. Any may be 0; A starts at lag 0.
    """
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
    )
    panel = prepare(data, spec.columns, spec.initial_rows, spec.least_periods)
    d = panel.residual_variances(lags)
    means = own_lag_means(priors, panel.names)
    panel.warn_of_levels(exempt=np.array([not isinstance(x, float) or x != 0 for x in means]))

    home = {name: k for k, members in enumerate(spec.blocks.values()) for name in members}
    fixed_block = np.array([home.get(name, -1) for name in panel.names])
    with _host_model() as model:
        model.add_coords(_coordinates(spec, panel))
        for name, value in ("center", panel.center), ("scale", panel.scale):
            pm.Data(name, value, dims="variable")
        pm.Data("fixed_block", fixed_block, dims="variable")
        pm.Data("block_size", np.array([len(x) for x in spec.blocks.values()]), dims="block")
        last_lags = [spec.lags, spec.in_mean_lags, spec.uncertainty_lags, spec.feedback_lags]
        pm.Data("last_lag", np.array(last_lags), dims="coefficient")
        past, y = np.split(panel.values, [panel.initial_rows])
        held = pm.Data("y_initial", past, dims=("initial_time", "variable")) if len(past) else past
        parameters = Parameters(
            *parts.mean(spec, panel, d),
            parts.impact(spec, panel),
            *parts.common_volatility(spec),
            parts.idiosyncratic_volatility(spec),
            parts.classification(spec, fixed_block),
            pt.specify_shape(held, past.shape),
        )
        add_economy(parameters, pm.Data("y_data", y, dims=("time", "variable")))
    return model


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


def _coordinates(spec: Specification, panel: Panel) -> dict[str, Sequence[Hashable]]:
    # Timestamps, unlike periods, can be written to netCDF and drawn by matplotlib.
    dates = panel.dates.to_timestamp() if isinstance(panel.dates, pd.PeriodIndex) else panel.dates
    return {
        "time": dates[panel.initial_rows :],
        "initial_time": dates[: panel.initial_rows],
        "variable": panel.names,
        "regressor": panel.names,
        "block": list(spec.blocks),
        "other_block": list(spec.blocks),
        "unclassified": [name for name in panel.names if name in spec.unclassified],
        "coefficient": ["B", "A", "Phi", "Psi"],
        "lag": range(1, spec.lags + 1),
        "in_mean_lag": range(spec.in_mean_lags + 1),
        "uncertainty_lag": range(1, spec.uncertainty_lags + 1),
        "feedback_lag": range(1, spec.feedback_lags + 1),
    }

"""The named variants. Each is a function from data to a ``pm.Model``, with its paper's priors.

Most pass other keywords on to ``svmvar``, where they override their own settings. To change one of
a paper's priors, pass ``priors=dataclasses.replace(zoo.PANEL_PRIORS, ...)``. ``drifting_svm``,
``threshold_svm`` and ``correlated_svm`` are written with ``declare``: to change one, copy its file.
"""

from svm_zoo.zoo.baselines import homoskedastic_var, oi_var_sv
from svm_zoo.zoo.correlated import correlated_svm
from svm_zoo.zoo.corrigendum import CORRIGENDUM_PRIORS, ccm_loadings
from svm_zoo.zoo.drifting import drifting_svm
from svm_zoo.zoo.each_shock import SHOCK_VOLATILITY_PRIORS, shock_volatility
from svm_zoo.zoo.endogenous_uncertainty import ENDOGENOUS_PRIORS, endogenous
from svm_zoo.zoo.order_invariant import ccm, ccm_tvc, oi, oi_tvc
from svm_zoo.zoo.panel import (
    PANEL_F_PRIORS,
    PANEL_PRIORS,
    csv_pvar,
    csvm_pvar,
    csvm_pvar_f,
    csvm_pvar_r1,
    csvm_pvar_r2,
    csvm_pvar_r3,
    csvm_pvar_r4,
    pvar,
)
from svm_zoo.zoo.threshold import threshold_svm
from svm_zoo.zoo.working_paper import WORKING_PAPER_PRIORS, svmvar, svmvar_tic, svmvar_tvc

__all__ = [
    "CORRIGENDUM_PRIORS",
    "ENDOGENOUS_PRIORS",
    "PANEL_F_PRIORS",
    "PANEL_PRIORS",
    "SHOCK_VOLATILITY_PRIORS",
    "WORKING_PAPER_PRIORS",
    "ccm",
    "ccm_loadings",
    "ccm_tvc",
    "correlated_svm",
    "csv_pvar",
    "csvm_pvar",
    "csvm_pvar_f",
    "csvm_pvar_r1",
    "csvm_pvar_r2",
    "csvm_pvar_r3",
    "csvm_pvar_r4",
    "drifting_svm",
    "endogenous",
    "homoskedastic_var",
    "oi",
    "oi_tvc",
    "oi_var_sv",
    "pvar",
    "shock_volatility",
    "svmvar",
    "svmvar_tic",
    "svmvar_tvc",
    "threshold_svm",
]

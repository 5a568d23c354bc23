"""The named variants. Each is a function from data to a ``pm.Model``, with its paper's priors.

Each passes other keywords on to ``svmvar``, where they override its own settings. To change one of
a paper's priors, pass ``priors=dataclasses.replace(zoo.PANEL_PRIORS, ...)``.
"""

from svm_zoo.zoo.baselines import homoskedastic_var, oi_var_sv
from svm_zoo.zoo.corrigendum import CORRIGENDUM_PRIORS, ccm_loadings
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
from svm_zoo.zoo.working_paper import WORKING_PAPER_PRIORS, svmvar, svmvar_tic, svmvar_tvc

__all__ = [
    "CORRIGENDUM_PRIORS",
    "ENDOGENOUS_PRIORS",
    "PANEL_F_PRIORS",
    "PANEL_PRIORS",
    "WORKING_PAPER_PRIORS",
    "ccm",
    "ccm_loadings",
    "ccm_tvc",
    "csv_pvar",
    "csvm_pvar",
    "csvm_pvar_f",
    "csvm_pvar_r1",
    "csvm_pvar_r2",
    "csvm_pvar_r3",
    "csvm_pvar_r4",
    "endogenous",
    "homoskedastic_var",
    "oi",
    "oi_tvc",
    "oi_var_sv",
    "pvar",
    "svmvar",
    "svmvar_tic",
    "svmvar_tvc",
]

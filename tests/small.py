"""Small tables and models that many tests share."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

import svm_zoo as sz
from svm_zoo import zoo

BLOCKS = {"macro": ["output", "prices"], "financial": ["returns"]}
LAGS = {"lags": 2, "in_mean_lags": 1, "uncertainty_lags": 2, "feedback_lags": 1}
# The defaults of release 0.2.0.
TIGHT_PRIORS = sz.Priors(
    own_lag_variance=0.01,
    cross_lag_variance=0.0025,
    lag_decay=2,
    in_mean_variance=0.05,
    persistence_variance=0.04,
    uncertainty_extra_dof=8,
    uncertainty_scale=0.07,
    stay_weight=10,
)


def table(rows=30, seed=0):
    rng = np.random.default_rng(seed)
    values = rng.standard_normal((rows, 5)) * [1, 10, 0.1, 2, 3] + [0, 5, -1, 100, 2]
    dates = pd.period_range("2000-01", periods=rows, freq="M")
    return pd.DataFrame(values, dates, ["output", "rate", "prices", "returns", "credit"])


def with_holes(build, data=None, **options):
    """A gap in two series at once, neighbours within the lags, and a ragged end."""
    data = (table() if data is None else data).copy()
    data.iloc[[5, -1], 0] = data.iloc[[2, -2, -1], 2] = data.iloc[[5, 6], 4] = np.nan
    return build(data, **options)


def with_quarters(build, data=None, **options):
    """Each rule, a lost quarter, one that is not over, and a hole in a monthly series."""
    data = (table() if data is None else data).copy()
    rules = {"prices": "growth", "rate": "mean", "credit": "sum"}
    data.loc[data.index.month % 3 > 0, list(rules)] = np.nan
    data.iloc[[5, -1], 0] = data.iloc[-1, 4] = np.nan
    return build(data, aggregates=rules, **options)


def model(data=None, blocks=BLOCKS, **settings):
    settings = {"unclassified": ["credit", "rate"]} | LAGS | settings
    return sz.svmvar(table() if data is None else data, blocks, **settings)


# With OPTIONS, these use every choice of every part.
VARIANTS = {
    "switching": {},
    "constant, triangular": {"classification": "constant", "impact": "triangular"},
    "constant, free": {"classification": "constant", "lags": 1, "feedback_lags": 3},
    "three blocks": {
        "blocks": {"a": ["output"], "b": ["prices"], "c": ["returns"]},
        "in_mean_lags": 2,
        "uncertainty_lags": 1,
    },
    "no lags": {
        "unclassified": [],
        "classification": "fixed",
        **dict.fromkeys(LAGS, 0),
    },
    "one variable": {"blocks": {"only": ["output"]}, "unclassified": []},
}

_FIXED = {"unclassified": []}
_COUNTRIES = {"large": ["output", "prices"], "small": ["returns", "rate"]}
_PANELS = "pvar csv_pvar csvm_pvar csvm_pvar_f csvm_pvar_r1 csvm_pvar_r2 csvm_pvar_r3 csvm_pvar_r4"
_OPEN = {"blocks": BLOCKS, "unclassified": ["credit"], **LAGS}
_INDEX = {"uncertainty": "rate", "variables": ["output", "credit"], "lags": 1}

# Each takes a table, and any options.
ZOO = {
    **{x: partial(getattr(zoo, x), blocks=BLOCKS, **LAGS) for x in ("oi", "ccm", "svmvar")},
    **{
        x: partial(getattr(zoo, x), **_OPEN)
        for x in ("oi_tvc", "ccm_tvc", "svmvar_tic", "svmvar_tvc")
    },
    "ccm_tvc, reversed": partial(zoo.ccm_tvc, **_OPEN, reverse=True),
    "ccm_loadings": partial(zoo.ccm_loadings, blocks=_COUNTRIES, **LAGS),
    **{x: partial(getattr(zoo, x), blocks=_COUNTRIES) for x in _PANELS.split()},
    **{
        f"endogenous, {number}, {restrict}": partial(
            zoo.endogenous, **_INDEX, specification=number, restrict=restrict
        )
        for number in (1, 2)
        for restrict in (None, "psi", "phi")
    },
    "shock_volatility": partial(
        zoo.shock_volatility, variables=["output", "rate", "credit"], foreign=["rate"], lags=1
    ),
    "homoskedastic_var": partial(zoo.homoskedastic_var, variables=["output", "rate"], lags=2),
    "oi_var_sv": partial(zoo.oi_var_sv, variables=["output", "rate", "credit"], lags=2),
}
# Those that are written with `declare`, and take no options of `svmvar`.
DECLARED_ZOO = {
    "drifting_svm": partial(zoo.drifting_svm, variable="output"),
    "threshold_svm": partial(
        zoo.threshold_svm, variables=["output", "returns"], lags=2, in_mean_lags=1, delays=2
    ),
    "correlated_svm": partial(
        zoo.correlated_svm, variables=["output", "prices"], lags=1, feedback_lags=1, training=8
    ),
}
OPTIONS = {
    "intercept": partial(model, intercept=True),
    "zero mean": partial(model, idiosyncratic_start="zero mean"),
    "diffuse loadings": partial(
        model, idiosyncratic_start="diffuse", loadings="estimated", classification="constant"
    ),
    "student": partial(model, shocks="student"),
    "switching loadings": partial(model, loadings="estimated", shocks="student"),
    "learned, with zeros": partial(
        model,
        tightness="learned",
        unclassified=["rate"],
        exogenous=["credit"],
        in_mean_zeros={"rate": "macro"},
        impact_zeros={"output": ["rate", "returns"]},
    ),
    "block diagonal": partial(model, **_FIXED, impact="block diagonal", idiosyncratic="constant"),
    "small open": partial(model, **_FIXED, blocks=_COUNTRIES, block_exogenous="small"),
    "small open structural": partial(
        zoo.svmvar, blocks=_COUNTRIES, block_exogenous="small", **LAGS
    ),
    "bare": partial(model, impact="identity", idiosyncratic="zero", intercept=False),
    "level with feedback": partial(model, in_mean="level", common="separate"),
    "stationary loadings": partial(
        zoo.ccm_loadings, blocks=BLOCKS, lags=1, common="stationary", idiosyncratic="constant"
    ),
    "student structural": partial(ZOO["svmvar"], shocks="student", exogenous=["rate"]),
    "student panel of three": partial(
        zoo.csvm_pvar_r1, blocks=_COUNTRIES | {"third": ["credit"]}, shocks="student"
    ),
    "student endogenous": partial(
        zoo.endogenous, **_INDEX | {"lags": 2}, shocks="student", exogenous=["prices"]
    ),
    "outliers": partial(model, shocks="outliers"),
    "outliers in a panel": partial(zoo.csvm_pvar_r1, blocks=_COUNTRIES, shocks="outliers"),
    "outliers endogenous": partial(zoo.endogenous, **_INDEX, shocks="outliers"),
    "aggregates": partial(with_quarters, model),
    "missing": partial(with_holes, partial(model, feedback_lags=3, shocks="student")),
    "missing structural": partial(with_holes, ZOO["svmvar_tic"]),
    "missing endogenous": partial(
        with_holes, partial(zoo.endogenous, **_INDEX | {"uncertainty": "returns"}, shocks="student")
    ),
}
EVERY = {name: partial(model, **settings) for name, settings in VARIANTS.items()} | ZOO | OPTIONS


def with_priors(variant, data, priors):
    """The variant under other numbers, but with its own kinds of c and of prior for B0."""
    own = EVERY[variant](data)
    if "B0_tau" not in own.named_vars:
        priors = replace(priors, impact_variance=0.4)
    return EVERY[variant](data, priors=priors, intercept=own.named_vars.get("c") in own.free_RVs)

"""Small tables and models that many tests share."""

import numpy as np
import pandas as pd

import svm_zoo as sz

BLOCKS = {"macro": ["output", "prices"], "financial": ["returns"]}
LAGS = {"lags": 2, "in_mean_lags": 1, "uncertainty_lags": 2, "feedback_lags": 1}


def table(rows=30, seed=0):
    rng = np.random.default_rng(seed)
    values = rng.standard_normal((rows, 5)) * [1, 10, 0.1, 2, 3] + [0, 5, -1, 100, 2]
    dates = pd.period_range("2000-01", periods=rows, freq="M")
    return pd.DataFrame(values, dates, ["output", "rate", "prices", "returns", "credit"])


def model(data=None, blocks=BLOCKS, **settings):
    settings = {"unclassified": ["credit", "rate"]} | LAGS | settings
    return sz.svmvar(table() if data is None else data, blocks, **settings)


# Together these use every choice of every part.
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

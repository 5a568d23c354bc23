# %% [markdown]
# # Solutions to lesson 19

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
from scipy import signal

import custom_steps as cs
import svm_zoo as sz

rng = np.random.default_rng(1)
dates = pd.period_range("1980-01", periods=480, freq="M")
is_fragile = (dates.year >= 1993) & (dates.year < 2007)
true_effect = np.where(is_fragile, -1.0, 0.0)
h = signal.lfilter([1], [1, -0.9], 0.35 * rng.normal(size=480))
values = np.exp(h / 2)[:, None] * rng.normal(size=(480, 6))
values[:, :3] += (true_effect * h)[:, None]
data = pd.DataFrame(values, dates, ["output", "jobs", "sales", "stocks", "bonds", "oil"])

simple = {
    "lags": 0,
    "uncertainty_lags": 1,
    "feedback_lags": 0,
    "in_mean": "none",
    "intercept": False,
    "impact": "identity",
    "idiosyncratic": "zero",
    "scaling": "none",
}
blocks = {"common": list(data)}
is_activity = np.array([1, 1, 1, 0, 0, 0])


def posterior_of(table, term):
    return sz.fit(sz.svmvar(table, blocks, add_to_mean=term, **simple), chains=2, seed=1)[
        "posterior"
    ]


# %% [markdown]
# ## 1. The variance of the drift


# %%
def drifting_by(omega2):
    def drifting(now):
        first = pm.Normal.dist(0, 1)
        effect = pm.GaussianRandomWalk("effect", sigma=omega2**0.5, init_dist=first, dims="time")
        return is_activity * now.at(effect) * now.h(0)[0]

    return drifting


figure, panel = plt.subplots(figsize=(7, 2.6), layout="constrained")
medians = {}
for omega2 in 0.0001, 0.05:
    medians[omega2] = posterior_of(data, drifting_by(omega2))["effect"].median(("chain", "draw"))
    panel.plot(dates.to_timestamp(), medians[omega2], label=f"ω² = {omega2}")
panel.plot(dates.to_timestamp(), true_effect, "k--", linewidth=1, label="truth")
legend = panel.legend()

# %% [markdown]
# The small variance hides most of the change, and the large one chases noise. That is why the
# lesson estimates it.
#
# ## 2. Regimes, where the truth drifts


# %%
def switching(now):
    P = pm.Dirichlet("P_regime", 1 + 49 * np.eye(2), shape=(2, 2))
    regime = cs.MarkovChains("regime", P[None], 480)
    effect = pm.Normal("usual", 0, 1) - now.at(regime)[0] * pm.HalfNormal("worse", 1)
    return is_activity * effect * now.h(0)[0]


steady = np.linspace(0, -1, 480)
other = data + np.outer((steady - true_effect) * h, is_activity)
harmful = posterior_of(other, switching)["regime"].mean(("chain", "draw")).to_numpy().ravel()
figure, panel = plt.subplots(figsize=(7, 2.4), layout="constrained")
panel.plot(dates.to_timestamp(), harmful)
panel.set(title="The probability of the harmful regime", ylim=(0, 1))
plt.show()

# %% [markdown]
# They put the early years in one regime, and most of the last ten in the other. An economist might
# go looking for the event that divided them, and there was none.
#
# ## 3. Known regimes


# %%
def known(now):
    effect = pm.Normal("usual", 0, 1) - now.x("fragile") * pm.HalfNormal("worse", 1)
    return is_activity * effect * now.h(0)[0]


posterior = posterior_of(data.assign(fragile=1.0 * is_fragile), known)
for name in "usual", "worse":
    print(f"{name}: {posterior[name].mean():.2f} ± {posterior[name].std():.2f}")

# %% [markdown]
# Both are near their true values of 0 and 1. With the dates known, this is an ordinary interaction
# term in a regression.

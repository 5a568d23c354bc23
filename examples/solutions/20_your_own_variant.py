# %% [markdown]
# # Solutions to lesson 20

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm

import svm_zoo as sz

data = sz.example_data("monthly").loc["1990":"2009", ["stocks", "spread"]]
blocks = {"financial": ["stocks", "spread"]}
options = {"lags": 1, "in_mean_lags": 0, "uncertainty_lags": 1, "impact": "triangular"}


def falls_frighten(now):
    return pm.Normal("gamma", 0, 0.3, dims="block") * pm.math.maximum(-now.y(1)[0], 0)


# %% [markdown]
# ## 1. Recovery
#
# We write the simulation by hand, so that it tests the declaration too. With `scaling="none"` the
# model works in the simulation's units.

# %%
rng = np.random.default_rng(1)
gamma = 0.3
y = np.zeros((400, 2))
h = np.zeros(400)
for t in range(1, 400):
    h[t] = 0.7 * h[t - 1] + gamma * max(-y[t - 1, 0], 0) + 0.2 * rng.normal()
    y[t] = np.exp((h[t] - 0.5) / 2) * rng.normal(size=2)
table = pd.DataFrame(y, columns=data.columns)
model = sz.svmvar(table, blocks, add_to_uncertainty=falls_frighten, scaling="none", **options)
found = sz.fit(model, chains=2, seed=1)["posterior"]["gamma"]
print(f"The truth is {gamma}, and the posterior {found.mean():.2f} ± {found.std():.2f}")

# %% [markdown]
# The estimate is too low, but within two standard deviations of the truth. One sample cannot tell a
# bias from bad luck, so repeat it with other seeds before you worry.
#
# ## 2. Rises too
#
# A return is its rise less its fall. So with both terms, $\Psi$ would be a third coefficient on two
# regressors, and we switch it off.


# %%
def both_ways(now):
    rise = pm.Normal("rise", 0, 0.3, dims="block")
    return falls_frighten(now) + rise * pm.math.maximum(now.y(1)[0], 0)


model = sz.svmvar(data, blocks, add_to_uncertainty=both_ways, feedback_lags=0, **options)
posterior = sz.fit(model, chains=2, seed=1)["posterior"]
falls, rises = (posterior[name].to_numpy().ravel() for name in ("gamma", "rise"))
figure, panel = plt.subplots(figsize=(4.5, 3), layout="constrained")
panel.plot(falls, rises, ".", markersize=2)
panel.axline((0, 0), slope=-1, color="black", linewidth=0.8, label="a linear effect")
panel.axline((0, 0), slope=1, color="black", linestyle="--", linewidth=0.8, label="size alone")
panel.set(xlabel="effect of a fall", ylabel="effect of a rise")
panel.legend()
plt.show()

# %% [markdown]
# Falls raise uncertainty, and rises do not: the draws lie far from the dashed line. They lie nearer
# to the solid one, so the data are less sure that the effect is other than linear.
#
# ## 3. An unknown threshold


# %%
def crashes_frighten(now):
    crashed = now.y(1)[0] < pm.Normal("threshold", -1, 0.5)
    return pm.Normal("gamma", 0, 0.3, dims="block") * crashed


plan = sz.steps(sz.svmvar(data, blocks, add_to_uncertainty=crashes_frighten, **options))
plan

# %% [markdown]
# The likelihood changes only when the threshold passes an observed return. So it is a staircase
# like that of lesson 12, and its gradient would mislead NUTS. But a staircase can be drawn exactly,
# by weighing each of its steps, and `ThresholdGibbs` does that. A second move shifts the threshold
# together with the coefficients that it switches.

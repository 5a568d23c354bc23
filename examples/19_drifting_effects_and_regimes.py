# %% [markdown]
# # 19. Drifting effects and regimes
#
# **What this lesson is for.** Every model so far has given uncertainty one effect for all time. Yet
# it may do more harm when banks are weak, or when interest rates cannot fall. This lesson shows two
# ways to let an effect change, and what each assumes.
#
# ## An economy whose effect changes
#
# We simulate six series that share one volatility. It lowers three measures of activity, but only
# from 1993 to 2006, when the economy is fragile:
#
# $$y_{it} = a_t h_t + e^{h_t / 2} e_{it}, \qquad a_t = -1 \text{ in those years, and } 0 \text{
# otherwise}$$
#
# The other three series only help to measure $h$. We switch off the parts of the model that this
# economy lacks, and write the effect ourselves, as a function of one period, `now`.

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


def constant(now):
    return is_activity * pm.Normal("effect", 0, 1) * now.h(0)[0]


run = {"chains": 2, "seed": 1}
fixed = sz.fit(sz.svmvar(data, blocks, add_to_mean=constant, **simple), **run)
print(np.quantile(fixed["posterior"]["effect"], [0.05, 0.5, 0.95]).round(2))

# %% [markdown]
# A constant effect comes out near −0.8, with a narrow band that holds neither true value. It is an
# average that was true at no date. Nor is it the plain average, which is −0.35. The fragile years
# happen to hold the calmest months, in which $h$ is far from zero and the noise is small, so they
# count for more.
#
# ## A drifting effect
#
# The first remedy makes the effect a random walk, as Chan (2017) does for inflation. Cogley and
# Sargent (2005) and Primiceri (2005) did so for all of a VAR's coefficients:
#
# $$a_t = a_{t-1} + N(0, \omega^2)$$
#
# Given $h$, this is the state-space model of lesson 3, with $h_t$ as a regressor. So the precision
# sampler draws the whole path of $a$.


# %%
def drifting(now):
    omega2 = pm.InverseGamma("omega2", 3, 0.01)
    first = pm.Normal.dist(0, 1)
    effect = pm.GaussianRandomWalk("effect", sigma=omega2**0.5, init_dist=first, dims="time")
    return is_activity * now.at(effect) * now.h(0)[0]


drift = sz.fit(sz.svmvar(data, blocks, add_to_mean=drifting, **simple), **run)
paths = {"a random walk": drift["posterior"]["effect"].to_numpy().reshape(-1, 480)}

# %% [markdown]
# ## An effect that switches
#
# The second remedy gives the effect two values, and lets a hidden Markov chain $r_t$ choose between
# them (Hamilton 1989):
#
# $$a_t = a_0 - r_t \delta, \qquad r_t \in \{0, 1\}, \qquad \delta > 0$$
#
# The forward and backward passes of lesson 12 draw the regimes. We restrict $\delta$ to be positive
# so that regime 1 is the harmful one in every chain. Without that, the two labels could be swapped
# at no cost in fit.


# %%
def switching(now):
    P = pm.Dirichlet("P_regime", 1 + 49 * np.eye(2), shape=(2, 2))
    regime = cs.MarkovChains("regime", P[None], 480)
    effect = pm.Normal("usual", 0, 1) - now.at(regime)[0] * pm.HalfNormal("worse", 1)
    return is_activity * effect * now.h(0)[0]


posterior = sz.fit(sz.svmvar(data, blocks, add_to_mean=switching, **simple), **run)["posterior"]
regime = posterior["regime"].to_numpy().reshape(-1, 480)
usual, worse = (posterior[name].to_numpy().reshape(-1, 1) for name in ("usual", "worse"))
paths["two regimes"] = usual - regime * worse

figure, panels = plt.subplots(1, 2, figsize=(8, 3), sharey=True, layout="constrained")
errors = {}
for panel, (title, draws) in zip(panels, paths.items(), strict=True):
    low, median, high = np.quantile(draws, [0.05, 0.5, 0.95], axis=0)
    errors[title] = np.sqrt(np.mean((median - true_effect) ** 2))
    panel.fill_between(dates.to_timestamp(), low, high, alpha=0.3, label="90% band")
    panel.plot(dates.to_timestamp(), median, label="median")
    panel.plot(dates.to_timestamp(), true_effect, "k--", linewidth=1, label="truth")
    panel.set_title(f"{title}: r.m.s. error {errors[title]:.2f}")
panels[0].set_ylabel("effect of h on activity")
figure.legend(*panel.get_legend_handles_labels(), loc="outside lower center", ncols=3)
plt.show()

# %% [markdown]
# Both models find the fragile years. The random walk smears each break over several years, since it
# can take only small steps. The regimes date both breaks closely. Their band has spikes where $h$
# was near zero or the noise was large, because the data then cannot tell which regime is in force.
#
# The regimes do better here because the truth has regimes. Had the effect changed slowly, they
# would have invented a sudden break. A smooth estimate is no evidence of a smooth change, nor a
# sharp one of a sharp change: each shape is mostly the model's assumption.
#
# ## A regime that you can observe
#
# A hidden regime says when the effect changed, and not why. A *threshold* model (Tong 1990) names
# the cause: the regime is 1 whenever some series exceeded an unknown level a few periods earlier.
# Alessandri and Mumtaz (2019) use an index of financial stress in that way. Their model is
# `sz.zoo.threshold_svm`, and Chan's is `sz.zoo.drifting_svm`.
#
# ## Exercises
#
# 1. Fix $\omega^2$ at 0.0001 and at 0.05. What does each do to the estimated path?
# 2. Fit the two regimes to an economy whose effect drifts steadily from 0 to −1. What do they
#    report?
# 3. Suppose that you knew the fragile years. Pass them as a column, read it with `now.x`, and
#    estimate the two effects.
#
# ## References
#
# - Alessandri, P. and H. Mumtaz (2019). Financial regimes and uncertainty shocks. *Journal of
#   Monetary Economics* 101.
# - Chan, J. C. C. (2017). The stochastic volatility in mean model with time-varying parameters: an
#   application to inflation modeling. *Journal of Business & Economic Statistics* 35.
# - Cogley, T. and T. J. Sargent (2005). Drifts and volatilities: monetary policies and outcomes in
#   the post WWII US. *Review of Economic Dynamics* 8.
# - Hamilton, J. D. (1989). A new approach to the economic analysis of nonstationary time series and
#   the business cycle. *Econometrica* 57.
# - Primiceri, G. E. (2005). Time varying structural vector autoregressions and monetary policy.
#   *Review of Economic Studies* 72.
# - Tong, H. (1990). *Non-linear Time Series: A Dynamical System Approach*. Oxford University Press.

# %% [markdown]
# # 5. From a VAR to stochastic volatility in the mean
#
# **What this lesson is for.** This lesson joins the VAR of lesson 2 to the stochastic volatility of
# lesson 4, and lets that volatility move the means. That is the model of the rest of the course.
# From here on the library does the sampling, and you will see how to ask it for a measure of
# uncertainty and for its effects.
#
# A VAR says that surprises are always of one size. Real economies have calm years and stormy ones,
# and the storms may themselves hold back spending. A firm that cannot foresee its sales has reason
# to delay investing and hiring (Bloom 2009). We add those two ideas to a VAR, one at a time. We
# simulate the economy, so that we know the right answer.
#
# Four series share a log variance $h_t$, which also moves their means:
#
# $$y_t = B y_{t-1} + A h_t + e^{h_t/2} e_t, \qquad h_t = \phi h_{t-1} + \sigma u_t$$
#
# Here $e_t$ and $u_t$ are standard normal. The term $A h_t$ is what makes this *stochastic
# volatility in the mean* (Koopman and Hol Uspensky 2002). We call $e^{h_t/2}$ *uncertainty*: it is
# the standard deviation of what cannot be forecast.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from statsmodels.tsa.api import VAR

import svm_zoo as sz

rng = np.random.default_rng(1)
names = ["output", "hiring", "investment", "prices"]
B = 0.3
A = np.array([-0.3, -0.2, -0.4, 0.0])
phi = 0.95
sigma = 0.25

y = np.zeros((300, 4))
h = np.zeros(300)
for t in range(1, 300):
    h[t] = phi * h[t - 1] + sigma * rng.normal()
    y[t] = B * y[t - 1] + A * h[t] + np.exp(h[t] / 2) * rng.normal(size=4)
data = pd.DataFrame(y, pd.period_range("1950Q1", periods=300, freq="Q"), names)

# %% [markdown]
# ## What a VAR leaves behind
#
# Suppose that we ignored the volatility. We fit a VAR by least squares, and look at its residuals.

# %%
residuals = VAR(data).fit(1).resid
size = (residuals**2).mean(axis=1)
residuals.plot(figsize=(7, 2.5), linewidth=0.6, title="VAR residuals", legend=False)
print(f"Autocorrelation of output's residual: {residuals['output'].autocorr():.2f}")
print(f"Autocorrelation of the mean squared residual: {size.autocorr():.2f}")

# %% [markdown]
# The residuals cannot be forecast, but their *size* can: the wide stretches last for years, and all
# four series have them at once. The two autocorrelations say the same. That is what a *common*
# stochastic volatility describes (Carriero, Clark and Marcellino 2016).
#
# ## Step one: stochastic volatility
#
# The function `svmvar` builds a PyMC model, and `fit` samples it. A *block* is a set of variables
# that share one $h$. We switch off the parts that later lessons explain, and for now the effect on
# the mean too.

# %%
simple = {
    "lags": 1,
    "uncertainty_lags": 1,
    "feedback_lags": 0,
    "impact": "identity",
    "idiosyncratic": "zero",
    "scaling": "none",
}
volatile = sz.fit(sz.svmvar(data, {"macro": names}, in_mean="none", **simple), seed=1)

truth = xr.DataArray(
    np.exp(h / 2)[:, None], {"time": data.index.to_timestamp(), "block": ["macro"]}
)
figure = sz.plot_uncertainty(sz.uncertainty(volatile), truth=truth)

# %% [markdown]
# The figure shows the posterior median of uncertainty, with a band that holds 70% of the draws.
# Every $h_t$ is an unknown, so this model has more than 300. Four squared residuals say little
# about one quarter's variance. The model borrows from the quarters on both sides, which is why the
# median is smoother than the truth. The truth should leave a 70% band about a third of the time,
# and it does so in spells.
#
# ## Step two: in the mean
#
# Now let $h_t$ be a regressor too. A common shortcut is to estimate uncertainty first, and then to
# treat it as data in a second regression. That ignores the error of the first step. Here $h$ and
# $A$ are drawn in turn, so the doubt about $h$ reaches the bands of $A$.

# %%
result = sz.fit(sz.svmvar(data, {"macro": names}, in_mean_lags=0, **simple), seed=1)
effects = result["posterior"]["A"].squeeze()
estimates = {"mean": effects.mean(("chain", "draw")), "s.d.": effects.std(("chain", "draw"))}
pd.DataFrame(estimates | {"truth": A}, names).round(2)

# %% [markdown]
# Each estimate is within about one standard deviation of the truth. The effects on output and
# investment are clear. That on hiring is too small to be told from zero, even in 75 years of data,
# and that on prices is near zero, as we built it. The default prior pulls $A$ towards zero, and
# lesson 15 measures how much that matters.
#
# As in lesson 2, we report *impulse responses*. They show how the expected path changes after $u_t$
# is one standard deviation higher. On impact that is $A\sigma$. Then $B$ carries it on while $h$
# decays.

# %%
figure = sz.plot_impulse_responses(sz.impulse_responses(result, horizon=40))
plt.show()

# %% [markdown]
# Investment falls most, and the harm fades at the pace of $\phi$, which is much slower than that of
# $B$. A plain VAR has no such shock, and would put this slow movement down to long lags.
#
# ## Exercises
#
# 1. Work out the true response of output at each horizon, and draw it into the figure.
# 2. Simulate with `A = 0`. Do the bands of the responses hold zero?
# 3. Fit a VAR to the US data of `sz.example_data()`. Can the size of its residuals be forecast?
#
# ## References
#
# - Bloom, N. (2009). The impact of uncertainty shocks. *Econometrica* 77.
# - Carriero, A., T. E. Clark and M. Marcellino (2016). Common drifting volatility in large Bayesian
#   VARs. *Journal of Business & Economic Statistics* 34.
# - Koopman, S. J. and E. Hol Uspensky (2002). The stochastic volatility in mean model: empirical
#   evidence from international stock markets. *Journal of Applied Econometrics* 17.

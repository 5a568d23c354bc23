# %% [markdown]
# # 18. Spillovers, and endogenous uncertainty
#
# **What this lesson is for.** You will meet two more models of the family. One measures how
# uncertainty crosses borders, and its responses depend on the date. The other tests the assumption
# that uncertainty comes first, on which most studies rest.
#
# The same parts answer two other questions. Does one country's uncertainty hurt another? And is
# uncertainty a cause of recessions, or their effect?
#
# ## Spillovers
#
# In the panel VAR of Cross, Hou and Poon (2018), a block is a country, and the *level* of its
# variance enters every mean:
#
# $$y_t = c + \sum_l B_l y_{t-l} + A e^{h_t} + \varepsilon_t, \qquad \varepsilon_{kt} \sim N(0,\
# e^{h_{kt}} \Sigma_k)$$
#
# We simulate a large economy whose uncertainty lowers growth at home and abroad, and a small one
# whose uncertainty stays at home.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import svm_zoo as sz

rng = np.random.default_rng(1)
dates = pd.period_range("1960Q1", periods=240, freq="Q")
countries = {k: [f"{k} growth", f"{k} inflation"] for k in ("large", "small")}
A = np.array([[-1.0, 0], [0.5, 0], [-0.6, -0.5], [0.3, 0.5]])

y = np.zeros((240, 4))
h = np.zeros((240, 2))
for t in range(1, 240):
    h[t] = 0.92 * h[t - 1] + 0.25 * rng.normal(size=2)
    y[t] = 2 + 0.2 * y[t - 1] + A @ np.exp(h[t]) + np.exp(h[t] / 2).repeat(2) * rng.normal(size=4)
panel = pd.DataFrame(y, dates, [*countries["large"], *countries["small"]])

run = {"chains": 2, "seed": 1}
result = sz.fit(sz.zoo.csvm_pvar_r1(panel, countries), **run)
result["posterior"]["A"].squeeze().median(("chain", "draw")).to_pandas().round(2)

# %% [markdown]
# The table has the estimate of $A$. Restriction R1 puts zeros where the small economy's uncertainty
# would move the large one. The lower left entries are the spillovers, whose true values are −0.6
# and 0.3, and the estimates are near them. The small economy's effects on itself are truly −0.5 and
# 0.5, and the second of these is missed. Sizes are hard to learn in this model, since a higher
# level of $h$ with a smaller $A$ and $\Sigma$ fits almost as well.
#
# Since $e^h$ is convex, one shock to $h$ adds more variance in a storm than in a calm. So there is
# a response for each date: the *generalised* impulse response of Koop, Pesaran and Potter (1996),
# which is found by simulation.

# %%
large = sz.uncertainty(result).sel(block="large").median(("chain", "draw")).to_series().iloc[1:]
by_date = sz.generalised_responses(result, 20, dates=[large.idxmin(), large.idxmax()])
figure = sz.plot_generalised_responses(by_date.sel(shock=["large"]))

# %% [markdown]
# The two lines are the calmest and the stormiest quarter. The same shock does several times as much
# harm in the storm, at home and abroad.
#
# ## Cause or effect?
#
# Now let uncertainty be an index $m_t$ that we observe. Carriero, Clark and Marcellino (2019) let
# it move output at once, by $\phi$, and let output's shock move it at once, by $\psi$:
#
# $$y_t = \ldots + \phi m_t + e^{\eta_t/2} e_t, \qquad m_t = \ldots + \psi e_t + u_t$$
#
# A recursive VAR must set one of the two to zero. Here both can be estimated, since the variance of
# output's shock changes and that of $m$'s does not. In our economy uncertainty is purely an
# *effect*: $\phi = 0$, and bad news raises the index.

# %%
phi = 0.0
psi = -0.15
loud = np.where(np.arange(400) // 50 % 2, 2.0, 0.5)
output, index = np.zeros((2, 400))
for t in range(1, 400):
    shock = rng.normal()
    index[t] = 0.6 * index[t - 1] + psi * shock + 0.3 * rng.normal()
    output[t] = 0.3 * output[t - 1] + phi * index[t] + loud[t] * shock
data = pd.DataFrame({"output": output, "index": index})

figure, axes = plt.subplots(figsize=(7, 2.5), layout="constrained")
estimates = {}
for label, restrict in {"both free": None, "uncertainty first: ψ = 0": "psi"}.items():
    model = sz.zoo.endogenous(data, "index", lags=1, specification=1, restrict=restrict)
    estimates[restrict] = sz.fit(model, **run)["posterior"]["phi"].to_numpy().ravel()
    axes.hist(estimates[restrict], 30, density=True, alpha=0.6, label=label)
axes.axvline(phi, color="black", linestyle="--", label="truth")
axes.set_xlabel("φ")
figure.legend(loc="outside right")
plt.show()

# %% [markdown]
# With uncertainty ordered first, the model is sure of a large harm that does not exist: it has only
# one way to explain why output and the index move in opposite directions. With both free, the
# posterior of $\phi$ is wider, and holds the true value of zero.
#
# ## Exercises
#
# 1. Show that with no feedback, a shock of one s.d. raises $e^{h_t}$ by the share $e^{\sigma} - 1$.
#    How do a rise and a fall of three s.d. compare?
# 2. Simulate with `phi, psi = -1.0, 0.0`. What does leaving $\psi$ free cost?
# 3. Let the index be the realised volatility of US stocks, and fit it with output growth. Is it a
#    cause or an effect?
#
# ## References
#
# - Carriero, A., T. E. Clark and M. Marcellino (2019). The identifying information in vector
#   autoregressions with time-varying volatilities: an application to endogenous uncertainty.
#   Working paper.
# - Cross, J. L., C. Hou and A. Poon (2018). International transmissions of aggregate macroeconomic
#   uncertainty in small open economies: an empirical approach. CAMA Working Paper 16/2018.
# - Koop, G., M. H. Pesaran and S. M. Potter (1996). Impulse response analysis in nonlinear
#   multivariate models. *Journal of Econometrics* 74.

# %% [markdown]
# # 13. Which shock is which?
#
# The data tell us $\Sigma_h$, the covariance of the surprises $u_t$ in the two uncertainties. To
# speak of *a financial shock* we write $u_t = S w_t$, with uncorrelated $w_t$ and
# $S S^\top = \Sigma_h$. The Cholesky factor $L$ is one such $S$. But so is $L Q$, for any rotation
# $Q$, and all of them fit the data equally well. Choosing among them is *identification*.

# %%
import matplotlib.pyplot as plt
import numpy as np
from course_data import BLOCKS, us_economy

import svm_zoo as sz

data = us_economy().loc[:"2007Q2"]  # as in lesson 2
result = sz.fit(sz.svmvar(data, BLOCKS, lags=2, in_mean_lags=0, uncertainty_lags=1), seed=1)

# %% [markdown]
# ## An order is one rotation
#
# With macro first, a financial shock cannot move macro uncertainty within the quarter. With
# financial first, the reverse holds. Neither is easy to believe of a whole quarter.
#
# ## Events
#
# Ludvigson, Ma and Ng (2021) ask instead that the shocks agree with history. We ask that the crash
# of October 1987 was a financial uncertainty shock of at least one standard deviation, and that
# Russia's default in August 1998 was a positive one. We also ask for a sign: that such a shock
# does not lower macro uncertainty.

# %%
events = {"financial": {"1987Q4": 1, "1998Q3": "+"}}
identified = sz.identify(result, events=events, signs={"financial": {"macro": "+"}}, seed=1)
print(identified["posterior"].attrs["identification"])

# %% [markdown]
# For each posterior draw, `identify` tries 200 rotations, all equally likely, and keeps those that
# meet the restrictions. Our shocks are latent, so they differ from draw to draw. A draw in which
# 1987 was quiet has no rotation that will do, and drops out. One in which half of them do counts
# twice as much as one in which a quarter do. So events also revise what we believe of $h$ itself.

# %%
shocks = {"macro first": sz.uncertainty_shocks(result), "events": sz.uncertainty_shocks(identified)}
figure, panel = plt.subplots(figsize=(6, 2.5), layout="constrained")
for name, found in shocks.items():
    crash = found.sel(shock="financial", time="1987-10-01")
    panel.hist(np.ravel(crash), np.linspace(-3, 5, 41), histtype="step", label=name)
panel.set(xlabel="the financial shock of 1987Q4, in s.d.", ylabel="draws")
legend = panel.legend()

# %% [markdown]
# ## What changes
#
# Every function takes the new result, and uses its shocks.

# %%
responses = {
    "macro first": sz.impulse_responses(result, 12, True),
    "financial first": sz.impulse_responses(result, 12, True, order=["financial", "macro"]),
    "events": sz.impulse_responses(identified, 12, True),
}
figure = sz.plot_impulse_responses(responses, variables=["output", "investment"], units="%")

# %% [markdown]
# The restrictions leave a *set* of rotations, and the bands hold that set as well as the sampling
# error. More data would narrow the second and never the first: within the set, the answer is the
# uniform prior on $Q$ (Baumeister and Hamilton 2015).
#
# One thing stays as it was. A rotation mixes the two uncertainty shocks with each other, and both
# are still uncorrelated with the shocks to output. So none of this tests whether uncertainty is a
# cause or an effect. That was lesson 11's question.
#
# ## Exercises
#
# 1. Show that the two uncertainty shocks' *joint* share of the forecast error variance is the same
#    under both orders. Why must it be, under any rotation?
# 2. Ask for a shock of 0.5, 1 and 2 standard deviations in 1987Q4. What share of the rotations is
#    kept, and how many draws carry them?
# 3. Take the fall in stock prices as an instrument for the financial shock. Is it strong, or valid?

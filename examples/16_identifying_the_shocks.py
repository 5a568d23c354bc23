# %% [markdown]
# # 16. Which shock is which?
#
# **What this lesson is for.** A model can measure two kinds of uncertainty well, and still not know
# which moved the other. You will see why, and use historical events to narrow the choice.
#
# The data tell us $\Sigma_h$, the covariance of the surprises $u_t$ in the two uncertainties. To
# speak of *a financial shock* we write $u_t = S w_t$, with uncorrelated $w_t$ and $S S^\top =
# \Sigma_h$. The Cholesky factor $L$ is one such $S$. But so is $L Q$, for any rotation $Q$, and all
# of them fit the data equally well. Choosing among them is *identification*.

# %%
import matplotlib.pyplot as plt
import numpy as np

import svm_zoo as sz

BLOCKS = {
    "macro": ["output", "consumption", "investment"],
    "financial": ["stocks", "value", "spread"],
}
data = sz.example_data()  # as in lesson 6
result = sz.fit(sz.svmvar(data, BLOCKS), seed=1)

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
# Russia's default in August 1998 was a positive one. We also add a *sign restriction* (Uhlig 2005):
# that such a shock does not lower macro uncertainty.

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
# The histogram shows the financial shock of late 1987. Under the recursive order it is probably
# positive, but far from surely. The restriction cuts off all that lies below one.
#
# ## What changes
#
# Every function takes the new result, and uses its shocks.

# %%
responses = {
    "macro first": sz.impulse_responses(result, 12, levels=True),
    "financial first": sz.impulse_responses(result, 12, levels=True, order=["financial", "macro"]),
    "events": sz.impulse_responses(identified, 12, levels=True),
}
figure = sz.plot_impulse_responses(responses, variables=["output", "investment"])

# %% [markdown]
# The two orders give nearly the same answer for the financial shock: output falls by about 0.4%
# within two years, with a band that excludes zero. Under the events the fall is about half as
# large, and the band holds zero. So agreement between two orders is weaker evidence than it seems,
# since they are only two rotations among many.
#
# The restrictions leave a *set* of rotations, and the bands hold that set as well as the sampling
# error. More data would narrow the second and never the first. Within the set, the answer is the
# uniform prior on $Q$ (Baumeister and Hamilton 2015).
#
# One thing stays as it was. A rotation mixes the two uncertainty shocks with each other, and both
# are still uncorrelated with the shocks to output. So none of this tests whether uncertainty is a
# cause or an effect. That is lesson 18's question.
#
# ## Exercises
#
# 1. Show that the two uncertainty shocks' *joint* share of the forecast error variance is the same
#    under both orders. Why must it be, under any rotation?
# 2. Ask for a shock of 0.5, 1 and 2 standard deviations in 1987Q4. What share of the rotations is
#    kept, and how many draws carry them?
# 3. Take the fall in stock prices as an instrument for the financial shock. Is it strong, or valid?
#
# ## References
#
# - Baumeister, C. and J. D. Hamilton (2015). Sign restrictions, structural vector autoregressions,
#   and useful prior information. *Econometrica* 83.
# - Ludvigson, S. C., S. Ma and S. Ng (2021). Uncertainty and business cycles: exogenous impulse or
#   endogenous response? *American Economic Journal: Macroeconomics* 13.
# - Uhlig, H. (2005). What are the effects of monetary policy on output? Results from an agnostic
#   identification procedure. *Journal of Monetary Economics* 52.

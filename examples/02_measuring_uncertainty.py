# %% [markdown]
# # 2. Measuring uncertainty and its effects, on real data
#
# We now take fifty years of US data, and ask whether uncertainty about the economy differs from
# uncertainty in financial markets, and whether either does harm. We stop before the financial
# crisis, which lesson 8 takes up.

# %%
import matplotlib.pyplot as plt
from course_data import BLOCKS, us_economy

import svm_zoo as sz

data = us_economy().loc[:"2007Q2", [*BLOCKS["macro"], *BLOCKS["financial"]]]
axes = data.plot(subplots=True, layout=(3, 2), figsize=(8, 5), linewidth=0.8, x_compat=True)

# %% [markdown]
# The model needs series that do not trend, so these are growth rates, changes and returns.
# `stocks` is the market's excess return, `value` that of value over growth stocks, and `spread` the
# change in the gap between Baa and Aaa yields. Note how output calms down in the mid-1980s, and how
# the spread explodes in 1980.
#
# ## The whole model
#
# $$y_t = \sum_l B_l y_{t-l} + \sum_j A_j h_{t-j} + B_0^{-1}\varepsilon_t, \qquad
# \varepsilon_{it} \sim N\big(0,\ e^{\eta_{it} + h_{k(i),t}}\big)$$
#
# $$h_t = \sum_l \Phi_l h_{t-l} + \Psi y_{t-1} + u_t, \qquad u_t \sim N(0, \Sigma_h)$$
#
# Four things are new. There is an $h$ for each block $k$. Each shock has a volatility $\eta$ of its
# own, so that one wild series does not pass for general uncertainty. $B_0$ lets the residuals be
# correlated. And $\Psi$ lets a bad quarter raise next quarter's uncertainty.

# %%
model = sz.svmvar(data, BLOCKS, lags=2, in_mean_lags=0, uncertainty_lags=1)
result = sz.fit(model, seed=1)
print(sz.diagnose(result).verdict)

# %% [markdown]
# Always read the verdict first. `fit` runs four chains, and goes on until they agree. Lesson 8
# shows what it looks like when they do not.
#
# ## Uncertainty

# %%
figure = sz.plot_uncertainty(sz.uncertainty(result), recessions="NBER")

# %% [markdown]
# Both rise around the recessions of 1974 and 1980, though the model was never told of them. Macro
# uncertainty is lower after 1984, in the Great Moderation, while financial uncertainty is high
# again around 2000. The data are standardised inside the model, so read the
# ratio of two dates, and not the level.
#
# How much of each series' changing volatility is common?

# %%
figure = sz.plot_common_volatility_share(sz.common_volatility_share(result))

# %% [markdown]
# A share near one, as for the two returns, means that the series' volatility follows its block's.
# A wide band means that a few series cannot tell $h$ from $\eta$ well. The papers use 30 or 43.
#
# ## Its effects
#
# The two innovations in $u_t$ are correlated, so we must say which is the cause. By default a
# shock to the first block, macro, may move financial uncertainty at once, but not the reverse.
# Cumulating turns the response of a growth rate into that of a level.

# %%
responses = sz.impulse_responses(result, horizon=20, cumulative=True)
units = dict.fromkeys(data, "%") | {"spread": "% points"}
figure = sz.plot_impulse_responses(responses, units=units)
later = responses.sel(horizon=8, variable="output")
later.quantile([0.15, 0.5, 0.85], ("chain", "draw")).to_pandas().round(2)

# %% [markdown]
# The table gives the change in the level of output after two years, in per cent. A financial shock
# probably lowers it, and both shocks lower stock prices. Most other bands hold zero: a few series
# say little about these effects. Nor are the effects large:

# %%
shares = sz.variance_decomposition(result, horizon=20)
figure = sz.plot_variance_decomposition(shares.sel(variable=BLOCKS["macro"]))
plt.show()

# %% [markdown]
# Uncertainty shocks make up about one per cent of the forecast errors. The VAR's own shocks have
# the rest, as they do in the papers.
#
# ## Exercises
#
# 1. Pass `order=["financial", "macro"]` to `impulse_responses`. Which conclusions survive?
# 2. Plot `sz.historical_decomposition(result)` for output. When did uncertainty shocks matter most?
# 3. Run `sz.check_normality(result)`. For which shocks would you want `shocks="student"`?

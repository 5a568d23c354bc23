# %% [markdown]
# # 6. Measuring uncertainty and its effects, on real data
#
# **What this lesson is for.** This lesson is a whole applied study in miniature. You will fit the
# full model to US data, read the verdict on the fit, and report uncertainty, its effects and their
# importance.
#
# We now take fifty years of US data, and ask whether uncertainty about the economy differs from
# uncertainty in financial markets, and whether either does harm.

# %%
import matplotlib.pyplot as plt

import svm_zoo as sz

BLOCKS = {
    "macro": ["output", "consumption", "investment"],
    "financial": ["stocks", "value", "spread"],
}
data = sz.example_data()[[*BLOCKS["macro"], *BLOCKS["financial"]]]
axes = data.plot(subplots=True, layout=(3, 2), figsize=(8, 5), linewidth=0.8, x_compat=True)

# %% [markdown]
# The model needs series that do not trend, so these are growth rates, changes and returns. `stocks`
# is the market's excess return, `value` that of value over growth stocks, and `spread` the change
# in the gap between Baa and Aaa yields. Note how output calms down in the mid-1980s, and how the
# spread swings in 1980 and in 2008.
#
# ## The whole model
#
# We follow Carriero, Clark and Marcellino (2018) and Davidson, Hou and Koop (2025). The first
# equation is the VAR, and the second is a smaller VAR for the log volatilities:
#
# $$y_t = \sum_l B_l y_{t-l} + \sum_j A_j h_{t-j} + B_0^{-1}\varepsilon_t, \qquad \varepsilon_{it}
# \sim N\big(0,\ e^{\eta_{it} + h_{k(i),t}}\big)$$
#
# $$h_t = \sum_l \Phi_l h_{t-l} + \Psi y_{t-1} + u_t, \qquad u_t \sim N(0, \Sigma_h)$$
#
# Four things are new since lesson 5. There is an $h$ for each block $k$. Each shock has a
# volatility $\eta$ of its own, so that one wild series does not pass for general uncertainty. $B_0$
# lets the residuals be correlated. And $\Psi$ lets a bad quarter raise next quarter's uncertainty.

# %%
model = sz.svmvar(data, BLOCKS)
result = sz.fit(model, seed=1)
print(sz.diagnose(result).verdict)

# %% [markdown]
# Always read the verdict first. `fit` runs four chains, and goes on until they agree. Lesson 14
# shows what it looks like when they do not.
#
# ## Uncertainty

# %%
figure = sz.plot_uncertainty(sz.uncertainty(result), recessions="NBER")

# %% [markdown]
# The shaded bars are recessions. Both measures rise in those of 1970, 1974, 1980 and 2008, though
# the model was never told of them, and both are high around 2000 too. Financial uncertainty is
# highest in 2008. Macro uncertainty moves less and has a wider band. The data are standardised
# inside the model, so read the ratio of two dates, and not the level.
#
# How much of each series' changing volatility is common?

# %%
figure = sz.plot_common_volatility_share(sz.common_volatility_share(result))

# %% [markdown]
# A share near one, as for the two returns, means that the series' volatility follows its block's. A
# wide band means that a few series cannot tell $h$ from $\eta$ well. The papers use 30 or 43.
#
# ## Its effects
#
# The two innovations in $u_t$ are correlated, so we must say which is the cause. By default a shock
# to the first block, macro, may move financial uncertainty at once, but not the reverse. The table
# remembers that it holds growth rates, so `levels=True` gives the responses of the levels.

# %%
responses = sz.impulse_responses(result, horizon=20, levels=True)
figure = sz.plot_impulse_responses(responses)
later = responses.sel(horizon=8, variable="output")
later.quantile([0.15, 0.5, 0.85], ("chain", "draw")).to_pandas().round(2)

# %% [markdown]
# The table gives the change in the level of output after two years, in per cent. A financial shock
# lowers it by about 0.4%, and its 70% band excludes zero. That shock also lowers stock prices, and
# widens the spread for a few years. The bands of the macro shock hold zero for all three measures
# of activity: six series say little about it. A *variance decomposition* says how important the
# shocks are. It gives each one's share in the variance of the errors that a forecaster would make.

# %%
shares = sz.variance_decomposition(result, horizon=20)
figure = sz.plot_variance_decomposition(shares.sel(variable=BLOCKS["macro"]))
plt.show()

# %% [markdown]
# Each uncertainty shock makes up a few per cent of the variance of the forecast errors. The VAR's
# own shocks have the rest, as they do in the papers. Before you believe any of this, there is one
# more check to make, and it is the subject of the next lesson.
#
# ## Exercises
#
# 1. Pass `order=["financial", "macro"]` to `impulse_responses`. Which conclusions survive?
# 2. Plot `sz.historical_decomposition(result)` for output. When did uncertainty shocks matter most?
# 3. Run `sz.check_normality(result)`. For which shocks would you want `shocks="student"`?
#
# ## References
#
# - Carriero, A., T. E. Clark and M. Marcellino (2018). Measuring uncertainty and its impact on the
#   economy. *Review of Economics and Statistics* 100.
# - Davidson, S. N., C. Hou and G. Koop (2025). Investigating economic uncertainty using stochastic
#   volatility in mean VARs: the importance of model size, order-invariance and classification.
#   *Journal of Business & Economic Statistics*.

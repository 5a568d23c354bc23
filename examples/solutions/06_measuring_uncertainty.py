# %% [markdown]
# # Solutions to lesson 6

# %%
import matplotlib.pyplot as plt

import svm_zoo as sz

BLOCKS = {
    "macro": ["output", "consumption", "investment"],
    "financial": ["stocks", "value", "spread"],
}
data = sz.example_data()
result = sz.fit(sz.svmvar(data, BLOCKS), seed=1)

# %% [markdown]
# ## 1. The other order
#
# The order is no part of the model, so there is nothing to refit.

# %%
orders = {
    f"{order[0]} first": sz.impulse_responses(result, 20, levels=True, order=order)
    for order in (["macro", "financial"], ["financial", "macro"])
}
figure = sz.plot_impulse_responses(orders, variables=["output", "investment"])

# %% [markdown]
# The block that comes first is credited with all that the two innovations share. Here that matters
# little for the financial shock, which lowers output in both orders. The bands of the macro shock
# hold zero in both.
#
# ## 2. History

# %%
parts = sz.historical_decomposition(result)
figure = sz.plot_historical_decomposition(parts, variables="output", recessions="NBER")
plt.show()
together = parts.sel(variable="output", shock=["macro", "financial"]).sum("shock")
together.to_series().nsmallest(5).round(2)

# %% [markdown]
# These are the quarters in which uncertainty shocks took most off growth, in percentage points. All
# five are in the crisis of 2008 and 2009. In its worst quarters the VAR's own shocks did still
# more.
#
# ## 3. Normality

# %%
check = sz.check_normality(result)
check[["rejected", "excess_kurtosis", "skewness"]].to_dataframe().round(2)

# %% [markdown]
# For a normal shock `rejected` is near 0.05. Where it is far above that, and the kurtosis is high,
# Student-t shocks would help. Here no shock clearly fails. Stochastic volatility has already
# absorbed the fat tails. The least normal is that of stocks, which is a little skewed, and
# Student's t would not cure that.

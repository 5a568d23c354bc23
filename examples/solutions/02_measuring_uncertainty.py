# %% [markdown]
# # Solutions to lesson 2

# %%
import matplotlib.pyplot as plt
from course_data import BLOCKS, us_economy

import svm_zoo as sz

data = us_economy().loc[:"2007Q2"]
result = sz.fit(sz.svmvar(data, BLOCKS, lags=2, in_mean_lags=0, uncertainty_lags=1), seed=1)

# %% [markdown]
# ## 1. The other order
#
# The order is no part of the model, so there is nothing to refit.

# %%
orders = {
    f"{order[0]} first": sz.impulse_responses(result, 20, cumulative=True, order=order)
    for order in (["macro", "financial"], ["financial", "macro"])
}
figure = sz.plot_impulse_responses(orders, variables=["output", "investment"], units="%")

# %% [markdown]
# The block that comes first is credited with all that the two innovations share. So the financial
# shock looks more harmful when it is first, and the macro shock less. That financial uncertainty
# lowers output survives both orders.
#
# ## 2. History

# %%
parts = sz.historical_decomposition(result)
figure = sz.plot_historical_decomposition(parts, variables="output", recessions="NBER", units="%")
plt.show()
together = parts.sel(variable="output", shock=["macro", "financial"]).sum("shock")
together.to_series().nsmallest(5).round(2)

# %% [markdown]
# These are the quarters in which uncertainty shocks took most off growth, in percentage points.
# Even there, the VAR's own shocks did more.
#
# ## 3. Normality

# %%
check = sz.check_normality(result)
check[["rejected", "excess_kurtosis", "skewness"]].to_dataframe().round(2)

# %% [markdown]
# For a normal shock `rejected` is near 0.05. Where it is far above that, and the kurtosis is high,
# Student-t shocks would help. Here the one clear failure is that of stocks, and it owes more
# to skewness, which Student's t does not cure.

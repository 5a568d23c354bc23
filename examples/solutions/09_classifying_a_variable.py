# %% [markdown]
# # Solutions to lesson 9

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import svm_zoo as sz

BLOCKS = {
    "macro": ["output", "consumption", "investment"],
    "financial": ["stocks", "value", "spread"],
}
rng = np.random.default_rng(1)

# %% [markdown]
# ## 1. The evidence in one shock
#
# Let the true variance be 1, and the other block's $e^d$. The log likelihood ratio of a shock $x$
# is $\tfrac12 (d + x^2 e^{-d} - x^2)$. Since $E x^2 = 1$, its mean is $\tfrac12 (d + e^{-d} - 1)$.
# That is about $d^2 / 4$, so half the gap needs four times the months.

# %%
x = rng.normal(size=(200_000, 1))
d = np.array([0.5, 1, 2])
ratios = stats.norm.logpdf(x) - stats.norm.logpdf(x, 0, np.exp(d / 2))
formula = (d + np.exp(-d) - 1) / 2
print(ratios.mean(axis=0).round(3), formula.round(3))

# %% [markdown]
# ## 2. The length of a spell
#
# The probability $p$ of staying is Beta($w$, 1), so a spell outlasts $k$ months with probability $E
# p^k = w / (w + k)$. That is one half at $k = w$: `stay_weight` is the median spell.

# %%
medians = {w: np.median(rng.geometric(rng.beta(1, w, 100_000))) for w in (10, 200)}
print(medians)

# %% [markdown]
# Ten months is far less than a gap of one needs to show itself. So with a weight of 10, switches
# can follow single outliers.
#
# ## 3. The US spread

# %%
blocks = BLOCKS | {"financial": ["stocks", "value"]}
options = {"lags": 2, "in_mean_lags": 0, "uncertainty_lags": 1, "classification": "constant"}
data = sz.example_data().loc[:"2007Q2"]
result = sz.fit(sz.svmvar(data, blocks, unclassified=["spread"], **options), seed=1)
figure = sz.plot_uncertainty(sz.uncertainty(result), recessions="NBER")
plt.show()
sz.classification(result).sel(variable="spread")[0].to_series().round(2)

# %% [markdown]
# The spread goes with the financial block, with next to no doubt. The model was not told that it is
# a financial price. It asked only whose *volatility* the spread shares.

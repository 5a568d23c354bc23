# %% [markdown]
# # Solutions to lesson 17

# %%
from functools import partial

import matplotlib.pyplot as plt
import pymc as pm

import svm_zoo as sz

data = sz.example_data()[["output", "investment", "stocks", "spread"]]
blocks = {"common": list(data)}
options = {"lags": 2, "uncertainty_lags": 1}
build = partial(sz.zoo.ccm, blocks=blocks, in_mean_lags=0, **options)
model = build(data)
result = sz.fit(model, chains=2, seed=1)

# %% [markdown]
# ## 1. A condition

# %%
given = sz.forecast(result, 8, seed=1, conditions={"spread": [1.0, 0.5]})
paths = {"plain": sz.forecast(result, 8, seed=1), "the spread jumps": given}
figure = sz.plot_forecast(paths, data, bands=[0.7])

# %% [markdown]
# A shock says why something happens, and a condition says only that it did. The model explains the
# jump by whatever mix of shocks makes it likeliest, so the other series move as they usually do
# when spreads jump. That is a forecast, and not a causal effect. A jump this large is rare, and a
# warning says so if few of the simulated volatility paths can account for it.
#
# ## 2. Volatility alone

# %%
refits = {"start": "1986Q1", "horizon": 1, "every": 16, "tune": 150, "draws": 250, "seed": 1}
benchmark = sz.backtest(partial(sz.zoo.homoskedastic_var, lags=2), data, **refits)
builds = {"in the mean": build, "volatility alone": partial(build, in_mean="none")}
scores = {
    name: sz.forecast_scores(sz.backtest(each, data, **refits), benchmark=benchmark)
    for name, each in builds.items()
}
figure = sz.plot_forecast_scores(scores)
plt.show()

# %% [markdown]
# The two models score much alike, so what they gain on a plain VAR comes from the volatility.
#
# ## 3. Surprising quarters

# %%
pm.compute_log_likelihood(result, model=model, progressbar=False)
each = result["log_likelihood"]["y"].mean(("chain", "draw")).to_series()
each.nsmallest(5).round(1)

# %% [markdown]
# Each number is $\log p(y_t \mid \text{the past}, h_t)$, and $h_t$ was estimated from $y_t$ itself.
# A model whose volatility can jump to meet every observation scores well here, and may forecast
# badly. Leaving one quarter out does not mend that, since the quarter is still a regressor for the
# next. Only the backtest and the marginal likelihood are out of sample.

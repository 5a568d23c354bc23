# %% [markdown]
# # 17. Forecasting and comparing models
#
# **What this lesson is for.** You will make density forecasts and scenarios, and then judge a model
# in the three usual ways: by forecasts out of sample, by its marginal likelihood, and by a Bayes
# factor.
#
# A model of uncertainty should know how unsure its own forecasts are. We forecast four of the US
# series of lesson 6, with one uncertainty for all of them. Then we ask in three ways whether the
# machinery earns its keep.

# %%
from functools import partial

import matplotlib.pyplot as plt

import svm_zoo as sz

data = sz.example_data()[["output", "investment", "stocks", "spread"]]
blocks = {"common": list(data)}
options = {"lags": 2, "in_mean_lags": 0, "uncertainty_lags": 1}
build = partial(sz.zoo.ccm, blocks=blocks, **options)

model = build(data)
result = sz.fit(model, chains=2, seed=1)

# %% [markdown]
# ## Fans and scenarios
#
# Each posterior draw is rolled forward once, with new shocks and new volatilities. So the fan holds
# the doubt about the parameters, about future uncertainty, and about the shocks. We start from a
# calm quarter and from a stormy one.

# %%
for origin in "2005Q4", "2008Q4":
    figure = sz.plot_forecast(sz.forecast(result, 8, seed=1, origin=origin), data)
    figure.suptitle(f"From {origin}")

# %% [markdown]
# Each fan has the 50, 70 and 90% bands of the forecast, and the black line is what happened.
# Compare the scales: the same model gives a wider fan in the crisis, which a plain VAR cannot do.
# These forecasts use parameters from the whole sample, so they are no test of accuracy.
#
# A scenario adds uncertainty shocks. With the same seed all other random numbers are shared, and
# the difference is the shock's doing.

# %%
scenarios = {
    "plain": sz.forecast(result, 8, seed=1),
    "a shock of 3 s.d.": sz.forecast(result, 8, seed=1, shocks={"common": 3}),
}
figure = sz.plot_forecast(scenarios, data, bands=[0.9])

# %% [markdown]
# The shock widens the bands more than it moves any median.
#
# ## A backtest
#
# An honest forecast uses only what was known. `backtest` refits at each origin, which is why it
# takes a function from data to a model. We take an origin every six years, to be quick, and the
# benchmark is a VAR with constant variance.

# %%
refits = {"tune": 150, "draws": 250, "seed": 1}
plain = partial(sz.zoo.homoskedastic_var, lags=2)
ours, theirs = (
    sz.backtest(each, data, start="1986Q1", horizon=4, every=24, **refits)
    for each in (build, plain)
)
figure = sz.plot_forecast_scores(sz.forecast_scores(ours, benchmark=theirs))

# %% [markdown]
# The root mean squared and the mean absolute forecast error (RMSFE and MAFE) judge a point
# forecast. The log score and the continuous ranked probability score (CRPS) judge the whole
# distribution (Gneiting and Raftery 2007), and reward a band that is narrow in calm times.
# Stochastic volatility usually gains more on the last two (Clark 2011). So it is here: on average
# the point forecasts are no better than the plain VAR's, and the distributions are a little better.
# But several single scores are worse. With four origins they are noisy, and one quarter can decide
# a ranking.
#
# ## The marginal likelihood
#
# The probability that a model gave to the data is its *marginal likelihood*. It is a product of
# one-step forecasts (Geweke and Amisano 2010):
#
# $$\log p(y_1, \ldots, y_T) = \sum_t \log p(y_t \mid y_1, \ldots, y_{t-1})$$
#
# It needs no penalty for size, since every term is out of sample. Here are two of its terms.

# %%
evidence = {
    name: sz.marginal_likelihood(each, data.loc[:"2009Q1"], start="2008Q4", **refits)
    for name, each in {"volatility in the mean": build, "constant variance": plain}.items()
}
for name, found in evidence.items():
    print(name, found["log_predictive"].to_numpy().round(1))
figure = sz.plot_evidence(evidence)

# %% [markdown]
# The quarter in which Lehman Brothers fell surprises both models, and the one with constant
# variance far more: by over twenty log points. In the next quarter the two are close. Heed the
# warning: so far out in a tail a few draws carry the average, and the error bars are too short.
#
# ## A Bayes factor from one fit
#
# That comparison mixes two things: volatility, and its effect on the mean. To test $A_i = 0$,
# divide the posterior density at zero by the prior density there. This Savage–Dickey ratio (Dickey
# 1971) is the *Bayes factor* for the restriction: the ratio of the marginal likelihoods with it and
# without it. Where few draws come near zero, chains pass through tighter and tighter priors, and
# back, to bridge the gap.

# %%
factors = {
    f"no effect on {name}": sz.bayes_factor(model, result, in_mean_zeros={name: ["common"]}, seed=1)
    for name in data
}
figure = sz.plot_evidence(factors)
plt.show()

# %% [markdown]
# A log factor above zero favours the restriction, and one between −1 and 1 says little. Only that
# of stocks comes near the edge of this range, so these data can neither establish an effect on
# activity nor rule one out. A Bayes factor depends on the prior for $A$ even more than the
# responses do: a looser prior wastes probability on effects that are too large, and so favours
# having none.
#
# ## Exercises
#
# 1. Forecast with `conditions={"spread": [1.0, 0.5]}`. Why does that differ from a shock?
# 2. Add the model with `in_mean="none"` to the backtest. How much of the gain was volatility alone?
# 3. Compute the log likelihood of each quarter with `pm.compute_log_likelihood`. Which quarters
#    surprised the model most? Why should these numbers not rank two models?
#
# ## References
#
# - Clark, T. E. (2011). Real-time density forecasts from Bayesian vector autoregressions with
#   stochastic volatility. *Journal of Business & Economic Statistics* 29.
# - Dickey, J. M. (1971). The weighted likelihood ratio, linear hypotheses on normal location
#   parameters. *Annals of Mathematical Statistics* 42.
# - Geweke, J. and G. Amisano (2010). Comparing and evaluating Bayesian predictive distributions of
#   asset returns. *International Journal of Forecasting* 26.
# - Gneiting, T. and A. E. Raftery (2007). Strictly proper scoring rules, prediction, and
#   estimation. *Journal of the American Statistical Association* 102.

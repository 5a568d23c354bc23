# %% [markdown]
# # 20. Declare your own variant
#
# **What this lesson is for.** Your own research will need a model that no paper has. You will write
# a new term in three lines, see which steps the library finds for it, and check the result against
# an independent sampler.
#
# A variant is a change to the model, and never to the sampler. We take one from the idea to the
# check that it was sampled rightly.
#
# ## The idea
#
# In the library's model, last month's data move uncertainty linearly: if a fall in stock prices
# raises it, a rise of the same size lowers it as much. Traders would say that falls are special.
# That asymmetry is known as the *leverage effect* (Black 1976). So we add a term that only falls
# switch on:
#
# $$h_t = \phi h_{t-1} + \Psi y_{t-1} + \gamma \max(-\text{stocks}_{t-1}, 0) + u_t$$
#
# ## The declaration
#
# A term is a function of one period. It makes its own parameters, and reads the past from `now`.
# The data are standardised inside the model, so a fall means a return below the mean, and it is
# counted in standard deviations.

# %%
import matplotlib.pyplot as plt
import pymc as pm

import svm_zoo as sz


def falls_frighten(now):
    gamma = pm.Normal("gamma", 0, 0.3, dims="block")
    return gamma * pm.math.maximum(-now.y(1)[0], 0)


data = sz.example_data("monthly").loc["1990":"2009", ["stocks", "spread"]]
blocks = {"financial": ["stocks", "spread"]}
options = {"lags": 1, "in_mean_lags": 0, "uncertainty_lags": 1, "impact": "triangular"}
model = sz.svmvar(data, blocks, add_to_uncertainty=falls_frighten, **options)
model

# %% [markdown]
# Read the equations: they are printed from what will be sampled, so a slip in the function would
# show here. Then see which step draws which variable.

# %%
sz.steps(model)

# %% [markdown]
# $\gamma$ enters linearly under a normal prior, so it has joined the exact draw of $\Phi$ and
# $\Psi$. Nothing is left to a slow general method.
#
# ## The fit

# %%
result = sz.fit(model, seed=1)
print(sz.diagnose(result).verdict)
sz.summary(result, ["gamma", "Phi", "Sigma_h"], round_to=2)

# %%
plain = sz.fit(sz.svmvar(data, blocks, **options), seed=1)
paths = {"falls frighten": sz.uncertainty(result), "plain": sz.uncertainty(plain)}
relative = {name: x / x.median("time") for name, x in paths.items()}
figure = sz.plot_uncertainty(relative, recessions="NBER", units="times its median")

# %% [markdown]
# The table shows that $\gamma$ is probably positive, though its band reaches down to about zero.
# The figure shows that the new term hardly changes the measured path of uncertainty, since the
# variances speak of that path directly. What it changes is the forecast of next month's uncertainty
# after a crash. The term does not average zero, so it shifts the level of $h$. That is why we
# compare each path with its own median.
#
# ## The check against NUTS
#
# A sampler's bugs are silent: wrong draws look as healthy as right ones. NUTS, from lesson 13,
# shares no code with the custom steps, and needs only the model's density. So we run both on a
# small version, and compare every posterior mean and spread.

# %%
priors = sz.Priors(persistence_mean=0.8, persistence_variance=0.01)
small = sz.svmvar(
    data.iloc[-48:], blocks, add_to_uncertainty=falls_frighten, priors=priors, **options
)
comparison = sz.compare_with_nuts(small, seed=1, as_built_seconds=0)
print(comparison.verdict)
figure = sz.plot_nuts_comparison(comparison)
plt.show()

# %% [markdown]
# At the top, the two posteriors lie over each other. At the lower left, all the gaps between them
# are inside the shaded limit. The last panel compares the samplers' speeds. Four years say little
# about persistence, so we held it away from one, for both samplers. Had either been unable to
# converge, the outcome would be "inconclusive", which is not agreement.
#
# ## Exercises
#
# 1. Simulate data from the variant with a known $\gamma$, and see whether the fit recovers it.
# 2. Add a second term for rises. Do the data tell the two apart?
# 3. Let the threshold of a fall be a parameter. Which step does it get, and why not NUTS?
#
# ## References
#
# - Black, F. (1976). Studies of stock price volatility changes. *Proceedings of the American
#   Statistical Association, Business and Economic Statistics Section*.

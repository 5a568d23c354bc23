# %% [markdown]
# # 15. How much of the answer is the prior?
#
# **What this lesson is for.** When the data say little, the prior fills the gap, and a reader
# deserves to know by how much. You will look at what a prior implies before any data, and measure
# how the answer moves when it changes.
#
# The effects $A$ have a normal prior with mean zero. Since $h$ is latent and moves slowly, fifty
# years hold only a few episodes from which to learn them, so that prior matters. We look at it
# before the data, beside the posterior, and then we change it. The model has one uncertainty for
# four US series, and every default.

# %%
import matplotlib.pyplot as plt
import pandas as pd
import pymc as pm

import svm_zoo as sz

data = sz.example_data()
blocks = {"common": ["output", "investment", "stocks", "spread"]}


def build(table: pd.DataFrame) -> pm.Model:
    return sz.svmvar(table, blocks)


model = build(data)
model

# %% [markdown]
# ## What the prior implies
#
# A prior on coefficients is hard to judge, and one on impulse responses is easy. PyMC draws from
# the prior, and the library analyses those draws as it does a posterior's. This is a *prior
# predictive check* (Box 1980).

# %%
prior = pm.sample_prior_predictive(300, model=model, random_seed=1)
result = sz.fit(model, chains=2, seed=1)
both = {
    name: sz.impulse_responses(draws, 12, levels=True)
    for name, draws in {"prior": prior, "posterior": result}.items()
}
figure = sz.plot_impulse_responses(both)

# %% [markdown]
# The grey bands are the prior's. It is centred on no effect, and favours neither sign, so the signs
# come from the data. After an uncertainty shock output, investment and stock prices fall, and the
# spread widens. The posterior's bands are much narrower than the prior's, which is reassuring. But
# it does not show that the prior is unimportant, as we will now see.
#
# ## Changing it
#
# The prior variance of $A$ is in proportion to `in_mean_variance`. We refit with a tenth of the
# default, the default, and four times it. These refits have a fixed length, and the loosest prior
# mixes slowly, so each chain makes three sweeps for every draw that it keeps.

# %%
values = [0.016, 0.16, 0.64]
run = {"tune": 300, "draws": 700, "thin": 3, "seed": 1}
responses = sz.prior_sensitivity(build, data, values, horizon=12, levels=True, **run)
figure = sz.plot_prior_sensitivity(responses)
plt.show()
later = responses.sel(horizon=8, variable="investment", shock="common")
later.quantile([0.15, 0.5, 0.85], ("chain", "draw")).to_pandas().T.round(2)

# %% [markdown]
# The table is the level of investment after two years, in per cent. If the data spoke loudly, its
# rows would coincide. They do not: the median under the loosest prior is about three times that
# under the tightest, whose band holds zero. The figure shows the same for the other series. The
# signs of the medians are the same under all three priors, and the sizes are not.
#
# There is no neutral choice, since a very loose prior changes what $h$ is, as lessons 7 and 14
# showed. Report the value that you used, show others, and claim only what they share.
#
# ## Exercises
#
# 1. What share of the prior's draws is explosive, and what share of the posterior's?
# 2. Compare the posterior standard deviation of each entry of $A$ with the prior's. Where has the
#    data said most?
# 3. What does `in_mean_variance=10` imply for the response of output, before any data? Is that
#    prior uninformative?
#
# ## References
#
# - Box, G. E. P. (1980). Sampling and Bayes' inference in scientific modelling and robustness.
#   *Journal of the Royal Statistical Society A* 143.

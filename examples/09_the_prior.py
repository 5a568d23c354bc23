# %% [markdown]
# # 9. How much of the answer is the prior?
#
# The effects $A$ have a normal prior with mean zero. Since $h$ is latent and moves slowly, fifty
# years hold only a few episodes from which to learn them, so that prior matters. We look at it
# before the data, beside the posterior, and then we change it.

# %%
import matplotlib.pyplot as plt
import pandas as pd
import pymc as pm
from course_data import us_economy

import svm_zoo as sz

data, blocks = us_economy(), {"macro": ["output", "consumption", "investment"]}


def build(table: pd.DataFrame) -> pm.Model:
    return sz.svmvar(table, blocks, lags=2, in_mean_lags=0, uncertainty_lags=1)


model = build(data)
model

# %% [markdown]
# ## What the prior implies
#
# A prior on coefficients is hard to judge, and one on impulse responses is easy. PyMC draws from
# the prior, and the library analyses those draws as it does a posterior's.

# %%
prior = pm.sample_prior_predictive(300, model=model, random_seed=1)
result = sz.fit(model, chains=2, seed=1)
both = {
    name: sz.impulse_responses(draws, 12, cumulative=True)
    for name, draws in {"prior": prior, "posterior": result}.items()
}
figure = sz.plot_impulse_responses(both, units="%")

# %% [markdown]
# The prior is centred on no effect, and favours neither sign. So the signs come from the data. But
# for investment the posterior lies towards the edge of the prior's band, which suggests that the
# prior is holding the *size* back. For output the two are much alike: there the data have said
# little.
#
# ## Changing it
#
# The prior variance of $A$ is in proportion to `in_mean_variance`. We refit with a tenth of the
# default, the default, and four times it. These refits have a fixed length, and the loosest prior
# mixes slowly, so each chain makes five sweeps for every draw that it keeps.

# %%
values, run = [0.004, 0.04, 0.16], {"tune": 300, "draws": 1000, "thin": 5, "seed": 1}
responses = sz.prior_sensitivity(build, data, values, horizon=12, cumulative=True, **run)
figure = sz.plot_prior_sensitivity(responses, units="%")
plt.show()
later = responses.sel(horizon=8, variable="investment", shock="macro")
later.quantile([0.15, 0.5, 0.85], ("chain", "draw")).to_pandas().T.round(2)

# %% [markdown]
# The table is the level of investment after two years, in per cent. If the data spoke loudly, its
# rows would coincide. They do not: the tight prior holds the response near zero, and looser ones
# let it grow. Investment falls under all three. For output, even the sign depends on the prior.
#
# There is no neutral choice, since a very loose prior changes what $h$ is, as lesson 8 showed.
# Report the value that you used, show others, and claim only what they share.
#
# ## Exercises
#
# 1. What share of the prior's draws is explosive? Draw again with `persistence_variance=0.04`.
# 2. Compare the posterior standard deviation of each entry of $A$ with the prior's. Where has the
#    data said most?
# 3. What does `in_mean_variance=10` imply for the response of output, before any data? Is that
#    prior uninformative?

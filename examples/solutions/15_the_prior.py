# %% [markdown]
# # Solutions to lesson 15

# %%
import matplotlib.pyplot as plt
import pandas as pd
import pymc as pm

import svm_zoo as sz

data = sz.example_data()
blocks = {"common": ["output", "investment", "stocks", "spread"]}

# %% [markdown]
# ## 1. Explosive draws

# %%
model = sz.svmvar(data, blocks)
prior = pm.sample_prior_predictive(300, model=model, random_seed=1)
result = sz.fit(model, chains=2, seed=1)
both = {"prior": prior, "posterior": result}
shares = {name: float(sz.explosive_draws(draws).mean()) for name, draws in both.items()}
print({name: f"{share:.0%}" for name, share in shares.items()})

# %% [markdown]
# Most of the prior is explosive. Each of a series' eight own lags is free to be large, and nothing
# ties their sum to stay below one. The data rule nearly all of that out. A prior need not be
# believable in every draw, so long as the data speak clearly where it is not.
#
# ## 2. What the data said

# %%
spreads = pd.DataFrame(
    {name: x[name]["A"].std(("chain", "draw")).squeeze().to_series() for name, x in both.items()}
)
spreads.assign(ratio=spreads["posterior"] / spreads["prior"]).round(2)

# %% [markdown]
# A ratio near one would mean that the data had said nothing about an entry's size. The lower it is,
# the more they have said. They have said something about the effects within the quarter, and next
# to nothing about each lagged one alone. The lags of $h$ are so alike that only their sum can be
# learned.
#
# ## 3. A "vague" prior

# %%
vague = sz.svmvar(data, blocks, priors=sz.Priors(in_mean_variance=10))
priors = {"default": prior, "vague": pm.sample_prior_predictive(300, model=vague, random_seed=1)}
responses = {name: sz.impulse_responses(x, 12, levels=True) for name, x in priors.items()}
figure = sz.plot_impulse_responses(responses, variables="output")
plt.show()
sizes = {
    name: float(abs(x.sel(horizon=8, variable="output")).median()) for name, x in responses.items()
}
print({name: f"typically {size:.2f}% after two years" for name, size in sizes.items()})

# %% [markdown]
# The responses grow with the root of the variance, so about eightfold. The vague prior expects an
# *ordinary* uncertainty shock, of the kind that comes every few quarters, to move output as much as
# a recession does. That is a strong belief, and no lack of one.

# %% [markdown]
# # Solutions to lesson 9

# %%
import matplotlib.pyplot as plt
import pandas as pd
import pymc as pm
from course_data import us_economy

import svm_zoo as sz

data, blocks = us_economy(), {"macro": ["output", "consumption", "investment"]}
lags = {"lags": 2, "in_mean_lags": 0, "uncertainty_lags": 1}

# %% [markdown]
# ## 1. Explosive draws

# %%
shares = {}
for variance in 0.04, 0.005:
    model = sz.svmvar(data, blocks, priors=sz.Priors(persistence_variance=variance), **lags)
    prior = pm.sample_prior_predictive(300, model=model, random_seed=1)
    shares[variance] = float(sz.explosive_draws(prior).mean())
print({variance: f"{share:.0%}" for variance, share in shares.items()})

# %% [markdown]
# The persistence of $h$ has a normal prior with mean 0.9. Under a variance of 0.04, one lies half
# a standard deviation above that, and under the default of 0.005 it lies 1.4 above. So $h$ alone
# explodes in about 31% and 8% of the draws. The VAR's own lags add to both.
#
# ## 2. What the data said

# %%
result = sz.fit(model, chains=2, seed=1)
spreads = pd.DataFrame(
    {
        name: x[name]["A"].std(("chain", "draw")).squeeze().to_series()
        for name, x in {"prior": prior, "posterior": result}.items()
    }
)
spreads.assign(ratio=spreads["posterior"] / spreads["prior"]).round(2)

# %% [markdown]
# A ratio near one would mean that the data had said nothing about an entry's size. The lower it is,
# the more they have said.
#
# ## 3. A "vague" prior

# %%
vague = sz.svmvar(data, blocks, priors=sz.Priors(in_mean_variance=10), **lags)
priors = {"default": prior, "vague": pm.sample_prior_predictive(300, model=vague, random_seed=1)}
responses = {name: sz.impulse_responses(x, 12, cumulative=True) for name, x in priors.items()}
figure = sz.plot_impulse_responses(responses, variables="output", units="%")
plt.show()
sizes = {
    name: float(abs(x.sel(horizon=8, variable="output")).median()) for name, x in responses.items()
}
print({name: f"typically {size:.2f}% after two years" for name, size in sizes.items()})

# %% [markdown]
# The responses grow with the root of the variance, so about sixteenfold. The vague prior expects
# an *ordinary* uncertainty shock, of the kind that comes every few quarters, to move output as much
# as a mild recession does. That is a strong belief, and no lack of one.

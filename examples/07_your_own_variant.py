# %% [markdown]
# # 7. Declare your own variant
#
# A variant is an ordinary PyMC model, and the custom steps are only a fast way to sample it. So
# you change the model, and not the sampler. There are three levels: an option, a prior written in
# PyMC, and a new equation.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pymc as pm

import svm_zoo as sz

economy = sz.simulate_economy(block_size=2, periods=120, seed=1)
data, blocks = economy.data, economy.blocks
small = {
    "lags": 2,
    "in_mean_lags": 1,
    "uncertainty_lags": 1,
    "feedback_lags": 0,
    "impact": "triangular",
}
run = {"chains": 2, "cores": 1, "tune": 200, "draws": 300, "seed": 1}

# %% [markdown]
# ## An option
#
# Most of the papers' models differ only in the options of `svmvar`. Here the shocks have fat tails,
# and financial uncertainty has no direct effect on the first macro series.

# %%
model = sz.svmvar(data, blocks, shocks="student", in_mean_zeros={"macro_1": ["financial"]}, **small)
print(sz.steps(model))

# %% [markdown]
# The table says which step draws which variable, and why. A line for `nu` has appeared.
#
# ## A prior written in PyMC
#
# Lesson 6 left `in_mean_variance` to us. We can give it a prior of its own. Inside a model context,
# `svmvar` adds to that model, and any number in `Priors` may be a random variable.

# %%
with pm.Model() as model:
    tightness = pm.Exponential("tightness", scale=0.05)
    sz.svmvar(data, blocks, priors=sz.Priors(in_mean_variance=tightness), **small)
print(sz.steps(model))
learned = sz.fit(model, thin=3, **run)

figure, panel = plt.subplots(figsize=(6, 2.5), layout="constrained")
grid = np.linspace(0, 0.6, 41)
panel.hist(
    learned["posterior"]["tightness"].to_numpy().ravel(), grid, density=True, label="posterior"
)
panel.plot(grid, np.exp(-grid / 0.05) / 0.05, label="prior")
panel.legend()

# %% [markdown]
# NUTS takes the one new variable. The step for $A$ stays, since it reads $A$'s prior from the model
# at every sweep. The posterior has left zero, where the prior is highest: this economy has effects.
#
# ## A new equation
#
# A new term is a function of one period. Suppose that uncertainty matters more when the first
# series is below its mean.


# %%
def worse_in_a_slump(now):
    extra = pm.Normal("A_slump", 0, 0.2, dims=("variable", "block"))
    return (now.y(1)[0] < 0) * (extra @ now.h(0))


print(sz.steps(sz.svmvar(data, blocks, add_to_mean=worse_in_a_slump, **small)))

# %% [markdown]
# The new coefficients have joined the Gaussian step. The closed form for $h$ knows nothing of the
# term, and would have drawn from the wrong posterior without complaint. So it stands aside, and
# the same move takes its gradient from the model's graph.
#
# New data are one more line too. Suppose that a survey measures macro $h$ with noise.

# %%
true_h = economy.truth["h"].sel(block="macro")
survey = (true_h - true_h.mean()).to_numpy() + np.random.default_rng(1).normal(0, 0.3, len(true_h))
with sz.svmvar(data, blocks, **small) as model:
    pm.Normal("survey", model["h"][:, 0], 0.3, observed=survey)
surveyed = sz.fit(model, **run)

paths = {"without": sz.uncertainty(learned), "with the survey": sz.uncertainty(surveyed)}
figure = sz.plot_uncertainty(paths)

# %% [markdown]
# The survey narrows the band of macro uncertainty, and does little for the financial one. To save
# time both runs are short. For numbers that you will report, leave the lengths to `fit`.
#
# ## Check it
#
# A sampler's bugs are silent. On a small version of a new variant, compare the custom steps with
# NUTS, which shares none of their code.

# %%
tiny = sz.zoo.oi_var_sv(data.iloc[:50], ["macro_1", "financial_1"], lags=1, impact="triangular")
comparison = sz.compare_with_nuts(tiny, draws=400, tune=250, cores=1, seed=1)
print(comparison)
figure = sz.plot_nuts_comparison(comparison)
plt.show()

# %% [markdown]
# Each gap between two posterior means is in Monte Carlo standard errors, so the gaps should look
# standard normal. The outcome is "inconclusive" when either sampler has too few effective draws to
# judge by. That is not agreement: run longer.
#
# ## Exercises
#
# 1. Give $A$ a Laplace prior, with `sz.Priors(families={"A": pm.Laplace})`. Which steps change?
# 2. Give the survey an unknown intercept and an unknown noise. Are both identified?
# 3. Add a `pm.Potential` that penalises positive entries of `model["A"]`. What has that assumed
#    about the answer?
# 4. Run `compare_with_nuts` on the hierarchical model, with 50 rows and one variable in each block.

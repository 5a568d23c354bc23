# %% [markdown]
# # 9. Letting the data classify a variable
#
# **What this lesson is for.** Measures of macro and financial uncertainty depend on which series
# you put in each block. You will let the data make that choice, see how little evidence one month
# holds, and read the result with due caution.
#
# Is the policy rate a macro variable or a financial one? The answer decides which $h$ its
# volatility informs, and it may change over time. So give variable $i$ a state $s_{it}$, which is
# its block in period $t$. The state follows a *Markov chain* (Hamilton 1989): its chance of
# changing depends only on where it is now.
#
# $$\varepsilon_{it} \sim N\big(0,\ e^{\eta_{it} + h_{s_{it},t}}\big), \qquad \Pr(s_{it} = k \mid
# s_{i,t-1} = l) = P_{i,lk}$$
#
# The simulated economy of Davidson, Hou and Koop (2025) has three such variables. The first is
# macro, the third financial, and the second is macro only in the middle third of the sample.

# %%
import matplotlib.pyplot as plt
import numpy as np

import svm_zoo as sz

economy = sz.simulate_economy(block_size=3, periods=360, seed=1)
truth = economy.truth

figure, panel = plt.subplots(figsize=(7, 2.2), layout="constrained")
gap = truth["h"].sel(block="macro") - truth["h"].sel(block="financial")
panel.plot(gap["time"], gap)
panel.axhline(0, color="black", linewidth=0.6)
title = panel.set_title("The true h: macro less financial")

# %% [markdown]
# This gap is all the evidence that there is. Where it is zero, both blocks predict the same
# variance, and a shock says nothing about its block. Even where it is one, a shock says little. We
# can count the months that it takes, on average, for the evidence to mount up.

# %%
for distance in 0.5, 1, 2:
    evidence = (np.exp(-distance) + distance - 1) / 2  # the mean log likelihood ratio
    print(f"A gap of {distance}: about {np.log(19) / evidence:.0f} months to reach odds of 19 to 1")

# %% [markdown]
# So the model must pool many months, and the prior on $P$ says how many. Each row of $P$ is
# Dirichlet, with `stay_weight` for staying and 1 for leaving: think of it as having seen that many
# months without a switch. The default of 200 looks for lasting changes.
#
# ## Switching

# %%
options = {
    "unclassified": economy.unclassified,
    "lags": 2,
    "in_mean_lags": 1,
    "uncertainty_lags": 1,
    "feedback_lags": 0,
}
run = {"chains": 2, "seed": 1}
switching = sz.fit(sz.svmvar(economy.data, economy.blocks, **options), **run)
probability = sz.classification(switching).sel(variable=economy.unclassified)
figure = sz.plot_classification(probability, truth=truth["s"])

right = probability.argmax("block").to_numpy() == truth["s"].to_numpy()
print("Share of months classified rightly:", right.mean(axis=0).round(2))

# %% [markdown]
# The height of the dark area is the probability of the macro block. The thin line is at the top
# while the variable truly is macro. The second variable's change of block shows, but its dates are
# blurred: compare them with the months in which the gap above is small. The third variable is never
# macro, and yet for some years the model gives that almost even odds.
#
# ## One block for all time
#
# With `classification="constant"` each variable has one unknown block.

# %%
model = sz.svmvar(economy.data, economy.blocks, classification="constant", **options)
constant = sz.fit(model, **run)
print(sz.classification(constant).sel(variable=economy.unclassified)[0].to_pandas().round(2))
plt.show()

# %% [markdown]
# The first and third variables are placed rightly. The second is called financial, with a
# probability that rounds to one. Nothing in that number warns that it is wrong for a third of the
# sample. A posterior probability is conditional on the model.
#
# ## Exercises
#
# 1. Derive the formula for `evidence`, which is the Kullback–Leibler divergence between two
#    normals, and check it by simulation.
# 2. How long does the prior expect a spell in one block to last, for a `stay_weight` of 10 and of
#    200?
# 3. In the US data of lesson 6, leave `spread` unclassified, with one block for all time. Which
#    does it choose?
#
# ## References
#
# - Davidson, S. N., C. Hou and G. Koop (2025). Investigating economic uncertainty using stochastic
#   volatility in mean VARs: the importance of model size, order-invariance and classification.
#   *Journal of Business & Economic Statistics*.
# - Hamilton, J. D. (1989). A new approach to the economic analysis of nonstationary time series and
#   the business cycle. *Econometrica* 57.

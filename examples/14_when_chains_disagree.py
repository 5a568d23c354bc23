# %% [markdown]
# # 14. When chains disagree, and the cure
#
# **What this lesson is for.** Before you quote any number from a Markov chain, you must know that
# the chain has converged. You will watch chains come together, read the two standard diagnostics,
# and learn to tell a run that is too short from a model that has several answers.
#
# A chain's draws describe the posterior only if it has been everywhere that the posterior is. One
# chain cannot tell us that, so `fit` starts several, far apart. In this lesson they disagree twice,
# on purpose, for two different reasons. Expect warnings.

# %%
import matplotlib.pyplot as plt

import svm_zoo as sz

BLOCKS = {
    "macro": ["output", "consumption", "investment"],
    "financial": ["stocks", "value", "spread"],
}
data = sz.example_data().drop(columns=["prices", "rate"])
lags = {"lags": 2, "in_mean_lags": 0, "uncertainty_lags": 1}
model = sz.svmvar(data, {"common": list(data)}, **lags)

# %% [markdown]
# ## A run that is too short
#
# The model has the series of lesson 6 and the change in unemployment, with one uncertainty for all
# seven. We stop its chains at once, with no burn-in.

# %%
hasty = sz.fit(model, tune=0, draws=30, seed=1)
summary = sz.diagnose(hasty).summary
summary[["rhat_95", "ess_5"]].round(2)

# %% [markdown]
# `diagnose` looks at what you will report, and gives two numbers for each element of it.
#
# - **R-hat** compares the spread of all the chains with that inside each. It is 1 when they agree,
#   and should be at most 1.05 (Gelman and Rubin 1992; Vehtari et al. 2021).
# - **ESS**, the effective sample size, is the number of independent draws that would be as
#   informative. The error of a posterior mean is its standard deviation over $\sqrt{\text{ESS}}$,
#   so 100 gives a tenth.
#
# A few poor elements among hundreds are to be expected, so the table gives what 95% of them reach.
# This run misses both limits. The warning also guesses at causes, which after so few sweeps mean
# little. The cure here is patience. Given no lengths, `fit` goes on until the chains agree.

# %%
patient = sz.fit(model, seed=1)
print(sz.diagnose(patient).verdict)

figure, panels = plt.subplots(1, 2, figsize=(8, 2.6), sharey=True, layout="constrained")
titles = "the first 30 sweeps", "after the burn-in"
for panel, result, title in zip(panels, (hasty, patient), titles, strict=True):
    panel.plot(result["posterior"]["eta"].mean(("time", "variable")).T, linewidth=0.7)
    panel.set(xlabel="draw", title=title)
label = panels[0].set_ylabel("the mean of η")

# %% [markdown]
# Each line is a chain, and shows the average of the series' own log variances $\eta$. On the left
# the chains set out from different places, all too high, and come down and together. On the right
# they cover the same ground again and again. That is what convergence looks like.
#
# ## A posterior with several modes
#
# Now we split the seven series into a macro and a financial block, as in lesson 6. We also choose
# tight priors, as some papers do: they hold the VAR's lags near zero, and keep $h$ smooth. The run
# is of an ordinary length.

# %%
two = BLOCKS | {"macro": [*BLOCKS["macro"], "unemployment"]}
tight = sz.Priors(
    own_lag_variance=0.01,
    cross_lag_variance=0.0025,
    lag_decay=2,
    in_mean_variance=0.05,
    persistence_variance=0.04,
    uncertainty_extra_dof=8,
    uncertainty_scale=0.07,
)
split = sz.svmvar(data, two, priors=tight, **lags)
apart = sz.fit(split, tune=300, draws=800, seed=1)

# %%
responses = sz.impulse_responses(apart, 12, cumulative=True)
chains = {f"chain {i}": responses.sel(chain=[i]) for i in range(4)}
figure = sz.plot_impulse_responses(chains, variables="output", units="%")

# %% [markdown]
# Each chain is sure of an answer, and they are different answers. In some, macro uncertainty does
# the harm, and in others financial uncertainty does. One chain alone would have given narrow bands
# and no warning.
#
# Before you run longer, ask whether the model is identified. The slump of 2008 is far too deep for
# such small lags to fit. But $h$ is a free, slow path that enters the means, so it can stop being
# only a volatility, and carry the slump. Both blocks' volatilities rose then, so *either* $h$ will
# do. Those are the modes. The number of chains in each says only where they started.
#
# ## Weighing the modes
#
# *Parallel tempering* (Geyer 1991) runs each chain beside copies whose prior holds $A$ ever
# tighter. There $h$ leaves the mean and the modes merge, and neighbours swap their points. It takes
# many times as long as a plain run, so `fit` does it only when you pass `tempering=True`. It tells
# you how much weight each mode has. But here that weight rests on which $h$ fits one slump the
# better, and that is not what we wanted to know.
#
# ## The cure
#
# The modes are a symptom. The prior kept the lags from carrying the business cycle, and so left
# that work to $h$. The default priors free the lags. We fit the same two blocks with every default.

# %%
cured = sz.fit(sz.svmvar(data, two), seed=1)
print(sz.diagnose(cured).verdict)
responses = sz.impulse_responses(cured, 12, cumulative=True)
chains = {f"chain {i}": responses.sel(chain=[i]) for i in range(4)}
figure = sz.plot_impulse_responses(chains, variables=["output", "unemployment"], units="%")
plt.show()

# %% [markdown]
# The four chains now lie on top of each other. What is never a cure is to drop the chains that
# disagree, or to try seeds until they happen to agree. Remember too that R-hat cannot see a mode
# that no chain visits.
#
# ## Exercises
#
# 1. Turn the ESS of output's response into a Monte Carlo error. How many digits can you print?
# 2. Compute R-hat by hand for one element of $h$, from the variances within and between chains.
# 3. Is it better still to "let the data speak" on the effects, with `in_mean_variance=10` and
#    `feedback_sd=0.4`? Correlate each chain's mean paths of $h$ with the change in unemployment.
#
# ## References
#
# - Gelman, A. and D. B. Rubin (1992). Inference from iterative simulation using multiple sequences.
#   *Statistical Science* 7.
# - Geyer, C. J. (1991). Markov chain Monte Carlo maximum likelihood. *Computing Science and
#   Statistics* 23.
# - Vehtari, A., A. Gelman, D. Simpson, B. Carpenter and P.-C. Bürkner (2021). Rank-normalization,
#   folding, and localization: an improved R-hat for assessing convergence of MCMC. *Bayesian
#   Analysis* 16.

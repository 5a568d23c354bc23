# %% [markdown]
# # 13. Where NUTS fails, and why
#
# **What this lesson is for.** PyMC can sample any smooth model with one general method, the
# No-U-Turn Sampler (NUTS) of Hoffman and Gelman (2014). Why then did we derive three special steps?
# This lesson shows what goes wrong when NUTS meets a latent volatility, how to recognise it, and
# how much help NUTS needs to succeed.
#
# ## How NUTS moves
#
# NUTS is a form of Hamiltonian Monte Carlo (Duane et al. 1987; Neal 2011). It treats minus the log
# posterior as a landscape, gives a ball a random push, and follows its path in small steps, using
# the gradient. It doubles the path until it turns back on itself. Three numbers tell how that went.
#
# - A *divergence* is a path whose numerical error exploded, because the steps were too long for the
#   ground that it crossed. The chain avoids such ground, so its answer is biased.
# - The *tree depth* is the number of doublings. A depth of 10, the usual limit, costs 1,023
#   gradients for one draw.
# - *R-hat* compares several chains, and is near one when they agree. Lesson 14 explains it.
#
# NUTS tunes one step size, and one scale for each unknown. So it does well when the posterior has
# about the same shape everywhere.
#
# ## A funnel
#
# A path and the size of its shocks do not have such a shape. Take a random walk with $T$
# innovations $u_t \sim N(0, \sigma^2)$, and no data at all. The figure has draws from that prior.

# %%
import matplotlib.pyplot as plt
import numpy as np

import svm_zoo as sz

rng = np.random.default_rng(1)
sigma = np.exp(rng.normal(-2, 0.8, 2000))
u = sigma[:, None] * rng.normal(size=(2000, 200))
figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3), sharey=True, layout="constrained")
left.plot(u[:, 0], sigma, ".", markersize=2)
left.set(xlabel="one innovation", ylabel="σ", yscale="log", title="A funnel", xlim=(-1.5, 1.5))
right.plot(u.std(axis=1), sigma, ".", markersize=2)
labels = right.set(xlabel="s.d. of all 200 innovations", xscale="log", title="A ridge")

# %% [markdown]
# On the left, a small $\sigma$ squeezes each innovation into a narrow neck. Steps that suit the
# mouth of this *funnel* (Neal 2003) diverge in the neck, and steps that suit the neck take very
# long to cross the mouth.
#
# On the right is a second problem. Two hundred innovations measure $\sigma$ to within 5%, so
# $\sigma$ can change only if all of them change with it. The chain must creep along a thin ridge.
# Our Gibbs sampler crept in lesson 3 for the same reason.
#
# The cure is to change the unknowns. Write $u_t = \sigma z_t$, and sample the $z_t$, whose prior
# has the same shape whatever $\sigma$ is. This is the *non-centred* parametrisation
# (Papaspiliopoulos, Roberts and Sköld 2007).
#
# ## On a real model
#
# `compare_with_nuts` samples one model three times: with the library's steps, with NUTS after such
# help, and with NUTS on the model as it is built. We give it a small model of two US series. Most
# of the wait is for the gradients to be compiled.

# %%
data = sz.example_data().loc["1985":, ["output", "stocks"]]
priors = sz.Priors(persistence_mean=0.8, persistence_variance=0.0025)
options = {"lags": 1, "in_mean_lags": 0, "uncertainty_lags": 1, "impact": "triangular"}
model = sz.svmvar(data, {"common": list(data)}, priors=priors, **options)
comparison = sz.compare_with_nuts(model, seed=1, as_built_seconds=20)
print(comparison.verdict)
comparison.samplers.round(2)

# %% [markdown]
# The table has a row for each run. With help, NUTS converges, agrees with the library's steps, and
# is not far behind them in effective draws a second. That help is considerable: partly non-centred
# paths, and scales learned from the library's own chains.
#
# On the model as it is built, its trees are several doublings deeper, so each draw costs many times
# as many gradients. When its time is up the chains have not converged, and it has gained effective
# draws at a small fraction of the library's pace. Few of its paths diverge in so small a model.
# With six series and the default priors, many more do.
#
# The next figure follows one chain of each sampler, for the variance $\sigma^2$ of the shocks to
# output's own volatility.

# %%
titles = {"custom": "the library's steps", "nuts": "NUTS, with help", "as_built": "NUTS, as built"}
figure, panels = plt.subplots(1, 3, figsize=(8, 2.6), sharey=True, layout="constrained")
for panel, (name, result) in zip(panels, comparison.results.items(), strict=True):
    chain = result["posterior"]["sigma2"].sel(variable="output").to_numpy()[0, :200]
    panel.semilogy(chain, linewidth=0.7)
    panel.set(title=titles[name], xlabel="draw")
panels[0].set_ylabel("σ²")
plt.show()

# %% [markdown]
# The first two chains look like noise, as they should. The third wanders slowly, since $\sigma^2$
# can move only as fast as the roughness of a whole path does. Its draws are the dearest, and they
# also say the least.
#
# ## What no parametrisation cures
#
# Lessons 11 and 12 met two more obstacles. The density of $B_0$ is zero wherever that matrix is
# singular, and no path can cross such a wall. And a discrete state has no gradient at all, so it
# must be summed out first.
#
# None of this makes NUTS a poor method. It needs nothing but the model's density, and so shares no
# mistakes with a hand-written sampler. That makes it the best check that we have, on a model small
# enough for it.
#
# ## Exercises
#
# 1. The leapfrog steps of Hamiltonian Monte Carlo on a normal with standard deviation $s$ are
#    stable only if the step size is below $2s$. Show that by simulation.
# 2. Give NUTS the funnel above, with 20 innovations, in the centred and the non-centred form.
#    Compare the effective draws of $\sigma$.
# 3. Now observe each innovation, with a noise of standard deviation 0.005. Which form is better?
#
# ## References
#
# - Duane, S., A. D. Kennedy, B. J. Pendleton and D. Roweth (1987). Hybrid Monte Carlo. *Physics
#   Letters B* 195.
# - Hoffman, M. D. and A. Gelman (2014). The No-U-Turn Sampler: adaptively setting path lengths in
#   Hamiltonian Monte Carlo. *Journal of Machine Learning Research* 15.
# - Neal, R. M. (2003). Slice sampling. *Annals of Statistics* 31.
# - Neal, R. M. (2011). MCMC using Hamiltonian dynamics. In *Handbook of Markov Chain Monte Carlo*.
# - Papaspiliopoulos, O., G. O. Roberts and M. Sköld (2007). A general framework for the
#   parametrization of hierarchical models. *Statistical Science* 22.

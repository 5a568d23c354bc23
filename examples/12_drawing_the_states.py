# %% [markdown]
# # 12. Drawing the states
#
# **What this lesson is for.** You will draw a whole path of a hidden Markov chain exactly, with one
# pass forward through the data and one pass back. The same two passes serve every model with
# regimes.
#
# In lesson 9 a variable's block $s_t$ followed a Markov chain, and chose the variance of its shock.
# The step for $s$ needs only the likelihood of each shock under each state. So we can study it on a
# classic question: when did US output growth become calm?
#
# $$\varepsilon_t \sim N(0, \sigma_{s_t}^2), \qquad \Pr(s_t = k \mid s_{t-1} = l) = P_{lk}$$
#
# State 0 is calm and state 1 is stormy. Within this step the two variances and $P$ are given.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
from course_checks import gaps
from scipy import special, stats

import custom_steps as cs
import svm_zoo as sz

rng = np.random.default_rng(1)
growth = sz.example_data()["output"]
shocks = (growth - growth.mean()).to_numpy()
dates = growth.index.to_timestamp()
T = len(growth)
sd = np.array([0.45, 1.1])
P = np.array([[0.97, 0.03], [0.03, 0.97]])
likelihood = stats.norm.pdf(shocks[:, None], 0, sd)  # of each quarter in each state

# %% [markdown]
# ## The conditional
#
# With $L_t(k)$ for that likelihood and a uniform first state, the factors that hold $s$ are
#
# $$p(s \mid \varepsilon) \propto L_1(s_1) \prod_{t>1} P_{s_{t-1} s_t} L_t(s_t)$$
#
# There are $2^T$ paths, too many to list. But each factor ties only two neighbours, so we can sum
# the states out one at a time. The *filtered* probability $f_t(k) = \Pr(s_t = k \mid \varepsilon_1,
# \ldots, \varepsilon_t)$ follows from the last by a prediction and Bayes' rule:
#
# $$f_t(k) \propto L_t(k) \sum_l f_{t-1}(l) P_{lk}$$
#
# At the end, $f_T$ conditions on all the data, so we can draw $s_T$ from it. And once $s_{t+1}$ is
# known, later data say nothing more about $s_t$, since they reach it only through $s_{t+1}$:
#
# $$\Pr(s_t = l \mid s_{t+1} = k, \text{ all the data}) \propto f_t(l) P_{lk}$$
#
# Going backwards, the product of these is the whole conditional. So *forward filtering, backward
# sampling* (Hamilton 1989; Chib 1996) gives an exact and independent draw of the path, in time
# proportional to $T$.
#
# ## In NumPy


# %%
def filter_forward(likelihood: np.ndarray) -> np.ndarray:
    filtered = np.empty_like(likelihood)
    predicted = np.full(len(P), 1 / len(P))
    for t in range(len(likelihood)):
        filtered[t] = predicted * likelihood[t] / (predicted @ likelihood[t])
        predicted = filtered[t] @ P
    return filtered


def sample_backward(filtered: np.ndarray, count: int) -> np.ndarray:
    paths = np.empty((count, len(filtered)), int)
    onward = np.ones((count, len(P)))
    for t in reversed(range(len(filtered))):
        cumulated = (filtered[t] * onward).cumsum(axis=1)
        paths[:, t] = (rng.uniform(size=(count, 1)) * cumulated[:, -1:] > cumulated).sum(axis=1)
        onward = P.T[paths[:, t]]
    return paths


filtered = filter_forward(likelihood)
ours = sample_backward(filtered, 6000)

# %% [markdown]
# ## Watching the two passes
#
# The next figure takes the years around 1984. The top panel has the data, the middle one the
# forward pass, and the bottom one forty paths from the backward pass.

# %%
near = (dates.year >= 1978) & (dates.year <= 1993)
figure, (top, middle, bottom) = plt.subplots(3, figsize=(7, 5), sharex=True, layout="constrained")
top.bar(dates[near], shocks[near], width=70)
top.set(ylabel="% a quarter", title="Growth, less its mean")
middle.plot(dates[near], filtered[near, 1], ".-")
middle.set(ylabel="Pr(stormy)", title="Forward, from left to right: the filtered probability")
bottom.pcolormesh(dates[near], np.arange(40), ours[:40, near], cmap="Blues", vmax=1.4)
labels = bottom.set(ylabel="draw", title="Backward, from right to left: stormy quarters are dark")

# %% [markdown]
# Going forward, one large shock is enough to prove a storm, so the probability jumps up. A small
# shock can happen in either state, so it takes a year or two of them to bring the probability down.
# Going backward, each path starts from a state that later data have settled, and keeps it until the
# filter gives it reason to change. So the paths end the storm in about 1984, well before the filter
# was sure of it.
#
# ## Against the library
#
# The library's step is `FFBS`, and it needs only the log likelihood of each quarter in each state.

# %%
run = {"cores": 1, "random_seed": 1, "progressbar": False, "compute_convergence_checks": False}
with pm.Model():
    s = cs.MarkovChains("s", P[None], periods=T)
    pm.Normal("shocks", 0, pm.math.switch(s, sd[1], sd[0]), observed=shocks[:, None])
    step = cs.FFBS(s, log_likelihood=np.log(likelihood)[:, None])
    library = pm.sample(3000, tune=0, chains=2, step=step, **run)
theirs = library["posterior"]["s"].to_numpy().reshape(-1, T)

figure, panel = plt.subplots(figsize=(7, 2.8), layout="constrained")
panel.fill_between(dates, theirs.mean(axis=0), alpha=0.3, label="library")
panel.plot(dates, ours.mean(axis=0), "k--", linewidth=1, label="NumPy")
panel.plot(dates, filtered[:, 1], color="C1", linewidth=0.7, label="filtered: the past only")
panel.set_title("The probability of the stormy state")
figure.legend(loc="outside lower center", ncols=3)
in_doubt = abs(ours.mean(axis=0) - 0.5) < 0.49
differences = gaps(ours[:, in_doubt], theirs[:, in_doubt])
print(f"Gaps: r.m.s. {np.sqrt((differences**2).mean()):.1f}, largest {abs(differences).max():.1f}")

# %% [markdown]
# The two agree. The calm period known as the Great Moderation begins in 1984 and ends in 2008. The
# recession of 1990 probably interrupts it, and that of 2001 may. The filter is jumpy and late to
# see a change, while the sampled paths use the future too.
#
# ## Why NUTS struggles here
#
# NUTS follows gradients, and a state has none. Suppose that we tried to give it one, with a
# continuous date $\tau$ at which the storms end. The density is then a staircase, flat wherever it
# has a slope at all, so the gradient says nothing of where to go. PyMC would fall back on changing
# one $s_t$ at a time. But each state is held in place by its two neighbours, and a spell can then
# grow or shrink only at its ends.

# %%
path = ours[0].copy()
one_at_a_time = []
for _ in range(500):
    for t in range(T):
        odds = np.log(likelihood[t])
        odds += np.log(P[path[t - 1]]) if t > 0 else 0
        odds += np.log(P[:, path[t + 1]]) if t < T - 1 else 0
        path[t] = rng.uniform() < special.expit(odds[1] - odds[0])
    one_at_a_time.append(path.mean())

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3), layout="constrained")
near = slice(*growth.index.get_indexer(["1982Q1", "1988Q1"]))
staircase = np.cumsum(np.log(likelihood[:, 1] / likelihood[:, 0]))[near]
left.step(dates[near], staircase - staircase.max(), where="post")
left.set(xlabel="τ", ylabel="log density", title="No slope to follow")
right.plot(ours[:500].mean(axis=1), linewidth=0.5, label="the whole path")
right.plot(one_at_a_time, linewidth=1, label="one state at a time")
right.set(xlabel="draw", title="The share of stormy quarters")
right.legend()
plt.show()

# %% [markdown]
# The left panel shows the staircase. In the right one, the whole-path draws are independent, and
# the others drift slowly. There is a way out for NUTS: the forward pass also gives the likelihood
# with $s$ summed out, which is smooth in the parameters. `compare_with_nuts` does that, at the cost
# of a pass through the sample for every gradient.
#
# ## Exercises
#
# 1. For the first ten quarters, list all 1,024 paths, and check the sampled probabilities.
# 2. Show that $p(\varepsilon)$ is the product of the filter's normalising constants. Plot its log
#    against the probability of staying.
# 3. Find the posterior of the first quarter of the calm spell that holds 1987Q1. Why can it not be
#    read from the figure of probabilities?
#
# ## References
#
# - Chib, S. (1996). Calculating posterior distributions and modal estimates in Markov mixture
#   models. *Journal of Econometrics* 75.
# - Hamilton, J. D. (1989). A new approach to the economic analysis of nonstationary time series and
#   the business cycle. *Econometrica* 57.

# %% [markdown]
# # 10. Drawing the path of volatility
#
# **What this lesson is for.** This lesson and the next two open up the library's sampler. Here you
# will derive the step for a volatility that enters the mean, write it, and watch it accept and
# reject its proposals.
#
# A Gibbs sampler draws one group of unknowns at a time, given all the rest. In these models most
# groups are regressions. Three are not: the path $h$, the rows of $B_0$ and the states $s$. This
# lesson and the next two derive those steps, write each in NumPy, and check it against the library.
#
# Take twenty years of monthly US stock returns, and the smallest model with volatility in the mean:
#
# $$y_t = a h_t + e^{h_t/2} e_t, \qquad h_t = \phi h_{t-1} + \sigma u_t$$
#
# Within this step $a$, $\phi$ and $\sigma$ are given. Other steps draw them.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
from course_checks import gaps
from scipy import linalg

import custom_steps as cs
import svm_zoo as sz

rng = np.random.default_rng(1)
returns = sz.example_data("monthly").loc["1990":"2009", ["stocks"]]
returns = (returns - returns.mean()) / returns.std()
y = returns["stocks"].to_numpy()
T = len(returns)
a = -0.2
phi = 0.95
sigma = 0.25

# %% [markdown]
# ## The conditional
#
# The joint density is $p(h) \prod_t p(y_t \mid h_t)$. As a function of $h$, that is the conditional
# too, up to a constant. With a stationary start, the log of the first factor is
#
# $$-\frac{(1 - \phi^2) h_1^2 + \sum_{t>1} (h_t - \phi h_{t-1})^2}{2\sigma^2} = -\tfrac12 h^\top Q
# h$$
#
# Each $h_t$ meets only its neighbours, so $Q$ is tridiagonal. It has $-\phi / \sigma^2$ beside the
# diagonal, and $(1 + \phi^2) / \sigma^2$ on it, or $1 / \sigma^2$ at the two ends. Writing $r_t =
# y_t - a h_t$, the log of each other factor, its slope and its curvature are
#
# $$\ell_t = -\tfrac12 \big(h_t + r_t^2 e^{-h_t}\big), \qquad \ell_t' = \big(\tfrac12 r_t^2 + a
# r_t\big) e^{-h_t} - \tfrac12, \qquad -\ell_t'' = \big(\tfrac12 r_t^2 + 2 a r_t + a^2\big)
# e^{-h_t}$$
#
# This is no standard distribution. The mixture approximation of Kim, Shephard and Chib (1998),
# which we used in lesson 4, fails because $h_t$ is in the mean too. But the curvature of the whole,
# $K = Q - \mathrm{diag}(\ell'')$, is still tridiagonal, so solving with it takes time in proportion
# to $T$ and not to $T^3$. That suggests the following plan, which is due to Chan (2017).
#
# 1. Climb to the mode by Newton's method: $h \leftarrow K^{-1}(\ell' - \ell'' h)$.
# 2. Propose a whole path from $N(\text{mode}, K^{-1})$. With $K = R^\top R$, that is $\text{mode} +
#    R^{-1} z$ for a standard normal $z$.
# 3. Accept it with the Metropolis–Hastings probability, which corrects the approximation.
#
# ## In NumPy


# %%
def log_density(h: np.ndarray) -> float:
    innovations = np.r_[np.sqrt(1 - phi**2) * h[0], h[1:] - phi * h[:-1]]
    return -0.5 * np.sum(innovations**2 / sigma**2 + h + (y - a * h) ** 2 * np.exp(-h))


diagonal = np.r_[1, np.full(T - 2, 1 + phi**2), 1]
Q = np.array([np.full(T, -phi), diagonal]) / sigma**2  # in the banded form of lesson 3
mode = np.zeros(T)
for _ in range(20):
    r = y - a * mode
    slope = (r**2 / 2 + a * r) * np.exp(-mode) - 0.5
    curvature = np.maximum((r**2 / 2 + 2 * a * r + a**2) * np.exp(-mode), 0)  # keeps K positive
    K = Q + np.outer([0, 1], curvature)
    mode = linalg.solveh_banded(K, slope + curvature * mode)

z = rng.normal(size=(40_000, T))
proposals = mode + linalg.solve_banded((0, 1), linalg.cholesky_banded(K), z.T).T
log_weights = [log_density(h) for h in proposals] + (z**2).sum(axis=1) / 2  # target over proposal

current = 0
visited = []
for proposed in range(len(proposals)):
    if np.log(rng.uniform()) < log_weights[proposed] - log_weights[current]:
        current = proposed
    visited.append(current)
ours = proposals[visited]
whole_rate = len(set(visited)) / len(visited)
print(f"{whole_rate:.0%} of the proposed paths were accepted.")

# %% [markdown]
# A path's *weight* is its density under the target, over that under the proposal. A proposal with a
# higher weight than the current path is always accepted. One with half the weight is accepted half
# of the time.
#
# ## The proposal against its target
#
# What does that correction change? We compare the proposals with the chain that was kept, at one
# date and for the average of the whole path.

# %%
dates = returns.index.to_timestamp()
crash = returns.index.get_loc("2008-10")
figure, panels = plt.subplots(1, 2, figsize=(8, 2.6), layout="constrained")
for label, draws, look in ("proposal", proposals, "step"), ("target", ours, "stepfilled"):
    panels[0].hist(draws[:, crash], 40, density=True, histtype=look, alpha=0.6, label=label)
    panels[1].hist(draws.mean(axis=1), 40, density=True, histtype=look, alpha=0.6)
panels[0].set(title="h in October 2008", yticks=[])
panels[1].set(title="the average of h over all months", yticks=[])
legend = panels[0].legend()

# %% [markdown]
# At one date the two are nearly the same. But the proposal is centred on the mode, and the
# posterior of a log variance has a longer tail upwards. That small error has the same sign at every
# date, so it is plain in the average. The longer the path, the more such errors add up, and the
# more proposals are rejected.
#
# ## Blocks, accepted and rejected
#
# One remedy is to propose a block of months at a time, from the same Gaussian given the rest of the
# path (Shephard and Pitt 1997). The rule for accepting stays as it was. We move the blocks' edges
# in every sweep, so that no month is always at an edge.

# %%
precision = np.diag(K[1]) + np.diag(K[0, 1:], 1) + np.diag(K[0, 1:], -1)


def log_weight(h: np.ndarray) -> float:
    return log_density(h) + (h - mode) @ precision @ (h - mode) / 2


h = mode.copy()
accepted = np.zeros((60, T), bool)
for sweep in range(60):
    for block in np.split(np.arange(T), np.arange(rng.integers(1, 40), T, 40)):
        own = precision[np.ix_(block, block)]
        noise = np.linalg.solve(np.linalg.cholesky(own).T, rng.normal(size=len(block)))
        proposal = h.copy()
        proposal[block] += noise - np.linalg.solve(own, precision[block] @ (h - mode))
        if np.log(rng.uniform()) < log_weight(proposal) - log_weight(h):
            h = proposal
            accepted[sweep, block] = True

figure, panel = plt.subplots(figsize=(7, 2.8), layout="constrained")
panel.pcolormesh(dates, np.arange(60), ~accepted, cmap="Reds", vmax=1.4)
labels = panel.set(
    ylabel="sweep", title=f"Rejected blocks, in red: {1 - accepted.mean():.0%} of all"
)

# %% [markdown]
# Each row is a sweep, and each red bar is a block that kept its old values. About one block in five
# is rejected, where three whole paths in five were, and a rejection now costs only a few years of
# the path. The price is that a block is held in place at both ends, so slow movements of $h$ take
# more sweeps.

# %% [markdown]
# ## Against the library
#
# `VolatilityInMean` is the library's step for this conditional. It works in any PyMC model. It uses
# the same Gaussian to steer a short Hamiltonian move of the whole path (Neal 2011), which follows
# the target's gradient, and so is nearly always accepted. Lesson 13 says more about such moves.

# %%
run = {"chains": 2, "cores": 1, "random_seed": 1, "progressbar": False}
with pm.Model():
    h = cs.StationaryAR1("h", np.zeros(1), np.array([phi]), np.array([sigma**2]), periods=T)
    pm.Normal("y", a * h, np.exp(h / 2), observed=y[:, None])
    step = cs.VolatilityInMean(h, residual=y[:, None], effect=a)
    library = pm.sample(3000, tune=200, step=step, compute_convergence_checks=False, **run)
theirs = library["posterior"]["h"].to_numpy().reshape(-1, T)

figure, panel = plt.subplots(figsize=(7, 2.5), layout="constrained")
panel.fill_between(dates, *np.quantile(theirs, [0.05, 0.95], axis=0), alpha=0.3, label="library")
panel.plot(dates, np.quantile(ours, 0.05, axis=0), "k--", linewidth=0.8, label="NumPy")
panel.plot(dates, np.quantile(ours, 0.95, axis=0), "k--", linewidth=0.8)
panel.set_title("90% bands of h")
panel.legend()
plt.show()
differences = gaps(ours, theirs)
print(f"Gaps: r.m.s. {np.sqrt((differences**2).mean()):.1f}, largest {abs(differences).max():.1f}")

# %% [markdown]
# The bands coincide. The gaps between the 240 pairs of means are in Monte Carlo standard errors,
# and they are about as large as 240 standard normals would be.
#
# ## Exercises
#
# 1. Check the formulas for the slope and the curvature against finite differences.
# 2. Simulate series of 25, 100, 400 and 1,600 periods. How does the share of accepted paths change,
#    and why?
# 3. Accept every proposal. How far is the mean of $h$ then from the right one, and in which
#    direction?
#
# ## References
#
# - Chan, J. C. C. (2017). The stochastic volatility in mean model with time-varying parameters: an
#   application to inflation modeling. *Journal of Business & Economic Statistics* 35.
# - Kim, S., N. Shephard and S. Chib (1998). Stochastic volatility: likelihood inference and
#   comparison with ARCH models. *Review of Economic Studies* 65.
# - Neal, R. M. (2011). MCMC using Hamiltonian dynamics. In *Handbook of Markov Chain Monte Carlo*.
# - Shephard, N. and M. K. Pitt (1997). Likelihood analysis of non-Gaussian measurement time series.
#   *Biometrika* 84.

# %% [markdown]
# # 5. Inside the three samplers, and where NUTS fails
#
# A Gibbs sampler draws one group of unknowns at a time, given the rest. In these models most groups
# are regressions. Three are not: the path $h$, the rows of $B_0$, and the states $s$. We write a
# toy version of each. First, the library's own plan for a small model:

# %%
import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
from scipy import linalg, stats

import custom_steps as cs
import svm_zoo as sz

rng = np.random.default_rng(1)
economy = sz.simulate_economy(block_size=2, periods=100, seed=1)
model = sz.svmvar(economy.data, economy.blocks, unclassified=economy.unclassified, lags=1)
print(sz.steps(model, method="armh"))

# %% [markdown]
# ## The path h: a banded Hessian
#
# Take $y_t = a h_t + e^{h_t/2} e_t$, with $h$ an AR(1). The log density of the whole path is
#
# $$-\tfrac12 h^\top Q h - \tfrac12 \sum_t \big(h_t + (y_t - a h_t)^2 e^{-h_t}\big)$$
#
# Each $h_t$ meets only its neighbours, so the prior precision $Q$ and the curvature are
# tridiagonal, and a Newton step or a Gaussian draw takes time in proportion to $T$. Climb to the
# mode, propose from the Gaussian there, and correct by Metropolis–Hastings.

# %%
a, phi, sigma = -0.5, 0.95, 0.25


def simulate(periods: int) -> tuple[np.ndarray, np.ndarray]:
    h = np.zeros(periods + 1)
    for t in range(periods):
        h[t + 1] = phi * h[t] + sigma * rng.normal()
    return a * h[1:] + np.exp(h[1:] / 2) * rng.normal(size=periods), h[1:]


def log_density(h: np.ndarray, y: np.ndarray) -> float:
    innovations = h - phi * np.r_[0, h[:-1]]
    return -0.5 * np.sum(innovations**2 / sigma**2 + h + (y - a * h) ** 2 * np.exp(-h))


def acceptance(y: np.ndarray, proposals: int = 500) -> float:
    # Q's two bands: the one above the diagonal, then the diagonal.
    Q = np.array([np.full(len(y), -phi), np.r_[np.full(len(y) - 1, 1 + phi**2), 1]]) / sigma**2
    mode = np.zeros(len(y))
    for _ in range(20):
        residual, weight = y - a * mode, np.exp(-mode)
        slope = (residual**2 / 2 + a * residual) * weight - 0.5
        curvature = np.maximum((residual**2 / 2 + 2 * a * residual + a**2) * weight, 0)
        precision = Q + np.outer([0, 1], curvature)
        mode = linalg.solveh_banded(precision, slope + curvature * mode)
    root, current, accepted = linalg.cholesky_banded(precision), -np.inf, 0
    for z in rng.normal(size=(proposals, len(y))):
        proposed = log_density(mode + linalg.solve_banded((0, 1), root, z), y) + z @ z / 2
        if np.log(rng.uniform()) < proposed - current:  # each is log target less log proposal
            current, accepted = proposed, accepted + 1
    return accepted / proposals


rates = {T: np.mean([acceptance(simulate(T)[0]) for _ in range(5)]) for T in (25, 100, 400, 1600)}
for T, rate in rates.items():
    print(f"T = {T}: {rate:.0%} accepted")

# %% [markdown]
# Small errors in the Gaussian add up over the periods, so acceptance falls as $T$ grows. The papers
# add a rejection stage (`method="armh"`). The default uses the same Gaussian to steer a short
# Hamiltonian move, which is nearly always accepted.
#
# ## A row of B0: one awkward direction
#
# The likelihood has the factor $|\det B_0|^T$, and a determinant is linear in any one row. So the
# row is Gaussian in every direction but one, $w$, whose density is proportional to
#
# $$|w|^T \exp\big(-T (w - \mu)^2 / 2\big)$$

# %%
w = np.linspace(-2, 2, 800)
figure, panel = plt.subplots(figsize=(7, 2.5), layout="constrained")
for periods in 5, 50:
    logs = periods * (np.log(abs(w)) - (w - 0.02) ** 2 / 2)
    panel.plot(w, np.exp(logs - logs.max()), label=f"T = {periods}")
panel.legend()

# %% [markdown]
# There are two hills, and between them, where $B_0$ is singular, the density is zero. A sampler
# that follows gradients cannot cross. `ImpactRows` chooses a hill, and draws exactly by rejection
# from a normal that covers it.
#
# ## The states s: forward filtering, backward sampling
#
# Changing one $s_t$ at a time is hopeless, since each is held in place by its neighbours. Instead,
# run Bayes' rule forward through time, then draw the last state, and each earlier one given the
# next. That is an exact draw of the whole path.

# %%
true_state = np.repeat([0, 1, 0], 60)
shocks, P = rng.normal(0, np.array([1, 2])[true_state]), np.array([[0.98, 0.02], [0.02, 0.98]])

filtered, belief = [], np.array([0.5, 0.5])
for shock in shocks:
    belief = belief @ P * stats.norm.pdf(shock, 0, [1, 2])
    filtered.append(belief := belief / belief.sum())

paths, onward = np.zeros((500, len(shocks)), int), np.ones((500, 2))
for t in reversed(range(len(shocks))):
    odds = filtered[t] * onward
    paths[:, t] = rng.uniform(size=500) < odds[:, 1] / odds.sum(axis=1)
    onward = P.T[paths[:, t]]

figure, panel = plt.subplots(figsize=(9, 2.5), layout="constrained")
panel.plot(np.array(filtered)[:, 1], label="filtered: the past only")
panel.plot(paths.mean(axis=0), label="sampled: all the data")
panel.plot(true_state, "k--", linewidth=1, label="truth")
figure.legend(loc="outside right")

# %% [markdown]
# The filter is jumpy, and late to see a change. The sampled paths use the future too.
#
# ## Where NUTS fails
#
# NUTS needs gradients, so it cannot draw $s$ at all, and we saw that it cannot cross a singular
# $B_0$. Its third trouble is the *funnel*. When the variance $\sigma^2$ of a path's innovations is
# small, all $T$ values must be nearly equal, and when it is large they roam. No one step size suits
# both. Take data with little volatility to find, and a prior that allows a small $\sigma^2$.

# %%
y = rng.normal(size=(150, 1))
with pm.Model():
    m = pm.Normal("m", 0, 1, shape=1)
    rho = pm.TruncatedNormal("rho", 0.9, 0.2, lower=-1, upper=1, shape=1)
    sigma2 = pm.InverseGamma("sigma2", 1, 0.001, shape=1)
    h = cs.StationaryAR1("h", m, rho, sigma2, periods=len(y))
    pm.Normal("y", 0, np.exp(h / 2), observed=y)
    nuts = pm.sample(300, tune=300, chains=2, cores=1, random_seed=1)

figure, panel = plt.subplots(figsize=(9, 2.5), layout="constrained")
panel.semilogy(nuts["posterior"]["sigma2"].squeeze().T)
panel.set(title="σ² in two chains of NUTS", xlabel="draw")
plt.show()

# %% [markdown]
# The traces wander slowly instead of scattering, and PyMC warns of R-hat and of few effective
# draws. A plain Gibbs sampler crawls here as well. The cure for both is to move $\sigma^2$ and the
# path *together*: by sampling the innovations in place of the path, as `compare_with_nuts` does for
# NUTS, or by integrating the path out, as the extra moves of the default schedule do.
#
# NUTS is no straw man: so helped, it keeps up on the smallest models, and falls behind as they
# grow. The manual's page on performance has the measurements.
#
# ## Exercises
#
# 1. Print `sz.steps(model)`. Which extra move answers which slow direction?
# 2. Accept every proposal for $h$. Compare the mean of those draws with that of the corrected ones.
# 3. Find the two modes of $w$ by hand. For which $\mu$ and $T$ does the lower hill matter?
# 4. Rewrite the last model with standard normal innovations as the unknowns, and run NUTS again.

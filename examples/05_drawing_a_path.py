# %% [markdown]
# # 5. Drawing the path of volatility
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
from course_data import us_markets
from scipy import linalg

import custom_steps as cs
import svm_zoo as sz

rng = np.random.default_rng(1)
returns = us_markets()[["stocks"]]
returns = (returns - returns.mean()) / returns.std()
y, T = returns["stocks"].to_numpy(), len(returns)
a, phi, sigma = -0.2, 0.95, 0.25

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
# diagonal, and $(1 + \phi^2) / \sigma^2$ on it, or $1 / \sigma^2$ at the two ends. Writing
# $r_t = y_t - a h_t$, the log of each other factor, its slope and its curvature are
#
# $$\ell_t = -\tfrac12 \big(h_t + r_t^2 e^{-h_t}\big), \qquad
# \ell_t' = \big(\tfrac12 r_t^2 + a r_t\big) e^{-h_t} - \tfrac12, \qquad
# -\ell_t'' = \big(\tfrac12 r_t^2 + 2 a r_t + a^2\big) e^{-h_t}$$
#
# This is no standard distribution. The usual trick for stochastic volatility, which takes the log
# of $y_t^2$, fails because $h_t$ is in the mean too. But the curvature of the whole,
# $K = Q - \mathrm{diag}(\ell'')$, is still tridiagonal, so solving with it takes time in proportion
# to $T$ and not to $T^3$. That suggests a plan.
#
# 1. Climb to the mode by Newton's method: $h \leftarrow K^{-1}(\ell' - \ell'' h)$.
# 2. Propose a whole path from $N(\text{mode}, K^{-1})$. With $K = R^\top R$, that is
#    $\text{mode} + R^{-1} z$ for a standard normal $z$.
# 3. Accept it with the Metropolis–Hastings probability, which corrects the approximation.
#
# ## In NumPy


# %%
def log_density(h: np.ndarray, y: np.ndarray) -> float:
    innovations = np.r_[np.sqrt(1 - phi**2) * h[0], h[1:] - phi * h[:-1]]
    return -0.5 * np.sum(innovations**2 / sigma**2 + h + (y - a * h) ** 2 * np.exp(-h))


def draw_paths(y: np.ndarray, count: int) -> np.ndarray:
    diagonal = np.r_[1, np.full(len(y) - 2, 1 + phi**2), 1]
    Q, mode = np.array([np.full(len(y), -phi), diagonal]) / sigma**2, np.zeros(len(y))
    for _ in range(20):
        r, weight = y - a * mode, np.exp(-mode)
        slope = (r**2 / 2 + a * r) * weight - 0.5
        curvature = np.maximum((r**2 / 2 + 2 * a * r + a**2) * weight, 0)  # keeps K positive
        K = Q + np.outer([0, 1], curvature)
        mode = linalg.solveh_banded(K, slope + curvature * mode)
    z = rng.normal(size=(count, len(y)))
    paths = mode + linalg.solve_banded((0, 1), linalg.cholesky_banded(K), z.T).T
    ratios = [log_density(h, y) for h in paths] + (z**2).sum(axis=1) / 2  # target over proposal
    for i in range(1, count):
        if np.log(rng.uniform()) > ratios[i] - ratios[i - 1]:
            paths[i], ratios[i] = paths[i - 1], ratios[i - 1]
    return paths


ours = draw_paths(y, 40_000)
print(f"{(ours[1:, 0] != ours[:-1, 0]).mean():.0%} of the proposed paths were accepted.")

# %% [markdown]
# ## Against the library
#
# `VolatilityInMean` is the library's step for this conditional. It works in any PyMC model. It uses
# the same Gaussian to steer a short Hamiltonian move, which is nearly always accepted.

# %%
run = {"chains": 2, "cores": 1, "random_seed": 1, "progressbar": False}
with pm.Model():
    h = cs.StationaryAR1("h", np.zeros(1), np.array([phi]), np.array([sigma**2]), periods=T)
    pm.Normal("y", a * h, np.exp(h / 2), observed=y[:, None])
    step = cs.VolatilityInMean(h, residual=y[:, None], effect=a)
    library = pm.sample(3000, tune=200, step=step, compute_convergence_checks=False, **run)
theirs = library["posterior"]["h"].to_numpy().reshape(-1, T)

figure, panel = plt.subplots(figsize=(7, 2.5), layout="constrained")
dates = returns.index.to_timestamp()
panel.fill_between(dates, *np.quantile(theirs, [0.05, 0.95], axis=0), alpha=0.3, label="library")
panel.plot(dates, np.quantile(ours, 0.05, axis=0), "k--", linewidth=0.8, label="NumPy")
panel.plot(dates, np.quantile(ours, 0.95, axis=0), "k--", linewidth=0.8)
panel.set_title("90% bands of h")
panel.legend()
differences = gaps(ours, theirs)
print(f"Gaps: r.m.s. {np.sqrt((differences**2).mean()):.1f}, largest {abs(differences).max():.1f}")

# %% [markdown]
# The bands coincide. The gaps between the 240 pairs of means are in Monte Carlo standard errors,
# and they are about as large as 240 standard normals would be.
#
# ## Why NUTS struggles here
#
# Given $\sigma$, NUTS would draw this path well. The trouble starts when $\sigma$ is unknown too.
# A small $\sigma$ squeezes all $T$ innovations at once, so the posterior is a *funnel*, and no one
# step size suits its mouth and its neck. Worse, a path all but fixes $\sigma$, so $\sigma$ can move
# only as fast as the roughness of the whole path does. We give NUTS and the library one model, with
# $a = 0$.

# %%
with pm.Model():
    m = pm.Normal("m", 0, np.sqrt(10), shape=1)
    rho = pm.TruncatedNormal("rho", 0.9, 0.2, lower=-1, upper=1, shape=1)
    h = cs.StationaryAR1("h", m, rho, pm.InverseGamma("sigma2", 5, 0.12, shape=1), periods=T)
    pm.Normal("y", 0, np.exp(h / 2), observed=y[:, None])
    nuts = pm.sample(1000, tune=500, step=pm.NUTS(), compute_convergence_checks=False, **run)
model = sz.zoo.oi_var_sv(returns, lags=0, intercept=False, idiosyncratic_start="stationary")
custom = sz.fit(model, draws=1000, tune=500, chains=2, seed=1)

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3), sharey=True, layout="constrained")
for label, result, path in ("library", custom, "eta"), ("NUTS", nuts, "h"):
    sigmas = np.sqrt(result["posterior"]["sigma2"].to_numpy()[0, :, 0])
    roughness = np.diff(result["posterior"][path].to_numpy()[0, :, :, 0]).std(axis=1)
    left.plot(roughness, sigmas, ".", markersize=2)
    right.plot(sigmas[:200], linewidth=0.9, label=label)
left.set(xlabel="s.d. of the path's changes", ylabel="σ", title="The ridge")
right.set(xlabel="draw", title="Travelling along it")
right.legend()
plt.show()
effective = [sz.summary(x, "sigma2")["ess_bulk"].item() for x in (custom, nuts)]
print("Effective draws of σ² in 2,000: the library {:.0f}, NUTS {:.0f}".format(*effective))
print(f"NUTS took {nuts['sample_stats']['n_steps'].mean():.0f} gradients for each draw.")

# %% [markdown]
# The posterior is a thin ridge, and NUTS creeps along it. A plain Gibbs sampler would too. The cure
# for both is to move $\sigma$ and the path *together*. The library draws $\sigma$ with the path
# integrated out. For NUTS, `compare_with_nuts` makes the innovations the unknowns.
#
# ## Exercises
#
# 1. Check the formulas for the slope and the curvature against finite differences.
# 2. Simulate series of 25, 100, 400 and 1,600 periods. How does the share of accepted paths change,
#    and why?
# 3. Accept every proposal. How far is the mean of $h$ then from the right one, and in which
#    direction?

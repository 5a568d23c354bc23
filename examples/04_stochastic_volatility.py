# %% [markdown]
# # 4. Stochastic volatility, by the mixture approximation
#
# **What this lesson is for.** Lesson 3 let a mean move over time. This lesson lets a *variance*
# move, which is how we will measure uncertainty. You will turn the model into that of lesson 3 by a
# change of variables, and write its whole sampler.
#
# ## The model
#
# Stock returns are hard to forecast, but their size is not: turbulent months come in clusters. In a
# *stochastic volatility* model (Taylor 1986) the log of the variance, $h_t$, is a hidden
# autoregression:
#
# $$y_t = e^{h_t / 2} e_t, \qquad h_t = m + \rho (h_{t-1} - m) + N(0, \sigma^2)$$
#
# Here $e_t$ is standard normal, and $h_1$ has the stationary distribution $N\big(m, \sigma^2 / (1 -
# \rho^2)\big)$. We take the library's priors: $m \sim N(0, 10)$, $\rho \sim N(0.9, 0.04)$ between
# −1 and 1, and $\sigma^2 \sim$ inverse gamma(5, 0.12). The data are twenty years of monthly US
# stock returns, less their mean.

# %%
import matplotlib.pyplot as plt
import numpy as np
from course_checks import gaps
from scipy import linalg, special, stats

import svm_zoo as sz

rng = np.random.default_rng(1)
returns = sz.example_data("monthly").loc["1990":"2009", ["stocks"]]
returns = returns - returns.mean()
y = returns["stocks"].to_numpy()
dates = returns.index.to_timestamp()
T = len(y)

# %% [markdown]
# ## Making it linear
#
# The state multiplies the shock, so the precision sampler does not apply. But square the data and
# take logs:
#
# $$\log y_t^2 = h_t + \log e_t^2$$
#
# This is the measurement equation of lesson 3, except that its noise is not normal. Kim, Shephard
# and Chib (1998) found a mixture of seven normals that is very close to the distribution of $\log
# e_t^2$. These are their weights, means and variances.

# %%
weights = np.array([0.00730, 0.10556, 0.00002, 0.04395, 0.34001, 0.24566, 0.25750])
means = np.array([-10.12999, -3.97281, -8.56686, 2.77786, 0.61942, 1.79518, -1.08819]) - 1.2704
variances = np.array([5.79596, 2.61369, 5.17950, 0.16735, 0.64009, 0.34023, 1.26261])

grid = np.linspace(-12, 4, 400)
exact = np.exp((grid - np.exp(grid)) / 2) / np.sqrt(2 * np.pi)
mixture = stats.norm.pdf(grid[:, None], means, np.sqrt(variances)) @ weights
figure, panel = plt.subplots(figsize=(7, 2.5), layout="constrained")
panel.fill_between(grid, exact, alpha=0.3, label="the density of log e²")
panel.plot(grid, mixture, "k--", label="seven normals")
panel.plot(grid, stats.norm.pdf(grid, -1.27, np.pi / np.sqrt(2)), color="C1", label="one normal")
legend = panel.legend()

# %% [markdown]
# The true density has a long left tail, because a return near zero has a very negative log. One
# normal misses that badly, and the seven can hardly be told from it.
#
# Now we add an unknown $s_t$ for each month, which says which of the seven normals its noise came
# from. Adding unknowns to make the conditionals easy is called *data augmentation*. Given $s$, the
# noise is normal with a known mean and variance, and we are back in lesson 3.
#
# ## The conditionals
#
# 1. **The components.** Given $h_t$, we know the noise $\log y_t^2 - h_t$. By Bayes' rule, each
#    component's probability is in proportion to its weight times its density there.
# 2. **The path.** Given $s$, the precision of $h$ is that of its autoregression, plus $1 / v_{s_t}$
#    on the diagonal, where $v_k$ is component $k$'s variance.
# 3. **The mean $m$ and the variance $\sigma^2$.** Given $h$, these are the regression of lesson 1.
# 4. **The persistence $\rho$.** This is a regression too, but for the density of $h_1$ and the
#    bounds. So we *propose* from the regression, and keep the proposal with a probability that
#    allows for what was left out. Otherwise we keep the old value. That is a *Metropolis–Hastings*
#    step (Metropolis et al. 1953; Hastings 1970).
#
# ## The whole sampler

# %%
log_squares = np.log(y**2)


def draw_components(h: np.ndarray) -> np.ndarray:
    misfits = (log_squares - h)[:, None] - means
    odds = weights / np.sqrt(variances) * np.exp(-(misfits**2) / (2 * variances))
    cumulated = odds.cumsum(axis=1)
    return (rng.uniform(size=(T, 1)) * cumulated[:, -1:] > cumulated).sum(axis=1)


def draw_path(s: np.ndarray, m: float, rho: float, sigma2: float) -> np.ndarray:
    diagonal = np.r_[1, np.full(T - 2, 1 + rho**2), 1]
    K = np.array([np.full(T, -rho / sigma2), diagonal / sigma2 + 1 / variances[s]])
    R = linalg.cholesky_banded(K)
    deviations = linalg.cho_solve_banded((R, False), (log_squares - means[s] - m) / variances[s])
    return m + deviations + linalg.solve_banded((0, 1), R, rng.normal(size=T))


def innovations(x: np.ndarray, rho: float) -> np.ndarray:
    """For x = h − m these are independent, and each has the variance σ²."""
    return np.r_[np.sqrt(1 - rho**2) * x[0], x[1:] - rho * x[:-1]]


def draw_mean(h: np.ndarray, rho: float, sigma2: float) -> float:
    regressor = innovations(np.ones(T), rho)
    precision = 1 / 10 + regressor @ regressor / sigma2
    return rng.normal(regressor @ innovations(h, rho) / sigma2 / precision, precision**-0.5)


def draw_variance(x: np.ndarray, rho: float) -> float:
    return (0.12 + np.sum(innovations(x, rho) ** 2) / 2) / rng.gamma(5 + T / 2)


def draw_persistence(x: np.ndarray, rho: float, sigma2: float) -> float:
    def left_out(rho: float) -> float:
        return np.log(1 - rho**2) / 2 - (1 - rho**2) * x[0] ** 2 / (2 * sigma2)

    precision = 1 / 0.04 + x[:-1] @ x[:-1] / sigma2
    proposal = rng.normal((0.9 / 0.04 + x[:-1] @ x[1:] / sigma2) / precision, precision**-0.5)
    if abs(proposal) < 1 and np.log(rng.uniform()) < left_out(proposal) - left_out(rho):
        return proposal
    return rho


ours = np.empty((25_000, T + 3))
m = np.log(y.var())
h = np.full(T, m)
rho = 0.9
sigma2 = 0.05
for sweep in range(len(ours)):
    h = draw_path(draw_components(h), m, rho, sigma2)
    m = draw_mean(h, rho, sigma2)
    sigma2 = draw_variance(h - m, rho)
    rho = draw_persistence(h - m, rho, sigma2)
    ours[sweep] = np.r_[h, m, rho, sigma2]
ours = ours[1000:]

# %% [markdown]
# ## Against the library
#
# `oi_var_sv` with one series and no lags is this model. It calls the path `eta`. It uses the ten
# normals of Omori et al. (2007), and only as a proposal that Metropolis–Hastings corrects, so its
# draws have no approximation error at all.

# %%
model = sz.zoo.oi_var_sv(
    returns, lags=0, intercept=False, idiosyncratic_start="stationary", scaling="none"
)
posterior = sz.fit(model, draws=4000, chains=2, seed=1)["posterior"]
names = "eta", "m", "rho", "sigma2"
theirs = np.hstack([posterior[name].to_numpy().reshape(8000, -1) for name in names])

figure, panel = plt.subplots(figsize=(7, 3), layout="constrained")
panel.plot(dates, abs(y), ".", color="grey", markersize=3, label="size of the return")
bands = [np.exp(np.quantile(x[:, :T], [0.05, 0.95], axis=0) / 2) for x in (theirs, ours)]
panel.fill_between(dates, *bands[0], alpha=0.3, label="library")
panel.plot(dates, bands[1][0], "k--", linewidth=0.8, label="NumPy")
panel.plot(dates, bands[1][1], "k--", linewidth=0.8)
panel.set(ylabel="% a month", title="90% bands of the standard deviation of returns")
panel.legend()
plt.show()
raw_gaps = gaps(ours, theirs)
print(
    f"The mean of ρ is {ours[:, T + 1].mean():.2f}. The largest gap is {abs(raw_gaps).max():.1f}."
)

# %% [markdown]
# Volatility is low in the mid-1990s and the mid-2000s, high from 1998 to 2002, and highest in the
# crisis of 2008. It is also very persistent.
#
# The two bands look the same, and yet the largest gap is too large to be chance. That is no bug. It
# is the error of the seven normals, which so long a run can detect. Kim, Shephard and Chib remove
# it by *importance sampling*: weigh each draw by the true density of its noise over the mixture's.
# We repeat each draw in proportion to its weight, and compare again.


# %%
def log_weight(h: np.ndarray) -> float:
    noise = log_squares - h
    densities = np.exp(-((noise[:, None] - means) ** 2) / (2 * variances)) / np.sqrt(variances)
    return np.sum((noise - np.exp(noise)) / 2 - np.log(densities @ weights))


shares = special.softmax([log_weight(h) for h in ours[:, :T]])
corrected = ours[np.searchsorted(shares.cumsum(), (np.arange(len(ours)) + 0.5) / len(ours))]
differences = gaps(corrected, theirs)
print(f"Gaps: r.m.s. {np.sqrt((differences**2).mean()):.1f}, largest {abs(differences).max():.1f}")

# %% [markdown]
# Now the gaps are no larger than chance would make them.
#
# You have now written every block that the model of lesson 5 needs, but one. When $h_t$ enters the
# *mean* of $y_t$ too, squaring and taking logs no longer separates it from the shock. Lesson 10
# finds another way.
#
# ## Exercises
#
# 1. The mean of $\log e_t^2$ is −1.27, and its variance is $\pi^2 / 2$. Check both for the mixture.
# 2. Suppose that one return is exactly zero. What goes wrong, and what is the usual remedy?
# 3. Simulate the model with $\rho = 0.95$ and $\sigma^2 = 0.05$. Show that $y_t$ is uncorrelated,
#    that $|y_t|$ is not, and that $y_t$ has fat tails although every shock is normal.
#
# ## References
#
# - Hastings, W. K. (1970). Monte Carlo sampling methods using Markov chains and their applications.
#   *Biometrika* 57.
# - Kim, S., N. Shephard and S. Chib (1998). Stochastic volatility: likelihood inference and
#   comparison with ARCH models. *Review of Economic Studies* 65.
# - Metropolis, N., A. W. Rosenbluth, M. N. Rosenbluth, A. H. Teller and E. Teller (1953). Equation
#   of state calculations by fast computing machines. *Journal of Chemical Physics* 21.
# - Omori, Y., S. Chib, N. Shephard and J. Nakajima (2007). Stochastic volatility with leverage:
#   fast and efficient likelihood inference. *Journal of Econometrics* 140.
# - Taylor, S. J. (1986). *Modelling Financial Time Series*. Wiley.

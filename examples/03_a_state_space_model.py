# %% [markdown]
# # 3. A state-space model and the precision sampler
#
# **What this lesson is for.** So far the unknowns were a few constants. From now on some are whole
# *paths*, with a value for every period. This lesson shows that a path is just one more block of a
# Gibbs sampler, and how to draw it quickly. You will write the whole sampler for a model of trend
# inflation.
#
# ## The model
#
# Inflation is noisy from quarter to quarter, and a central bank cares about the part that will
# last. The *local level model* splits it into a trend $\tau_t$, which follows a random walk, and
# noise:
#
# $$y_t = \tau_t + N(0, \sigma^2), \qquad \tau_t = \tau_{t-1} + N(0, \omega^2), \qquad \tau_1 \sim
# N(0, 100)$$
#
# This is a *state-space model*. The first equation measures a hidden state, and the second says how
# the state moves. Both variances have inverse-gamma priors.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
from course_checks import gaps
from scipy import linalg

import svm_zoo as sz

rng = np.random.default_rng(1)
data = 4 * sz.example_data()[["prices"]]  # per cent a year
y = data["prices"].to_numpy()
dates = data.index.to_timestamp()
T = len(y)
noise_prior = 2.5, 1.5  # the shape and the scale of an inverse gamma
trend_prior = 5, 1.0

# %% [markdown]
# ## The path is a regression
#
# Think of the $T$ values of $\tau$ as the coefficients of a regression, whose matrix $X$ is the
# identity. The random walk is then their prior. Its log density is, up to a constant,
#
# $$-\frac{\tau_1^2}{200} - \sum_{t=2}^{T} \frac{(\tau_t - \tau_{t-1})^2}{2\omega^2} = -\tfrac12
# \tau^\top Q \tau$$
#
# So the formula of lesson 1 gives the conditional distribution of the whole path:
#
# $$\tau \mid \sigma^2, \omega^2, y \sim N\big(K^{-1} y / \sigma^2,\ K^{-1}\big), \qquad K = Q + I /
# \sigma^2$$
#
# $K$ has as many rows as there are periods, which looks costly. But each $\tau_t$ meets only its
# two neighbours in the sum above. Let us look at $K$, and at its inverse, for twenty periods.

# %%
changes = np.diff(np.eye(20), axis=0)
small = changes.T @ changes / 0.5 + np.eye(20) / 3
figure, panels = plt.subplots(1, 2, figsize=(6, 2.8), layout="constrained")
matrices = {"the precision K": small, "the covariance K⁻¹": np.linalg.inv(small)}
for panel, (title, matrix) in zip(panels, matrices.items(), strict=True):
    panel.imshow(abs(matrix) ** 0.5, cmap="Blues")
    panel.set(title=title, xticks=[], yticks=[])

# %% [markdown]
# The covariance is full, since every period is correlated with every other. The precision is zero
# outside three diagonals: it is *banded*. The Cholesky factor of a banded matrix is banded too, and
# takes time in proportion to $T$, where a full one takes $T^3$. Drawing a path in this way is the
# *precision sampler* of Chan and Jeliazkov (2009). It gives the same distribution as the older
# route through the Kalman filter (Carter and Kohn 1994).
#
# ## The whole sampler
#
# SciPy stores a banded matrix by its diagonals. Here row 0 is the diagonal above the main one, and
# row 1 is the main one. Given the path, each variance has the conditional of lesson 1. The
# residuals of $\sigma^2$ are $y_t - \tau_t$, and those of $\omega^2$ are the trend's changes.


# %%
def draw_trend(sigma2: float, omega2: float) -> np.ndarray:
    neighbours = np.r_[1, np.full(T - 2, 2), 1]
    K = np.array([np.full(T, -1 / omega2), neighbours / omega2 + 1 / sigma2])
    K[1, 0] += 1 / 100
    R = linalg.cholesky_banded(K)  # K = R' R
    mean = linalg.cho_solve_banded((R, False), y / sigma2)
    return mean + linalg.solve_banded((0, 1), R, rng.normal(size=T))


def draw_variance(residuals: np.ndarray, shape: float, scale: float) -> float:
    return (scale + residuals @ residuals / 2) / rng.gamma(shape + len(residuals) / 2)


ours = np.empty((20_500, T + 2))
sigma2 = 1.0
omega2 = 1.0
for sweep in range(len(ours)):
    trend = draw_trend(sigma2, omega2)
    sigma2 = draw_variance(y - trend, *noise_prior)
    omega2 = draw_variance(np.diff(trend), *trend_prior)
    ours[sweep] = np.r_[trend, sigma2, omega2]
ours = ours[500:]

figure, panel = plt.subplots(figsize=(7, 3), layout="constrained")
panel.plot(dates, y, ".", color="grey", markersize=3, label="inflation")
panel.plot(dates, ours[::7000, :T].T, linewidth=0.5, color="C1")
panel.fill_between(
    dates, *np.quantile(ours[:, :T], [0.05, 0.95], axis=0), alpha=0.3, label="90% band"
)
panel.plot(dates, ours[:, :T].mean(axis=0), color="C0", label="mean trend")
panel.set(ylabel="% a year", title="US trend inflation, with three of its draws")
legend = panel.legend()

# %% [markdown]
# The trend rises through the 1970s, peaks around 1980, and falls to two or three per cent. The thin
# lines are single draws. Each is much rougher than the mean, since averaging smooths away what the
# data cannot place in time.
#
# ## Against the library
#
# In the library you add a trend to a VAR by writing it as a function of one period, `now`. Lesson
# 20 explains that in full. The printed schedule shows that the path gets a banded Gaussian step, as
# ours did.


# %%
def with_a_trend(now):
    omega2 = pm.InverseGamma("omega2", *trend_prior)
    first = pm.Normal.dist(0, 10)
    return now.at(pm.GaussianRandomWalk("trend", sigma=omega2**0.5, init_dist=first, dims="time"))


model = sz.zoo.homoskedastic_var(
    data, lags=0, intercept=False, scaling="none", add_to_mean=with_a_trend
)
print(sz.steps(model))
posterior = sz.fit(model, draws=2000, chains=2, seed=1)["posterior"]
names = "trend", "covariance_all", "omega2"
theirs = np.hstack([posterior[name].to_numpy().reshape(4000, -1) for name in names])
differences = gaps(ours, theirs)
print(f"Gaps: r.m.s. {np.sqrt((differences**2).mean()):.1f}, largest {abs(differences).max():.1f}")

# %% [markdown]
# The two samplers agree on all 202 values of the trend, and on both variances.
#
# ## A first sign of trouble
#
# Successive draws of a Markov chain are correlated. The figure shows for how many sweeps.

# %%
lags = np.arange(1, 61)
figure, panel = plt.subplots(figsize=(7, 2.5), layout="constrained")
memory = {}
for label, column in {"the trend in 1984": 100, "σ²": T, "ω²": T + 1}.items():
    chain = ours[:, column]
    memory[label] = [np.corrcoef(chain[lag:], chain[:-lag])[0, 1] for lag in lags]
    panel.plot(lags, memory[label], label=label)
panel.set(xlabel="sweeps apart", ylabel="autocorrelation")
panel.legend()
plt.show()

# %% [markdown]
# A value of the trend is almost new in every sweep, but $\omega^2$ remembers its past for dozens of
# sweeps. The reason is that two hundred changes of the trend pin down their variance, and the
# variance in turn fixes how rough the next path will be. So the pair can only creep. We say that
# the chain *mixes* slowly. Much of the library exists to cure this, by moving a path and its
# variance together.
#
# ## Exercises
#
# 1. Check the banded solution for the mean against NumPy's dense `solve`.
# 2. Fix $\sigma^2 = 3$, and plot the mean trend for an $\omega^2$ of 0.01, 0.5 and 25. What does
#    the ratio of the two variances do?
# 3. Treat the years 1973 to 1976 as missing. Which entries of $K$ and of $y / \sigma^2$ change?
#    Plot the band.
#
# ## References
#
# - Carter, C. K. and R. Kohn (1994). On Gibbs sampling for state space models. *Biometrika* 81.
# - Chan, J. C. C. and I. Jeliazkov (2009). Efficient simulation and integrated likelihood
#   estimation in state space models. *International Journal of Mathematical Modelling and Numerical
#   Optimisation* 1.

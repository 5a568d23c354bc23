# %% [markdown]
# # 1. Gibbs sampling in a regression
#
# **What this lesson is for.** Every sampler in this course is built from one idea: if you cannot
# draw all the unknowns at once, draw them a block at a time. This lesson introduces that idea in
# the simplest model that needs it, a linear regression. You will write the whole sampler, and check
# it against the library.
#
# ## The question
#
# How much of a quarter's growth in US output carries over to the next quarters? An autoregression
# with two lags asks just that:
#
# $$y_t = c + b_1 y_{t-1} + b_2 y_{t-2} + \varepsilon_t, \qquad \varepsilon_t \sim N(0, \sigma^2)$$
#
# We stack the observations in a vector $y$, and the regressors in a matrix $X$ with a row for each
# quarter. The three coefficients make a vector $\beta$, so that $y = X\beta + \varepsilon$.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from course_checks import gaps

import svm_zoo as sz

rng = np.random.default_rng(1)
data = sz.example_data()[["output"]]
growth = data["output"].to_numpy()
y = growth[2:]
X = np.column_stack([np.ones(len(y)), growth[1:-1], growth[:-2]])
axes = data.plot(
    figsize=(7, 2.5), title="Growth of US real GDP", ylabel="% a quarter", legend=False
)

# %% [markdown]
# The figure shows fifty years of growth. Good and bad quarters tend to come in runs, so we expect
# $b_1$ and $b_2$ to be positive.
#
# ## The prior
#
# A Bayesian starts from a *prior*: a distribution that says which values are plausible before the
# data are seen. We take a normal prior for the coefficients, and an inverse-gamma prior for the
# variance, which must be positive:
#
# $$\beta \sim N(0, V), \qquad \sigma^2 \sim \text{inverse gamma}(a, b)$$
#
# The numbers below are the library's defaults. The variance of 100 says almost nothing about the
# intercept. Those of 0.25 and 0.125 say that a lag's coefficient is unlikely to be larger than one.

# %%
V = np.diag([100, 0.25, 0.125])
a = 2.5
b = 1.5

# %% [markdown]
# ## Two conditional distributions
#
# The *posterior* is the prior times the likelihood, rescaled to integrate to one. It is no standard
# distribution. But suppose that we knew $\sigma^2$. The log of the posterior would then be a
# quadratic function of $\beta$, and so $\beta$ would be normal:
#
# $$\beta \mid \sigma^2, y \sim N\big(K^{-1} X^\top y / \sigma^2,\ K^{-1}\big), \qquad K = V^{-1} +
# X^\top X / \sigma^2$$
#
# The matrix $K$ is the *precision*, the inverse of the covariance. It is the sum of the information
# in the prior and that in the data. Now suppose instead that we knew $\beta$. We would then know
# the residuals $e = y - X\beta$, and with $T$ of them
#
# $$\sigma^2 \mid \beta, y \sim \text{inverse gamma}\big(a + T / 2,\ b + e^\top e / 2\big)$$
#
# The *Gibbs sampler* (Geman and Geman 1984; Gelfand and Smith 1990) draws from these two in turn,
# each time conditioning on the latest value of the other. One such round is a *sweep*. If the
# current pair is a draw from the posterior, so is the next. And from any start, the draws come to
# have that distribution.
#
# ## The whole sampler
#
# To draw from a normal with precision $K$, factor it as $K = L L^\top$, and add $L^{-\top} z$ to
# the mean, where $z$ is standard normal. We will use this again in nearly every lesson.


# %%
def draw_coefficients(variance: float) -> np.ndarray:
    K = np.linalg.inv(V) + X.T @ X / variance
    mean = np.linalg.solve(K, X.T @ y / variance)
    L = np.linalg.cholesky(K)
    return mean + np.linalg.solve(L.T, rng.normal(size=len(mean)))


def draw_variance(beta: np.ndarray) -> float:
    residuals = y - X @ beta
    return (b + residuals @ residuals / 2) / rng.gamma(a + len(y) / 2)


def gibbs(variance: float, sweeps: int) -> np.ndarray:
    draws = np.empty((sweeps, 4))
    for sweep in range(sweeps):
        beta = draw_coefficients(variance)
        variance = draw_variance(beta)
        draws[sweep] = [*beta, variance]
    return draws


# %% [markdown]
# ## Watching it start
#
# A sequence of such draws is a *Markov chain*. We start four chains from absurdly large variances,
# and follow their first sweeps.

# %%
early = np.array([gibbs(start, 15) for start in (1e2, 1e3, 1e4, 1e5)])
figure, panel = plt.subplots(figsize=(7, 2.5), layout="constrained")
panel.semilogy(np.arange(1, 16), early[:, :, 3].T, ".-")
labels = panel.set(xlabel="sweep", ylabel="σ²", title="Four chains forget their starts")

# %% [markdown]
# Each line is a chain. Within a few sweeps they have all come together, and nothing tells them
# apart. The draws before that point still reflect the start, so we discard them. They are called
# the *burn-in*. Later models will need hundreds of sweeps for it.
#
# ## Against the library
#
# A wrong sampler gives draws that look just as healthy as those of a right one. So we always check
# against a second sampler. The library's `homoskedastic_var` with one series is this very
# regression.
#
# Two right samplers still differ by chance. The *Monte Carlo standard error* measures by how much,
# and the helper `gaps` divides each difference of means by it. A gap beyond about four would point
# to a bug.

# %%
ours = gibbs(1.0, 8100)[100:]
model = sz.zoo.homoskedastic_var(data, lags=2, scaling="none")
posterior = sz.fit(model, draws=4000, chains=2, seed=1)["posterior"]
parts = [posterior[name].to_numpy().reshape(8000, -1) for name in ("c", "B", "covariance_all")]
theirs = np.hstack(parts)

names = ["c", "b₁", "b₂", "σ²"]
figure, panels = plt.subplots(1, 4, figsize=(8, 2.3), layout="constrained")
for i, panel in enumerate(panels):
    panel.hist(theirs[:, i], 40, density=True, alpha=0.4, label="library")
    panel.hist(ours[:, i], 40, density=True, histtype="step", color="black", label="NumPy")
    panel.set(title=names[i], yticks=[])
figure.legend(*panel.get_legend_handles_labels(), loc="outside lower center", ncols=2)
plt.show()

differences = gaps(ours, theirs)
columns = {"NumPy": ours.mean(axis=0), "library": theirs.mean(axis=0), "gap": differences}
pd.DataFrame(columns, names).round(3)

# %% [markdown]
# The two sets of histograms lie over each other, and the gaps are as small as chance would make
# them. Both lags are positive, and they sum to a little over 0.4, so growth is only mildly
# persistent.
#
# Any function of the draws has a posterior too, at no further cost. For the sum of the lags, add
# two columns and take their quantiles. That is how we will get bands for impulse responses.
#
# ## Exercises
#
# 1. Compare the posterior means with least squares. Then make $V$ a hundred times smaller. Where do
#    the coefficients go?
# 2. The mean growth rate in the long run is $c / (1 - b_1 - b_2)$. Find its 90% band, in per cent a
#    year.
# 3. Plant a bug: write $a + T$ in place of $a + T / 2$. Do the draws look wrong? Do the gaps?
#
# ## References
#
# - Gelfand, A. E. and A. F. M. Smith (1990). Sampling-based approaches to calculating marginal
#   densities. *Journal of the American Statistical Association* 85.
# - Geman, S. and D. Geman (1984). Stochastic relaxation, Gibbs distributions, and the Bayesian
#   restoration of images. *IEEE Transactions on Pattern Analysis and Machine Intelligence* 6.

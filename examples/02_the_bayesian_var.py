# %% [markdown]
# # 2. The Bayesian VAR and the Minnesota prior
#
# **What this lesson is for.** A vector autoregression (VAR) is the regression of lesson 1 for
# several series at once. It has so many coefficients that least squares overfits, and the remedy is
# a prior. You will build the standard one, write the sampler, and compute impulse responses.
#
# ## The model
#
# Let $y_t$ hold $n$ series. Each depends on $p$ lags of all of them (Sims 1980):
#
# $$y_t = c + B_1 y_{t-1} + \ldots + B_p y_{t-p} + \varepsilon_t, \qquad \varepsilon_t \sim N(0,
# \Sigma)$$
#
# We take US output growth, inflation and the change in the interest rate, with four quarterly lags.
# Even this small model has 39 coefficients.

# %%
import matplotlib.pyplot as plt
import numpy as np
from course_checks import gaps
from scipy import linalg, stats

import svm_zoo as sz

rng = np.random.default_rng(1)
data = sz.example_data()[["output", "prices", "rate"]]
p = 4


def regressors(values: np.ndarray, lags: int) -> np.ndarray:
    """A column of ones, then every series at lag 1, then at lag 2, and so on."""
    lagged = [values[lags - lag : -lag] for lag in range(1, lags + 1)]
    return np.column_stack([np.ones(len(values) - lags), *lagged])


Y = data.to_numpy()[p:]
X = regressors(data.to_numpy(), p)
T, n = Y.shape

# %% [markdown]
# ## The Minnesota prior
#
# The Minnesota prior (Doan, Litterman and Sims 1984; Litterman 1986) expresses three beliefs. Most
# coefficients are small. A series' own past matters more than that of other series. And recent lags
# matter more than distant ones. So each coefficient is normal about zero, with the variance
#
# $$\mathrm{Var}(B_l[i, j]) = \frac{0.25}{l} \text{ if } i = j, \qquad \frac{0.03}{l}
# \frac{d_i}{d_j} \text{ otherwise}$$
#
# Here $d_i$ is the residual variance of an autoregression for series $i$ alone. The ratio $d_i /
# d_j$ makes the prior indifferent to the units of the series. For data in levels the first own lag
# is centred on one, but ours are growth rates and changes.


# %%
def residual_variance(series: np.ndarray) -> float:
    own = regressors(series[:, None], p)
    squares = np.linalg.lstsq(own, series[p:])[1].item()
    return squares / (T - p - 1)


d = np.array([residual_variance(data[name].to_numpy()) for name in data])
first_lag = np.where(np.eye(n), 0.25, 0.03 * d[:, None] / d)
V = np.hstack([np.full((n, 1), 100), *(first_lag / lag for lag in range(1, p + 1))])

# %% [markdown]
# Row $i$ of `V` holds the prior variances of equation $i$. For $\Sigma$ we take an inverse Wishart,
# which is to a covariance matrix what the inverse gamma is to a variance. It has $\nu = n + 4$
# degrees of freedom and the scale $S = 3I$.
#
# ## The two conditionals
#
# Stack the equations' coefficients in one vector $\beta$, one equation after another. Given
# $\Sigma$, it is normal, exactly as in lesson 1. The Kronecker product $\otimes$ weighs the
# equations by the inverse of their covariance:
#
# $$K = V^{-1} + \Sigma^{-1} \otimes X^\top X, \qquad K \bar\beta = \mathrm{vec}(X^\top Y
# \Sigma^{-1})$$
#
# Given $\beta$ we know the matrix $E$ of residuals, and
#
# $$\Sigma \mid \beta, Y \sim \text{inverse Wishart}(\nu + T,\ S + E^\top E)$$
#
# ## The whole sampler


# %%
def draw_coefficients(Sigma: np.ndarray) -> np.ndarray:
    weights = np.linalg.inv(Sigma)
    K = np.diag(1 / V.ravel()) + np.kron(weights, X.T @ X)
    L = np.linalg.cholesky(K)
    mean = linalg.cho_solve((L, True), (weights @ Y.T @ X).ravel())
    beta = mean + linalg.solve_triangular(L.T, rng.normal(size=V.size))
    return beta.reshape(V.shape)


def draw_covariance(coefficients: np.ndarray) -> np.ndarray:
    E = Y - X @ coefficients.T
    return stats.invwishart.rvs(n + 4 + T, 3 * np.eye(n) + E.T @ E, random_state=rng)


coefficients = np.empty((4100, *V.shape))
covariances = np.empty((4100, n, n))
Sigma = np.eye(n)
for sweep in range(4100):
    coefficients[sweep] = draw_coefficients(Sigma)
    Sigma = draw_covariance(coefficients[sweep])
    covariances[sweep] = Sigma
coefficients = coefficients[100:]
covariances = covariances[100:]
B = coefficients[:, :, 1:].reshape(-1, n, p, n).swapaxes(1, 2)  # draw, lag, equation, series

# %% [markdown]
# ## What the prior does
#
# The next figure compares each lag's posterior mean with its least-squares estimate.

# %%
least_squares = np.linalg.lstsq(X, Y)[0].T[:, 1:]
shrunk = coefficients.mean(axis=0)[:, 1:]
is_own = np.tile(np.eye(n, dtype=bool), p)
figure, panel = plt.subplots(figsize=(4.5, 3.5), layout="constrained")
panel.axline((0, 0), slope=1, color="black", linewidth=0.6)
panel.plot(least_squares[is_own], shrunk[is_own], "o", label="own lags")
panel.plot(least_squares[~is_own], shrunk[~is_own], "x", label="other series' lags")
panel.set(xlabel="least squares", ylabel="posterior mean")
legend = panel.legend()

# %% [markdown]
# A point on the diagonal is a coefficient that the prior has left alone. The own lags lie close to
# it. Most lags of other series are pulled somewhat towards zero, which is called *shrinkage*. It
# accepts a little bias in return for less noise, and it matters more as the VAR grows.
#
# ## Against the library

# %%
model = sz.zoo.homoskedastic_var(data, lags=p, scaling="none")
posterior = sz.fit(model, draws=2000, chains=2, seed=1)["posterior"]
ours = np.hstack([x.reshape(4000, -1) for x in (B, covariances)])
theirs = np.hstack([posterior[x].to_numpy().reshape(4000, -1) for x in ("B", "covariance_all")])
differences = gaps(ours, theirs)
print(f"Gaps: r.m.s. {np.sqrt((differences**2).mean()):.1f}, largest {abs(differences).max():.1f}")

# %% [markdown]
# The gaps are in Monte Carlo standard errors, as in lesson 1. Their root mean square is near one,
# as it should be if they are only chance.
#
# ## Impulse responses
#
# An *impulse response* is the change in the expected path of the series after a shock. The
# residuals are correlated, so we must say what a shock is. The simplest answer is recursive. We
# write $\Sigma = P P^\top$ with a lower-triangular $P$, so that a shock to the last series, the
# interest rate, moves no other series within the quarter. The last column of $P$ is then the
# response on impact, and the lags carry it forward.

# %%
responses = np.zeros((13, 4000, n))
responses[0] = np.linalg.cholesky(covariances)[:, :, -1]
for horizon in range(1, 13):
    for lag in range(1, min(horizon, p) + 1):
        responses[horizon] += np.einsum("dij,dj->di", B[:, lag - 1], responses[horizon - lag])
levels = responses.cumsum(axis=0)  # from growth rates and changes, back to levels

figure, panels = plt.subplots(1, n, figsize=(8, 2.5), layout="constrained")
for i, panel in enumerate(panels):
    low, median, high = np.quantile(levels[:, :, i], [0.15, 0.5, 0.85], axis=1)
    panel.fill_between(range(13), low, high, alpha=0.3)
    panel.plot(median)
    panel.axhline(0, color="black", linewidth=0.6)
    panel.set(title=data.columns[i], xlabel="quarters after the shock")
panels[0].set_ylabel("% or % points")
plt.show()

# %% [markdown]
# Each panel has the median over the draws, and a band that holds 70% of them. After a rise in the
# interest rate, output is lower a few years on. Prices *rise*, which is the well-known price puzzle
# (Sims 1992): the central bank raises rates when it sees inflation coming, and three series do not
# show what it saw. A sampler can be exact, and the shock still not be the one that you meant.
#
# ## Exercises
#
# 1. Fit the VAR with eight lags to the first 80 quarters, by least squares and with the prior.
#    Which forecasts the remaining quarters better, one step ahead?
# 2. Multiply both prior variances by 0.001, 0.01, and so on up to 100. Plot the forecast error
#    against that factor.
# 3. Plot the absolute residuals of the interest rate over time. Is a constant $\Sigma$ believable?
#
# ## References
#
# - Doan, T., R. Litterman and C. Sims (1984). Forecasting and conditional projection using
#   realistic prior distributions. *Econometric Reviews* 3.
# - Litterman, R. B. (1986). Forecasting with Bayesian vector autoregressions: five years of
#   experience. *Journal of Business & Economic Statistics* 4.
# - Sims, C. A. (1980). Macroeconomics and reality. *Econometrica* 48.
# - Sims, C. A. (1992). Interpreting the macroeconomic time series facts: the effects of monetary
#   policy. *European Economic Review* 36.

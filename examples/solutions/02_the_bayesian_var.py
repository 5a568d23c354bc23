# %% [markdown]
# # Solutions to lesson 2
#
# For a point forecast we need only the posterior mean. To keep this short we take each equation
# alone, with its variance fixed at $d_i$, as Litterman (1986) did.

# %%
import matplotlib.pyplot as plt
import numpy as np

import svm_zoo as sz

data = sz.example_data()[["output", "prices", "rate"]]
p = 8
n = 3


def regressors(values: np.ndarray, lags: int) -> np.ndarray:
    """A column of ones, then every series at lag 1, then at lag 2, and so on."""
    lagged = [values[lags - lag : -lag] for lag in range(1, lags + 1)]
    return np.column_stack([np.ones(len(values) - lags), *lagged])


Y = data.to_numpy()[p:]
X = regressors(data.to_numpy(), p)
own = [regressors(data[[name]].to_numpy(), p)[:80] for name in data]
d = np.array([np.linalg.lstsq(own[i], Y[:80, i])[1].item() / (80 - p - 1) for i in range(n)])


def forecast_error(factor: float) -> float:
    """The mean over the series of the root mean squared error, in units of √d."""
    first_lag = factor * np.where(np.eye(n), 0.25, 0.03 * d[:, None] / d)
    V = np.hstack([np.full((n, 1), 100), *(first_lag / lag for lag in range(1, p + 1))])
    errors = []
    for i in range(n):
        K = np.diag(1 / V[i]) + X[:80].T @ X[:80] / d[i]
        beta = np.linalg.solve(K, X[:80].T @ Y[:80, i] / d[i])
        errors.append(np.sqrt(np.mean((Y[80:, i] - X[80:] @ beta) ** 2) / d[i]))
    return np.mean(errors)


# %% [markdown]
# ## 1. Forecasts
#
# A prior with a huge variance gives least squares.

# %%
errors = {"least squares": forecast_error(1e9), "Minnesota": forecast_error(1)}
print({name: f"{error:.2f}" for name, error in errors.items()})

# %% [markdown]
# Least squares fits 25 coefficients an equation to 80 quarters, and much of what it fits is noise.
# The prior's forecasts are clearly better.
#
# ## 2. How tight?

# %%
factors = 10.0 ** np.arange(-3, 3)
curve = np.array([forecast_error(factor) for factor in factors])
figure, panel = plt.subplots(figsize=(5, 2.5), layout="constrained")
panel.semilogx(factors, curve, "o-")
labels = panel.set(xlabel="factor on the prior variances", ylabel="forecast error")

# %% [markdown]
# The curve is a U. A prior that is too tight ignores real dynamics, and one that is too loose
# overfits. With only 80 quarters, the best prior for forecasting is tighter than the library's
# default. That default is loose on purpose, for a reason that lesson 7 gives.
#
# ## 3. The residuals' size

# %%
residuals = Y[:, 2] - X @ np.linalg.lstsq(X, Y[:, 2])[0]
dates = data.index[p:].to_timestamp()
figure, panel = plt.subplots(figsize=(7, 2.3), layout="constrained")
panel.plot(dates, abs(residuals))
panel.set(ylabel="% points", title="Absolute residuals of the interest rate")
plt.show()

# %% [markdown]
# It is not. The surprises around 1980 are several times those of other years. Lesson 4 lets the
# variance move.

# %% [markdown]
# # Solutions to lesson 3
#
# All three exercises hold the variances fixed. We give each observation a weight, which is its
# precision.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy import linalg

import svm_zoo as sz

inflation = 4 * sz.example_data()["prices"]
y = inflation.to_numpy()
dates = inflation.index.to_timestamp()
T = len(y)
weights = np.full(T, 1 / 3)


def precision(weights: np.ndarray, omega2: float) -> np.ndarray:
    changes = np.diff(np.eye(T), axis=0)
    K = changes.T @ changes / omega2 + np.diag(weights)
    K[0, 0] += 1 / 100
    return K


# %% [markdown]
# ## 1. Banded against dense

# %%
K = precision(weights, 0.5)
band = np.array([np.r_[0, K.diagonal(1)], K.diagonal()])
error = abs(linalg.solveh_banded(band, weights * y) - np.linalg.solve(K, weights * y)).max()
print(f"The largest difference is {error:.0e}.")

# %% [markdown]
# They differ only by rounding.
#
# ## 2. The ratio of the variances

# %%
figure, panel = plt.subplots(figsize=(7, 2.8), layout="constrained")
roughness = []
for omega2 in 25, 0.5, 0.01:
    trend = np.linalg.solve(precision(weights, omega2), weights * y)
    roughness.append(np.diff(trend).std())
    panel.plot(dates, trend, label=f"ω² = {omega2}")
panel.set_ylabel("% a year")
legend = panel.legend()

# %% [markdown]
# The mean depends almost only on $\omega^2 / \sigma^2$, the signal-to-noise ratio. When it is large
# the trend follows the data, and when it is small the trend is a long moving average.
#
# ## 3. Missing years
#
# A missing observation has a weight of zero, both on the diagonal of $K$ and on the right-hand
# side. Nothing else changes.

# %%
is_missing = (dates.year >= 1973) & (dates.year <= 1976)
weights = np.where(is_missing, 0, weights)
covariance = np.linalg.inv(precision(weights, 0.5))
mean = covariance @ (weights * y)
sd = np.sqrt(covariance.diagonal())
figure, panel = plt.subplots(figsize=(7, 2.8), layout="constrained")
panel.fill_between(dates, mean - 1.645 * sd, mean + 1.645 * sd, alpha=0.3)
panel.plot(dates, mean)
panel.set(ylabel="% a year", title="The trend and its 90% band, without 1973 to 1976")
plt.show()

# %% [markdown]
# The mean crosses the gap in a straight line, and the band is widest near its middle.

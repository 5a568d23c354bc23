# %% [markdown]
# # Solutions to lesson 5

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from statsmodels.tsa.api import VAR

import svm_zoo as sz

names = ["output", "hiring", "investment", "prices"]
B = 0.3
phi = 0.95
sigma = 0.25
simple = {"lags": 1, "in_mean_lags": 0, "uncertainty_lags": 1, "feedback_lags": 0}
simple |= {"impact": "identity", "idiosyncratic": "zero", "scaling": "none"}


def estimated_responses(A: np.ndarray) -> xr.DataArray:
    rng = np.random.default_rng(1)
    y = np.zeros((300, 4))
    h = np.zeros(300)
    for t in range(1, 300):
        h[t] = phi * h[t - 1] + sigma * rng.normal()
        y[t] = B * y[t - 1] + A * h[t] + np.exp(h[t] / 2) * rng.normal(size=4)
    data = pd.DataFrame(y, pd.period_range("1950Q1", periods=300, freq="Q"), names)
    return sz.impulse_responses(sz.fit(sz.svmvar(data, {"macro": names}, **simple), seed=1), 40)


# %% [markdown]
# ## 1. The true response
#
# After $j$ quarters $h$ is higher by $\sigma \phi^j$. Each of those enters $y$ through $A$, and
# then decays at the rate $B$. Summing the geometric series, the response at horizon $k$ is
#
# $$A \sigma \sum_{j=0}^{k} \phi^j B^{k-j} = A \sigma \frac{\phi^{k+1} - B^{k+1}}{\phi - B}$$

# %%
A = np.array([-0.3, -0.2, -0.4, 0.0])
k = np.arange(41)
shape = sigma * (phi ** (k + 1) - B ** (k + 1)) / (phi - B)
coords = {"horizon": k, "shock": ["macro"], "variable": names}
truth = xr.DataArray(shape[:, None, None] * A, coords)
responses = estimated_responses(A)
figure = sz.plot_impulse_responses(responses, truth=truth)
misses = abs(responses.mean(("chain", "draw")) - truth) / responses.std(("chain", "draw"))

# %% [markdown]
# The response peaks after about two quarters, once $B$ has had time to build on it. The estimate
# fades sooner than the truth: an error in $\phi$ is raised to the power $k$, so the far horizons
# are the least reliable.
#
# ## 2. No effects

# %%
figure = sz.plot_impulse_responses(estimated_responses(np.zeros(4)))

# %% [markdown]
# The responses are now small. But a 70% band misses the truth three times in ten, so among four
# series we should expect one or two whose bands exclude zero. Each then does so at every horizon,
# since all of them rest on one entry of $A$: forty horizons are not forty pieces of evidence.
#
# ## 3. US data

# %%
residuals = VAR(sz.example_data()).fit(2).resid
correlations = {"residual": residuals, "its size": abs(residuals)}
table = pd.DataFrame({name: x.apply(pd.Series.autocorr) for name, x in correlations.items()})
plt.show()
table.round(2)

# %% [markdown]
# The residuals have next to no autocorrelation. Their sizes have more, above all those of the
# interest rate and of prices. With 200 quarters, the standard error of each is about 0.07.

# %% [markdown]
# # Solutions to lesson 4

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy import signal, stats

rng = np.random.default_rng(1)
weights = np.array([0.00730, 0.10556, 0.00002, 0.04395, 0.34001, 0.24566, 0.25750])
means = np.array([-10.12999, -3.97281, -8.56686, 2.77786, 0.61942, 1.79518, -1.08819]) - 1.2704
variances = np.array([5.79596, 2.61369, 5.17950, 0.16735, 0.64009, 0.34023, 1.26261])

# %% [markdown]
# ## 1. The mixture's moments
#
# Its variance is the mean of the components' variances, plus the variance of their means.

# %%
mean = weights @ means
variance = weights @ (variances + (means - mean) ** 2)
print(f"Mean {mean:.3f}; variance {variance:.3f}, against {np.pi**2 / 2:.3f}")

# %% [markdown]
# ## 2. A return of zero
#
# Its log square is minus infinity, so no component has any density there. The usual remedy is to
# take $\log(y_t^2 + c)$ for a small $c$. But that changes the data, and what is small depends on
# their units. A Metropolis–Hastings correction with the true likelihood, as in the library, removes
# the effect of $c$ along with the mixture's error.
#
# ## 3. What the model implies
#
# Since $y_t$ is a normal times an independent $e^{h_t / 2}$, its kurtosis is $3 e^v$, where $v =
# \sigma^2 / (1 - \rho^2)$ is the variance of $h_t$. A normal's is 3.

# %%
h = signal.lfilter([1], [1, -0.95], np.sqrt(0.05) * rng.normal(size=500_000))
y = np.exp(h / 2) * rng.normal(size=len(h))
kurtosis = stats.kurtosis(y, fisher=False)
formula = 3 * np.exp(0.05 / (1 - 0.95**2))
print(f"Kurtosis {kurtosis:.2f}, and by the formula {formula:.2f}")

lags = np.arange(1, 41)
figure, panel = plt.subplots(figsize=(6, 2.4), layout="constrained")
memory = {}
for label, x in {"y": y, "|y|": abs(y)}.items():
    memory[label] = np.array([np.corrcoef(x[lag:], x[:-lag])[0, 1] for lag in lags])
    panel.plot(lags, memory[label], label=label)
panel.set(xlabel="lag", ylabel="autocorrelation")
panel.legend()
plt.show()

# %% [markdown]
# The returns are uncorrelated at every lag, and their sizes stay correlated for years. Real returns
# show both.

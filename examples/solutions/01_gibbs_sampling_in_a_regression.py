# %% [markdown]
# # Solutions to lesson 1
#
# We let the lesson's sampler take the prior, and the shape of the variance's conditional, as
# arguments.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from course_checks import gaps

import svm_zoo as sz

rng = np.random.default_rng(1)
growth = sz.example_data()["output"].to_numpy()
y = growth[2:]
X = np.column_stack([np.ones(len(y)), growth[1:-1], growth[:-2]])
V = np.diag([100, 0.25, 0.125])


def gibbs(V: np.ndarray, shape: float = 2.5 + len(y) / 2) -> np.ndarray:
    draws = np.empty((4100, 4))
    variance = 1.0
    for sweep in range(len(draws)):
        K = np.linalg.inv(V) + X.T @ X / variance
        mean = np.linalg.solve(K, X.T @ y / variance)
        beta = mean + np.linalg.solve(np.linalg.cholesky(K).T, rng.normal(size=3))
        variance = (1.5 + np.sum((y - X @ beta) ** 2) / 2) / rng.gamma(shape)
        draws[sweep] = [*beta, variance]
    return draws[100:]


# %% [markdown]
# ## 1. Least squares, and a tight prior

# %%
right = gibbs(V)
columns = {
    "least squares": np.linalg.lstsq(X, y)[0],
    "the lesson's prior": right[:, :3].mean(axis=0),
    "a tight prior": gibbs(V / 100)[:, :3].mean(axis=0),
}
means = pd.DataFrame(columns, ["c", "b₁", "b₂"])
means.round(3)

# %% [markdown]
# Under the lesson's prior, two hundred quarters all but decide the answer. The tight prior pulls
# the lags towards zero, and the intercept rises so as to keep the mean of growth.
#
# ## 2. Growth in the long run

# %%
band = np.quantile(4 * right[:, 0] / (1 - right[:, 1] - right[:, 2]), [0.05, 0.5, 0.95])
print(band.round(1))

# %% [markdown]
# The economy grew by about 3% a year. The band needs no approximation, although the quantity is a
# ratio.
#
# ## 3. A planted bug

# %%
wrong = gibbs(V, 2.5 + len(y))
figure, panel = plt.subplots(figsize=(7, 2.5), layout="constrained")
panel.plot(right[:300, 3], linewidth=0.7, label="right")
panel.plot(wrong[:300, 3], linewidth=0.7, label="wrong")
panel.set(xlabel="sweep", ylabel="σ²")
panel.legend()
plt.show()
differences = gaps(wrong, right)
pd.Series(differences, ["c", "b₁", "b₂", "σ²"], name="gap").round(1)

# %% [markdown]
# Seen alone, the wrong chain looks perfectly healthy. Its variance is half what it should be, and
# only the comparison shows it. The coefficients' means are hardly affected, so a check of those
# alone could have missed it.

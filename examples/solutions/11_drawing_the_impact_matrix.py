# %% [markdown]
# # Solutions to lesson 11

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy import optimize

import svm_zoo as sz

grid = np.linspace(-40, 40, 80_000)


def f(w: np.ndarray, mu: float, T: int) -> np.ndarray:
    return T * np.log(abs(w)) - (w - mu) ** 2 / 2


def tops(mu: float, T: int) -> np.ndarray:
    return (mu + np.array([-1, 1]) * np.sqrt(mu**2 + 4 * T)) / 2


# %% [markdown]
# ## 1. The two hills
#
# $f'(w) = T / w - (w - \mu)$ is zero where $w^2 - \mu w - T = 0$, which gives the tops. For a small
# $\mu$ they are near $\pm\sqrt{T}$. The only term of $f$ that is not symmetric is $\mu w$, so the
# hills have the same shape, and heights that differ by $2 \mu \sqrt{T}$.

# %%
mu = 0.1
T = 50
density = np.exp(f(grid, mu, T) - f(grid, mu, T).max())
odds = density[grid > 0].sum() / density[grid < 0].sum()
print(f"By quadrature {odds:.2f}, and by the formula {np.exp(2 * mu * np.sqrt(T)):.2f}")

# %% [markdown]
# ## 2. The share that is kept
#
# It is the area under the hills over that under the curves. At a top $f'' = -1 - T / w^2$, which is
# $-2$ when $\mu = 0$. So each hill is nearly a normal curve of variance one half, under one of
# variance one, and the share tends to $1 / \sqrt2$. It does not fall as the sample grows.

# %%
kept = {}
for T in 2, 20, 800:
    hills = np.trapezoid(np.exp(f(grid, 0, T) - f(tops(0, T), 0, T)[0]), grid)
    kept[T] = hills / (2 * np.sqrt(2 * np.pi))
    print(f"T = {T}: {kept[T]:.1%}")

# %% [markdown]
# ## 3. Without the determinant
#
# Each row then regresses one residual on the others, and both rows explain the same correlation. We
# compare the best $B_0$ with and without it, for output and investment.

# %%
r = sz.example_data()[["output", "investment"]].to_numpy()
r = (r - r.mean(axis=0)) / r.std(axis=0)


def shocks(x: np.ndarray) -> np.ndarray:
    return r @ np.array([[1, x[0]], [x[1], 1]]).T


def loss(x: np.ndarray, determinant: bool) -> float:
    """For a period, with each shock's variance at its best value."""
    return np.log(shocks(x).std(axis=0)).sum() - determinant * np.log(abs(1 - x[0] * x[1]))


figure, panels = plt.subplots(1, 2, figsize=(7, 3), layout="constrained")
correlations = {}
for panel, determinant in zip(panels, (True, False), strict=True):
    found = shocks(optimize.minimize(loss, np.zeros(2), (determinant,)).x)
    correlations[determinant] = np.corrcoef(found.T)[0, 1]
    panel.plot(*found.T, ".")
    panel.set_title(f"{'With' if determinant else 'Without'}: {correlations[determinant]:z.2f}")
plt.show()

# %% [markdown]
# With the determinant the shocks are uncorrelated, as the model says. Without it they are as
# correlated as the data were, with the sign reversed. This is the bias of least squares in
# simultaneous equations.

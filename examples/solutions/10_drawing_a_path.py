# %% [markdown]
# # Solutions to lesson 10
#
# We split the lesson's sampler in two, so that we can look at its proposals.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy import linalg, special

import svm_zoo as sz

rng = np.random.default_rng(1)
a = -0.2
phi = 0.95
sigma = 0.25


def terms(h: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each period's log likelihood, its slope and its curvature."""
    r = y - a * h
    weight = np.exp(-h)
    slope = (r**2 / 2 + a * r) * weight - 0.5
    curvature = (r**2 / 2 + 2 * a * r + a**2) * weight
    return -(h + r**2 * weight) / 2, slope, curvature


def propose(y: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Paths, and for each the log of the target over the proposal."""
    diagonal = np.r_[1, np.full(len(y) - 2, 1 + phi**2), 1]
    Q = np.array([np.full(len(y), -phi), diagonal]) / sigma**2
    mode = np.zeros(len(y))
    for _ in range(20):
        _, slope, curvature = terms(mode, y)
        K = Q + np.outer([0, 1], curvature.clip(0))
        mode = linalg.solveh_banded(K, slope + curvature.clip(0) * mode)
    z = rng.normal(size=(count, len(y)))
    h = mode + linalg.solve_banded((0, 1), linalg.cholesky_banded(K), z.T).T
    u = np.c_[np.sqrt(1 - phi**2) * h[:, 0], h[:, 1:] - phi * h[:, :-1]] / sigma
    return h, (terms(h, y)[0] + (z**2 - u**2) / 2).sum(axis=1)


# %% [markdown]
# ## 1. Finite differences

# %%
(h, y) = rng.normal(size=(2, 100))
step = 1e-4
(low, _, _), (middle, slope, curvature), (high, _, _) = (terms(h + x, y) for x in (-step, 0, step))
errors = (high - low) / (2 * step) - slope, (2 * middle - high - low) / step**2 - curvature
print(f"The largest error is {np.abs(errors).max():.0e}.")

# %% [markdown]
# ## 2. Longer samples

# %%
rates = {}
for T in 25, 100, 400, 1600:
    accepted = []
    for _ in range(10):
        h = np.zeros(T)
        for t in range(1, T):
            h[t] = phi * h[t - 1] + sigma * rng.normal()
        current, *others = propose(a * h + np.exp(h / 2) * rng.normal(size=T), 1000)[1]
        for ratio in others:
            accepted.append(np.log(rng.uniform()) < ratio - current)
            current = ratio if accepted[-1] else current
    rates[T] = np.mean(accepted)
    print(f"T = {T}: {rates[T]:.0%} accepted")

# %% [markdown]
# Each period adds a small error to the log of the ratio, so its variance grows in proportion to
# $T$. The papers add a rejection stage for that reason, and the library a Hamiltonian move.
#
# ## 3. No correction
#
# Weighting the proposals by their ratios gives the right mean, as accepting and rejecting does.

# %%
returns = sz.example_data("monthly").loc["1990":"2009", "stocks"]
paths, ratios = propose(((returns - returns.mean()) / returns.std()).to_numpy(), 40_000)
bias = paths.mean(axis=0) - special.softmax(ratios) @ paths
figure, panel = plt.subplots(figsize=(7, 2.2), layout="constrained")
panel.plot(returns.index.to_timestamp(), bias)
panel.axhline(0, color="black", linewidth=0.6)
panel.set_title("The proposals' mean of h, less the posterior's")
plt.show()

# %% [markdown]
# The proposals are too low throughout. They are centred on the mode, and the posterior of a log
# variance has a longer tail upwards. Nothing in the uncorrected draws would reveal it.

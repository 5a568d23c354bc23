# %% [markdown]
# # Solutions to lesson 12

# %%
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import svm_zoo as sz

rng = np.random.default_rng(1)
growth = sz.example_data()["output"]
likelihood = stats.norm.pdf((growth - growth.mean()).to_numpy()[:, None], 0, [0.45, 1.1])


def transitions(stay: float) -> np.ndarray:
    return np.array([[stay, 1 - stay], [1 - stay, stay]])


def forward(likelihood: np.ndarray, P: np.ndarray) -> tuple[np.ndarray, float]:
    """The filtered probabilities, and the log of the product of their normalising constants."""
    filtered = np.empty_like(likelihood)
    predicted = np.full(2, 0.5)
    total = 0.0
    for t in range(len(likelihood)):
        constant = predicted @ likelihood[t]
        filtered[t] = predicted * likelihood[t] / constant
        total = total + np.log(constant)
        predicted = filtered[t] @ P
    return filtered, total


def backward(filtered: np.ndarray, P: np.ndarray, count: int) -> np.ndarray:
    paths = np.empty((count, len(filtered)), int)
    onward = np.ones((count, 2))
    for t in reversed(range(len(filtered))):
        odds = filtered[t] * onward
        paths[:, t] = rng.uniform(size=count) < odds[:, 1] / odds.sum(axis=1)
        onward = P.T[paths[:, t]]
    return paths


# %% [markdown]
# ## 1. Every path

# %%
P = transitions(0.97)
every = np.array(list(product([0, 1], repeat=10)))
joint = (
    0.5 * likelihood[range(10), every].prod(axis=1) * P[every[:, :-1], every[:, 1:]].prod(axis=1)
)
filtered, total = forward(likelihood[:10], P)
exact = joint @ every / joint.sum()
sampled = backward(filtered, P, 200_000).mean(axis=0)
print(exact.round(3), sampled.round(3), sep="\n")

# %% [markdown]
# ## 2. The likelihood
#
# The constant at $t$ sums the likelihood over the predicted state, so it is $p(\varepsilon_t \mid
# \varepsilon_1, \ldots, \varepsilon_{t-1})$. By the chain rule their product is $p(\varepsilon)$.

# %%
print(f"By the filter {total:.6f}, and over all paths {np.log(joint.sum()):.6f}")
stays = np.linspace(0.8, 0.999, 60)
figure, panel = plt.subplots(figsize=(6, 2.4), layout="constrained")
panel.plot(stays, [forward(likelihood, transitions(stay))[1] for stay in stays])
labels = panel.set(xlabel="probability of staying", ylabel="log likelihood")

# %% [markdown]
# The curve is smooth, which is what NUTS needs.
#
# ## 3. The start of the calm

# %%
paths = backward(forward(likelihood, P)[0], P, 20_000)[:, : growth.index.get_loc("1987Q1") + 1]
paths = paths[paths[:, -1] == 0]
starts = growth.index[paths.shape[1] - paths[:, ::-1].argmax(axis=1)]
plt.show()
starts.value_counts(normalize=True).head(5).round(2)

# %% [markdown]
# The start of a spell is an event about many quarters together: stormy in one, and calm in all that
# follow. The figure has only each quarter's own probability. Draws of whole paths answer any such
# question by counting.

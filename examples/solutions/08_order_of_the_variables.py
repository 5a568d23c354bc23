# %% [markdown]
# # Solutions to lesson 8

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import svm_zoo as sz

# %% [markdown]
# ## 1. US output and investment

# %%
data = sz.example_data()[["output", "investment"]]
gaps = {}
figure, panels = plt.subplots(1, 2, figsize=(8, 2.8), sharey=True, layout="constrained")
for panel, impact in zip(panels, ("triangular", "free"), strict=True):
    paths = {}
    for first, reverse in ("output first", False), ("investment first", True):
        model = sz.zoo.oi_var_sv(data, lags=1, impact=impact, reverse=reverse)
        paths[first] = sz.volatility(sz.fit(model, chains=2, seed=1)).sel(variable=["output"])
    sz.plot_volatility(paths, ax=panel, names={"output": f"output, {impact} B0"}, units="s.d., %")
    one, other = (x.median(("chain", "draw")) for x in paths.values())
    gaps[impact] = float(abs(one / other - 1).mean())
plt.show()
print({impact: f"the orders differ by {gap:.1%}" for impact, gap in gaps.items()})

# %% [markdown]
# The order matters in real data too, and a free $B_0$ leaves only simulation noise.
#
# ## 2. Both storms at once

# %%
rng = np.random.default_rng(1)
B0 = np.array([[1.0, -0.5], [-0.4, 1.0]])
sd = 1 + 3 * np.exp(-(((np.arange(400)[:, None] - [200, 200]) / 40) ** 2))
r = sd * rng.normal(size=(400, 2)) @ np.linalg.inv(B0).T
model = sz.zoo.oi_var_sv(pd.DataFrame(r, columns=["output", "stocks"]), lags=0, scaling="none")
result = sz.fit(model, chains=2, thin=40, seed=1)  # B0 wanders slowly
print(sz.check_identification(result).attrs["verdict"])
sz.summary(result, "B0_free", round_to=2)

# %% [markdown]
# The two variances are now proportional, so every date has the same covariance up to a factor. Any
# rotation of the shocks fits as well, and chance picks one: the estimates are far from the true
# −0.5 and −0.4. Yet the check passes in this sample. It takes as known a $B_0$ that was itself
# chosen to make the two volatilities differ. So a failed check is a warning, and a pass is no
# proof.
#
# ## 3. Swapped rows
#
# Swapping and scaling the rows gives $\tilde B_0 = S \Pi B_0$, for a permutation $\Pi$ and a
# diagonal $S$. Its shocks are the old ones, swapped and scaled, and so still independent. Their
# densities lose the factor $|\det S|$, and the Jacobian gains it.


# %%
def log_likelihood(impact: np.ndarray, sd: np.ndarray) -> float:
    return stats.norm.logpdf(r @ impact.T, 0, sd).sum() + len(r) * np.linalg.slogdet(impact)[1]


scales = 1 / np.diag(B0[::-1])
swapped = scales[:, None] * B0[::-1]
before = log_likelihood(B0, sd)
after = log_likelihood(swapped, abs(scales) * sd[:, ::-1])
print(swapped, f"Log likelihoods: {before:.3f} and {after:.3f}", sep="\n")

# %% [markdown]
# The swapped matrix has entries of −2.5 and −2. The prior shrinks the entries towards zero, so it
# picks the labelling in which each variable dominates its own shock.

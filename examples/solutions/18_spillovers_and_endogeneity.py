# %% [markdown]
# # Solutions to lesson 18

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import svm_zoo as sz

# %% [markdown]
# ## 1. A convex response
#
# A shock of $k$ standard deviations turns $h_t$ into $h_t + k\sigma$, and so multiplies $e^{h_t}$
# by $e^{k\sigma}$. The change is $e^{h_t}(e^{k\sigma} - 1)$. It is in proportion to the level of
# the variance, and a rise does more than a fall undoes.

# %%
print({k: f"{np.expm1(0.25 * k):+.0%}" for k in (1, 3, -3)})

# %% [markdown]
# ## 2. Uncertainty as a pure cause

# %%
rng = np.random.default_rng(1)
(output, index) = np.zeros((2, 400))
loud = np.where(np.arange(400) // 50 % 2, 2.0, 0.5)
for t in range(1, 400):
    index[t] = 0.6 * index[t - 1] + 0.3 * rng.normal()
    output[t] = 0.3 * output[t - 1] - index[t] + loud[t] * rng.normal()
data = pd.DataFrame({"output": output, "index": index})
spreads = {}
for restrict in "psi", None:
    model = sz.zoo.endogenous(data, "index", lags=1, specification=1, restrict=restrict)
    phi = sz.fit(model, chains=2, seed=1)["posterior"]["phi"]
    spreads[restrict] = float(phi.std())
    print(f"restrict={restrict!r}: φ is {phi.mean():.2f} ± {phi.std():.2f}")

# %% [markdown]
# Both find the effect. Leaving $\psi$ free costs precision, since $\phi$ must then be learned from
# the changes in variance. A wrong zero costs far more, as the lesson showed.
#
# ## 3. US stocks and output
#
# The index is the log of the mean absolute monthly return in each quarter.

# %%
returns = sz.example_data("monthly")["stocks"]
volatility = np.log(abs(returns).groupby(returns.index.asfreq("Q")).mean())
data = sz.example_data()[["output"]].assign(index=volatility)
model = sz.zoo.endogenous(data, "index", lags=1, specification=1)
posterior = sz.fit(model, chains=2, seed=1)["posterior"]
phi, psi = (posterior[name].to_numpy().ravel() for name in ("phi", "psi"))
figure, panel = plt.subplots(figsize=(4.5, 3), layout="constrained")
panel.plot(phi, psi, ".", markersize=2)
panel.axhline(0, color="black", linewidth=0.6)
panel.axvline(0, color="black", linewidth=0.6)
panel.set(xlabel="φ: the index moves output", ylabel="ψ: output moves the index")
plt.show()

# %% [markdown]
# The draws lie along a falling ridge: more of one channel means less of the other. Two hundred
# quarters and a noisy index do not settle the question. A recursive VAR would report the point at
# which that ridge meets an axis, with a narrow band.

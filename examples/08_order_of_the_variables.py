# %% [markdown]
# # 8. Why the order of the variables matters, and how a free B0 removes it
#
# **What this lesson is for.** Most VARs with stochastic volatility give a different answer when
# their columns are reordered. You will see why, see how large the damage can be, and learn when the
# data can do without an order.
#
# A VAR's residuals $r_t$ are mixtures of independent shocks $\varepsilon_t$. We write $B_0 r_t =
# \varepsilon_t$, and call $B_0$ the *impact matrix*. Their covariance is
#
# $$\Sigma_t = B_0^{-1} D_t B_0^{-\top}$$
#
# where the diagonal $D_t$ holds the shocks' variances. When $D$ is constant, a triangular $B_0$
# costs nothing, since any one covariance matrix has a Cholesky factor, in any order. But when $D_t$
# moves, *one* $B_0$ must serve *every* date. A triangle then says that the first residual has a
# single source of volatility, the second two, and so on. That is a claim about the world, and it
# changes when you reorder a spreadsheet's columns. Cogley and Sargent (2005) and Primiceri (2005)
# made the triangle standard. Chan, Koop and Yu (2024) showed how to do without it.
#
# Here are two series that each feel both shocks. One shock is loud early, and the other late.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import svm_zoo as sz

rng = np.random.default_rng(1)
B0 = np.array([[1.0, -0.5], [-0.4, 1.0]])
time = np.arange(400)[:, None]
sd = 1 + 3 * np.exp(-(((time - [100, 300]) / 40) ** 2))
mixing = np.linalg.inv(B0)
dates = pd.period_range("1990-01", periods=400, freq="M")
data = pd.DataFrame(sd * rng.normal(size=(400, 2)) @ mixing.T, dates, ["output", "stocks"])
true_sd = np.sqrt(sd**2 @ mixing.T**2)

# %% [markdown]
# ## Four fits
#
# `oi_var_sv` is a VAR in which each shock has a stochastic volatility. We fit it with a triangular
# and with a free $B_0$, each in both orders, and keep the estimated standard deviation of output.

# %%
run = {"chains": 2, "seed": 1}
results = {
    (impact, reverse): sz.fit(
        sz.zoo.oi_var_sv(data, lags=0, impact=impact, reverse=reverse, scaling="none"), **run
    )
    for impact in ("triangular", "free")
    for reverse in (False, True)
}

figure, panels = plt.subplots(1, 2, figsize=(8, 2.8), sharey=True, layout="constrained")
gaps = {}
for panel, impact in zip(panels, ("triangular", "free"), strict=True):
    paths = [
        sz.volatility(results[impact, reverse]).sel(variable="output").median(("chain", "draw"))
        for reverse in (False, True)
    ]
    for path, label in zip(paths, ("output first", "stocks first"), strict=True):
        panel.plot(path["time"], path, label=label)
    panel.plot(paths[0]["time"], true_sd[:, 0], "k--", linewidth=1, label="truth")
    panel.set_title(f"{impact} B0")
    gaps[impact] = float(abs(paths[0] / paths[1] - 1).mean())
panels[0].legend()
print({impact: f"the orders differ by {gap:.1%}" for impact, gap in gaps.items()})

# %% [markdown]
# On the left the two orders disagree, by about an eighth on average. On the right they coincide,
# but for simulation noise: the model and its prior treat all variables alike, so there is only one
# posterior. That does not make it exact. The free model too puts the first storm too low and the
# second too high, because 400 months leave some error in $B_0$.
#
# The damage is plainer in the correlation of the two residuals, which $B_0$ and $D_t$ imply.


# %%
def correlation(impact: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Of two residuals, from B0 (..., 2, 2) and the shocks' variances (..., time, 2)."""
    inverse = np.linalg.inv(impact)
    covariance = np.einsum("...ik,...tk,...jk->...tij", inverse, variances, inverse)
    return covariance[..., 0, 1] / np.sqrt(covariance[..., 0, 0] * covariance[..., 1, 1])


figure, panel = plt.subplots(figsize=(8, 2.8), layout="constrained")
for (impact, reverse), result in results.items():
    posterior = result["posterior"]
    draws = correlation(posterior["B0"].to_numpy(), np.exp(posterior["eta"].to_numpy()))
    label = f"{impact}, {'stocks' if reverse else 'output'} first"
    panel.plot(posterior["time"], np.median(draws, axis=(0, 1)), label=label)
panel.plot(posterior["time"], correlation(B0, sd**2), "k--", linewidth=1, label="truth")
legend = figure.legend(loc="outside right")

# %% [markdown]
# In truth the correlation rises in both storms, since one shock then drives both series. A triangle
# can produce that only for the shock that it puts first, and in the other storm it must make the
# correlation *fall*. The free $B_0$ gets both.
#
# ## What identifies a free B0?
#
# One covariance matrix has three numbers, too few for two variances and two entries of $B_0$. A
# second covariance matrix brings three more numbers and only two more unknowns, provided that the
# two variances did not change in proportion. This is *identification through heteroskedasticity*
# (Rigobon 2003).

# %%
free = results["free", False]
print(free["posterior"]["B0"].mean(("chain", "draw")).to_pandas().round(2))
print(sz.check_identification(free).attrs["verdict"])
plt.show()

# %% [markdown]
# The true entries are −0.5 and −0.4, and the estimates are within about 0.1 of them, with no zero
# imposed. The price is computational: the determinant of $B_0$ is no longer one, so the rows are
# not regressions. Lesson 11 shows how they are drawn.
#
# ## Exercises
#
# 1. Repeat the four fits for US output and investment. How much does the order matter there?
# 2. Put both storms at month 200. What happens to the check of identification?
# 3. Swap the two rows of the true `B0`, and scale each to have a one on the diagonal. Show that the
#    likelihood is unchanged. What in the prior chooses between the two?
#
# ## References
#
# - Chan, J. C. C., G. Koop and X. Yu (2024). Large order-invariant Bayesian VARs with stochastic
#   volatility. *Journal of Business & Economic Statistics* 42.
# - Cogley, T. and T. J. Sargent (2005). Drifts and volatilities: monetary policies and outcomes in
#   the post WWII US. *Review of Economic Dynamics* 8.
# - Primiceri, G. E. (2005). Time varying structural vector autoregressions and monetary policy.
#   *Review of Economic Studies* 72.
# - Rigobon, R. (2003). Identification through heteroskedasticity. *Review of Economics and
#   Statistics* 85.

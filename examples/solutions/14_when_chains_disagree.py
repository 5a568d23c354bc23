# %% [markdown]
# # Solutions to lesson 14

# %%
import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import svm_zoo as sz

BLOCKS = {
    "macro": ["output", "consumption", "investment"],
    "financial": ["stocks", "value", "spread"],
}
data = sz.example_data().drop(columns=["prices", "rate"])
lags = {"lags": 2, "in_mean_lags": 0, "uncertainty_lags": 1}
result = sz.fit(sz.svmvar(data, {"common": list(data)}, **lags), seed=1)
details = sz.diagnose(result).details

# %% [markdown]
# ## 1. The Monte Carlo error

# %%
where = {"horizon": 11, "variable": "output", "shock": "common"}
draws = sz.impulse_responses(result, 11, True).sel(where)
ess = details["responses"]["ess"].sel(where)
error = float(draws.std() / np.sqrt(ess))
print(f"Mean {draws.mean():.3f}, s.d. {draws.std():.3f}, ESS {ess:.0f}, error {error:.3f}")

# %% [markdown]
# Another seed would change the third decimal, so print two at most. The posterior's own spread is
# many times larger, and no length of run reduces that.
#
# ## 2. R-hat by hand
#
# With $W$ the mean variance within the chains and $V$ the variance of their means, $\hat R \approx
# \sqrt{1 + V / W}$. We split each chain in two, so that a trend shows too.

# %%
where = {"block": "common", "time": "2008-10-01"}
halves = result["posterior"]["h"].sel(where).to_numpy().reshape(8, -1)
by_hand = np.sqrt(1 + halves.mean(axis=1).var(ddof=1) / halves.var(axis=1, ddof=1).mean())
reported = float(details["h"]["rhat"].sel(where))
print(f"By hand {by_hand:.3f}, and by `diagnose`, which ranks the draws first, {reported:.3f}")

# %% [markdown]
# ## 3. A looser prior

# %%
two = BLOCKS | {"macro": [*BLOCKS["macro"], "unemployment"]}
loose = sz.Priors(in_mean_variance=10, feedback_sd=0.4)
apart = sz.fit(sz.svmvar(data, two, priors=loose, **lags), tune=300, draws=600, seed=1)
change = xr.DataArray(data["unemployment"].to_timestamp().rename_axis("time"))
correlations = xr.corr(apart["posterior"]["h"].mean("draw"), change, "time").to_pandas()
axes = correlations.plot.bar(figsize=(7, 2.6), ylabel="correlation with unemployment", rot=0)
plt.show()

# %% [markdown]
# It is worse. With a large $A$, a tiny movement of $h$ moves the means a great deal and the
# variances hardly at all. So the financial $h$ becomes a factor that tracks the business cycle
# closely, and is no longer the uncertainty that we meant. The verdict names that cause.

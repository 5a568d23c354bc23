# %% [markdown]
# # Solutions to lesson 16

# %%
import pandas as pd

import svm_zoo as sz

BLOCKS = {
    "macro": ["output", "consumption", "investment"],
    "financial": ["stocks", "value", "spread"],
}
data = sz.example_data()
result = sz.fit(sz.svmvar(data, BLOCKS), seed=1)

# %% [markdown]
# ## 1. The joint share

# %%
joint = [
    1 - sz.variance_decomposition(result, 8, order=order).sel(shock="other")
    for order in (["macro", "financial"], ["financial", "macro"])
]
print(f"The largest gap is {float(abs(joint[0] - joint[1]).max()):.0e}.")

# %% [markdown]
# If $R$ holds the responses to $u$, the two shocks add $R S S^\top R^\top = R \Sigma_h R^\top$ to
# the variance, whatever $S$ is. Identification divides that sum, and cannot change it.
#
# ## 2. Larger events

# %%
kept = {}
for size in 0.5, 1, 2:
    attrs = sz.identify(result, events={"financial": {"1987Q4": size}}, seed=1)["posterior"].attrs
    kept[size] = {name: attrs[name] for name in ("share_kept", "effective_draws")}
pd.DataFrame(kept).T.round(3)

# %% [markdown]
# A rotation keeps the length of the pair of shocks, so only a draw in which that length is above 2
# can give a shock of 2. The more we ask, the fewer draws carry the answer.
#
# ## 3. An instrument

# %%
found = sz.identify(result, instrument={"financial": -data["stocks"]}, seed=1)
print(found["posterior"].attrs["identification"])
figure = sz.plot_impulse_responses(sz.impulse_responses(found, 8, of="h"))

# %% [markdown]
# The F statistic is a little above the usual bound of 10, so the instrument is just strong enough.
# But it is not valid. Stock prices are in the model, and respond to *both* shocks, whereas an
# instrument must be uncorrelated with the macro one. The library cannot test that. It chooses the
# rotation that makes it so.

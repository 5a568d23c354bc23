# %% [markdown]
# # Solutions to lesson 7

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import signal, stats

import svm_zoo as sz

warnings.filterwarnings("ignore", category=UserWarning)  # of one brief chain, as in the lesson
run = {"tune": 200, "draws": 400, "chains": 1, "seed": 1, "progressbar": False}
blocks = {"macro": ["output", "jobs", "unemployment", "prices"], "financial": ["stocks", "spread"]}
names = [*blocks["macro"], *blocks["financial"]]


def economy(seed: int, effect: float = 0.0) -> tuple[pd.DataFrame, np.ndarray]:
    """Six monthly series that measure one cycle with noise; and that cycle."""
    rng = np.random.default_rng(seed)
    h = signal.lfilter([1], [1, -0.95], 0.2 * rng.normal(size=(400, 2)), axis=0)
    cycle = signal.lfilter([1], [1, -0.93], 0.33 * np.exp(h[:, 0] / 2) * rng.normal(size=400))
    loadings = np.array([0.5, 0.85, -0.5, 0.1, 0.1, -0.1])
    sd = np.sqrt(1 - loadings**2) * np.exp(h[:, [0, 0, 0, 0, 1, 1]] / 2)
    values = np.outer(cycle - effect * h[:, 1], loadings) + sd * rng.normal(size=(400, 6))
    return pd.DataFrame(values, pd.period_range("1985-01", periods=400, freq="M"), names), cycle


# %% [markdown]
# ## 1. A real effect
#
# A financial shock raises $h_2$ by $0.2 \times 0.95^j$ after $j$ months, and jobs fall by $0.85
# \times 0.6$ times that. We sum over the year.

# %%
truth = -0.85 * 0.6 * 0.2 * np.sum(0.95 ** np.arange(13))
bands = []
for seed in range(6):
    result = sz.fit(sz.svmvar(economy(seed, 0.6)[0], blocks), **run)
    responses = sz.impulse_responses(result, 12, cumulative=True).sel(shock="financial")
    bands.append(np.quantile(responses.sel(horizon=12, variable="jobs"), [0.05, 0.5, 0.95]))
low, median, high = np.transpose(bands)
figure, panel = plt.subplots(figsize=(5, 2.8), layout="constrained")
panel.errorbar(range(1, 7), median, [median - low, high - median], fmt="o")
panel.axhline(0, color="black", linewidth=0.6)
panel.axhline(truth, color="C1", linestyle="--", label="truth")
panel.set(xlabel="economy", ylabel="response of jobs, 90% band")
panel.legend()
plt.show()

# %% [markdown]
# Most estimates have the right sign, and are shrunk towards zero. But few of the bands exclude
# zero, and one estimate even has the wrong sign. Two series say little about their block's $h$, so
# an honest band is wide. A prior that raises fewer false alarms also finds fewer true effects, and
# the remedy for that is more series in the block.
#
# ## 2. What h follows

# %%
tight = sz.Priors(
    own_lag_variance=0.01,
    cross_lag_variance=0.0025,
    lag_decay=2,
    in_mean_variance=0.05,
    persistence_variance=0.04,
    uncertainty_extra_dof=8,
    uncertainty_scale=0.07,
)
data, cycle = economy(0)
figure, panels = plt.subplots(1, 2, figsize=(7, 2.8), layout="constrained")
settings = {"tight": {"priors": tight, "lags": 2}, "default": {}}
following = {}
for panel, (label, options) in zip(panels, settings.items(), strict=True):
    posterior = sz.fit(sz.svmvar(data, blocks, **options), **run)["posterior"]
    h = posterior["h"].sel(block="financial").mean(("chain", "draw")).to_numpy()
    following[label] = np.corrcoef(h, cycle[-len(h) :])[0, 1]
    panel.plot(cycle[-len(h) :], h, ".", markersize=3)
    panel.set(title=f"{label} prior", xlabel="the true cycle", ylabel="fitted financial h")
plt.show()

# %% [markdown]
# Under the tight prior the points lie along a line: $h$ is the cycle under another name. Under the
# default they form a cloud, as they should.
#
# ## 3. How many economies?

# %%
chance = stats.binom.sf(2, 6, 0.1)
needed = 0.1 * 0.9 * (1.96 / 0.05) ** 2
print(f"Three or more in six: {chance:.1%}. Economies needed: {needed:.0f}.")

# %% [markdown]
# So six economies can expose a prior that is badly wrong, but cannot show that one is right. The
# manual's page on performance reports the defaults on about 150.

# %% [markdown]
# # 7. Is h really uncertainty?
#
# **What this lesson is for.** We call $h$ uncertainty, but the model does not know what we mean.
# This lesson shows that under a plausible prior $h$ can become something else, and report an effect
# that does not exist. You will run a placebo to catch that, and learn a check for real data.
#
# ## How it can go wrong
#
# In the model, $h_t$ does two jobs. It scales the variances, and it shifts the means:
#
# $$y_t = \sum_l B_l y_{t-l} + A h_t + e^{h_t / 2} \varepsilon_t$$
#
# In its second job it is a slow, hidden series that moves all the variables together. So is the
# business cycle. Normally the lags $B_l$ carry the cycle. But a tight Minnesota prior holds them
# near zero, and the likelihood then gains by bending $h$ into the shape of the cycle. The estimate
# of $A$ reports that as the effect of uncertainty.
#
# ## A placebo
#
# A *placebo* is an experiment in which we know that there is no effect. We simulate economies with
# a persistent cycle $f_t$, which six series measure with noise. Four of them share a macro
# volatility $h_1$, and two share a financial one, $h_2$. Both move, but they have no effect on any
# mean:
#
# $$f_t = 0.93 f_{t-1} + 0.33\, e^{h_{1t} / 2} u_t, \qquad y_{it} = \lambda_i f_t + \sqrt{1 -
# \lambda_i^2}\, e^{h_{k(i),t} / 2} e_{it}$$
#
# This economy is not exactly a VAR, and that is deliberate: no real economy is.

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import signal

import svm_zoo as sz

blocks = {"macro": ["output", "jobs", "unemployment", "prices"], "financial": ["stocks", "spread"]}
names = [*blocks["macro"], *blocks["financial"]]


def economy(seed: int) -> tuple[pd.DataFrame, np.ndarray]:
    """Six monthly series that measure one cycle with noise; and that cycle."""
    rng = np.random.default_rng(seed)
    h = signal.lfilter([1], [1, -0.95], 0.2 * rng.normal(size=(400, 2)), axis=0)
    cycle = signal.lfilter([1], [1, -0.93], 0.33 * np.exp(h[:, 0] / 2) * rng.normal(size=400))
    loadings = np.array([0.5, 0.85, -0.5, 0.1, 0.1, -0.1])
    sd = np.sqrt(1 - loadings**2) * np.exp(h[:, [0, 0, 0, 0, 1, 1]] / 2)
    values = np.outer(cycle, loadings) + sd * rng.normal(size=(400, 6))
    return pd.DataFrame(values, pd.period_range("1985-01", periods=400, freq="M"), names), cycle


# %% [markdown]
# We fit six such economies twice. One prior is tight: it has two lags, with the variances of the
# working paper behind Davidson, Hou and Koop (2025), and it keeps $h$ smooth. The other is the
# library's default. From each fit we keep the response of the level of jobs a year after a
# financial uncertainty shock, whose true value is zero. To keep the wait short, each fit is one
# brief chain, so the bands are rough.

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
settings = {"tight": {"priors": tight, "lags": 2}, "default": {}}
run = {"tune": 200, "draws": 400, "chains": 1, "seed": 1, "progressbar": False}
bands = {label: [] for label in settings}
following = {label: [] for label in settings}
for seed in range(6):
    data, cycle = economy(seed)
    for label, options in settings.items():
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # of one chain
            result = sz.fit(sz.svmvar(data, blocks, **options), **run)
        responses = sz.impulse_responses(result, 12, cumulative=True).sel(shock="financial")
        bands[label].append(
            np.quantile(responses.sel(horizon=12, variable="jobs"), [0.05, 0.5, 0.95])
        )
        h = result["posterior"]["h"].sel(block="financial").mean(("chain", "draw")).to_numpy()
        following[label].append(abs(np.corrcoef(h, cycle[-len(h) :])[0, 1]))

figure, panels = plt.subplots(1, 2, figsize=(8, 2.8), sharey=True, layout="constrained")
false_alarms = {}
for panel, label in zip(panels, settings, strict=True):
    low, median, high = np.transpose(bands[label])
    false_alarms[label] = int(np.sum((low > 0) | (high < 0)))
    panel.errorbar(range(1, 7), median, [median - low, high - median], fmt="o")
    panel.axhline(0, color="black", linewidth=0.6)
    panel.set(xlabel="economy", title=f"{label} prior: {false_alarms[label]} of 6 exclude zero")
panels[0].set_ylabel("response of jobs, 90% band")
print(
    "Financial h against the cycle:",
    {k: f"{np.mean(x):.2f}" for k, x in following.items()},
)

# %% [markdown]
# Each point is one economy's estimate, with its 90% band. A right band would exclude zero in one
# economy in ten. Under the tight prior most of them do, some by a wide margin. The printed numbers
# say why. They are the mean absolute correlations of the fitted financial $h$ with the true cycle,
# of which the true $h$ is independent. Under the tight prior, "financial uncertainty" largely *is*
# the cycle. Two series say little about their common variance, so that block's $h$ is the cheaper
# one to bend.
#
# The default prior does much better, but it is not immune. No prior is.
#
# ## A check for real data
#
# On real data we do not know the truth. But we can take away $h$'s second job, by fitting the same
# model with $A = 0$. Only the variances then speak of $h$. If the full model's $h$ is a volatility,
# the two paths will be alike. `check_uncertainty` makes that second fit, and asks for a correlation
# of at least 0.7. We try it on US data, under both priors.

# %%
data = sz.example_data()
blocks = {
    "macro": ["output", "consumption", "investment", "unemployment"],
    "financial": ["stocks", "spread"],
}
checks = {}
for label, options in settings.items():
    model = sz.svmvar(data, blocks, **options)
    result = sz.fit(model, chains=2, seed=1, progressbar=False)
    checks[label] = sz.check_uncertainty(model, result, chains=2, seed=1, progressbar=False)
    print(
        f"The {label} prior:", sz.diagnose(result).verdict, checks[label].attrs["verdict"], sep="\n"
    )
    figure = sz.plot_uncertainty_check(checks[label], recessions="NBER")
    figure.suptitle(f"The {label} prior")
plt.show()

# %% [markdown]
# Under the tight prior the check fails for the macro block. Its solid line parts from the dashed
# one, and loses the fall in volatility after 1984. The verdict says that the difference follows
# unemployment. The two chains of that fit also disagree, which is another symptom of the same
# fault, and lesson 14 returns to it. Do not count on that warning, since all the chains may well
# bend $h$ in the same way. Under the default prior the two paths move together in both blocks.
#
# A pass shows that $h$ is a volatility. It does not show that volatility is a cause, which is the
# subject of lessons 16 and 18.
#
# ## Exercises
#
# 1. A prior that never finds anything would pass the placebo. Give the economy a real effect, by
#    putting $f_t - 0.6 h_{2t}$ in place of $f_t$. Does the default prior find it?
# 2. In the first placebo economy, plot the fitted financial $h$ against the true cycle, under each
#    prior.
# 3. Six economies are few. If 90% bands are right, how likely are three or more false alarms in
#    six? How many economies would you need to measure the rate to within five points?
#
# ## References
#
# - Davidson, S. N., C. Hou and G. Koop (2025). Investigating economic uncertainty using stochastic
#   volatility in mean VARs: the importance of model size, order-invariance and classification.
#   *Journal of Business & Economic Statistics*.

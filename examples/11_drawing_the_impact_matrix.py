# %% [markdown]
# # 11. Drawing the impact matrix
#
# **What this lesson is for.** You will derive the exact draw of one row of a free impact matrix,
# write it, and check it. The derivation shows a general device: find the one direction in which a
# density is not normal, and treat only that one specially.
#
# Lesson 8 freed $B_0$, so that the order of the variables would not matter. The price is that its
# rows are no longer regressions. The step below builds on Waggoner and Zha (2003), in the form that
# Davidson, Hou and Koop (2025) give it for a unit diagonal. The residuals $r_t$ and the shocks' log
# variances $\omega_t$ are given in this step, and
#
# $$B_0 r_t = \varepsilon_t, \qquad \varepsilon_{it} \sim N(0, e^{\omega_{it}}), \qquad
# \mathrm{diag}(B_0) = 1$$
#
# We take the residuals of a VAR of three US series. Moving averages of their squares stand in for
# the variances, which other steps would draw. That is fair for these three series, whose residuals
# are only mildly correlated.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from course_checks import gaps
from scipy import special
from statsmodels.tsa.api import VAR

import custom_steps as cs
import svm_zoo as sz

rng = np.random.default_rng(1)
residuals = VAR(sz.example_data()[["output", "rate", "stocks"]]).fit(1).resid
residuals /= residuals.std()
r = residuals.to_numpy()
omega = np.log((residuals**2).ewm(span=20).mean() + 0.1).to_numpy()
(T, n) = r.shape
prior_sd = 0.4

# %% [markdown]
# ## The conditional
#
# We observe $r_t$ and not $\varepsilon_t$, so the density has the Jacobian $|\det B_0|$ once for
# each period. Let $b$ be row $i$, and $x$ its entries off the diagonal, whose prior is $N(0, v I)$.
# A determinant is linear in any one row: $\det B_0 \propto c^\top b$, where $c$ is column $i$ of
# $B_0^{-1}$. Keeping only the factors that hold $b$,
#
# $$p(x \mid \text{the rest}) \propto |c^\top b|^T \exp\Big(-\tfrac12 b^\top G b - \frac{x^\top
# x}{2v}\Big), \qquad G = \sum_t e^{-\omega_{it}} r_t r_t^\top$$
#
# Without the first factor this is a regression, with precision $K = G_{xx} + I / v = L L^\top$ and
# mean $\bar x = -K^{-1} G_{xi}$. In a triangular $B_0$ the determinant is one, and we would be
# done.
#
# Write $x = \bar x + L^{-\top} z$, which makes the regression's part a standard normal in $z$. Then
# $c^\top b = \alpha + \beta^\top z$, with $\alpha = c_i + c_x^\top \bar x$ and $\beta = L^{-1}
# c_x$. The determinant sees only *one* direction of $z$, that of $\beta$. In every other, $z$ stays
# standard normal. Along that one, $w = (\alpha + \beta^\top z) / |\beta|$ has the log density
#
# $$f(w) = T \log |w| - \tfrac12 (w - \mu)^2, \qquad \mu = \alpha / |\beta|$$
#
# It has a hill on each side of zero, with tops at $(\mu \pm \sqrt{\mu^2 + 4T}) / 2$. Since $f'' <
# -1$, a normal curve of variance one that touches a top lies above that whole hill. So we can draw
# exactly by *rejection sampling* (von Neumann 1951): choose a curve by its height, draw from it,
# and keep the draw with the ratio of the hill to the curve.
#
# ## In NumPy


# %%
def draw_w(mu: float, T: int) -> float:
    tops = (mu + np.array([-1, 1]) * np.sqrt(mu**2 + 4 * T)) / 2
    heights = T * np.log(abs(tops)) - (tops - mu) ** 2 / 2
    while True:
        side = int(rng.uniform() < special.expit(heights[1] - heights[0]))
        w = tops[side] + rng.normal()
        hill = T * np.log(abs(w)) - (w - mu) ** 2 / 2
        curve = heights[side] - (w - tops[side]) ** 2 / 2
        if w * tops[side] > 0 and np.log(rng.uniform()) < hill - curve:
            return w


def draw_rows(B0: np.ndarray) -> np.ndarray:
    for i in range(n):
        x = np.arange(n) != i
        G = r.T * np.exp(-omega[:, i]) @ r
        c = np.linalg.inv(B0)[:, i]
        K = G[x][:, x] + np.eye(n - 1) / prior_sd**2
        L = np.linalg.cholesky(K)
        mean = -np.linalg.solve(K, G[x, i])
        beta = np.linalg.solve(L, c[x])
        z = rng.normal(size=n - 1)
        length = np.linalg.norm(beta)
        if length:  # zero while the other rows are those of the identity
            mu = (c[i] + c[x] @ mean) / length
            along = beta / length
            z += (draw_w(mu, T) - mu - along @ z) * along
        B0[i, x] = mean + np.linalg.solve(L.T, z)
    return B0


B0 = np.eye(n)
off_diagonal = ~np.eye(n, dtype=bool)
ours = np.array([draw_rows(B0)[off_diagonal] for _ in range(8200)])[200:]

# %% [markdown]
# ## Against the library
#
# `ImpactRows` is the library's step. When it is built, it checks its own target against the model's
# density, and refuses if they differ.

# %%
run = {"cores": 1, "random_seed": 1, "progressbar": False, "compute_convergence_checks": False}
with pm.Model():
    free = pm.Normal("free", 0, prior_sd, shape=n * (n - 1))
    impact = pt.eye(n)[np.nonzero(off_diagonal)].set(free)
    fit = pm.logp(pm.Normal.dist(0, np.exp(omega / 2)), r @ impact.T).sum()
    pm.Potential("likelihood", fit + T * pt.log(abs(pt.linalg.det(impact))))
    step = cs.ImpactRows(free, B0=impact, residual=r, omega=omega)
    library = pm.sample(4000, tune=200, chains=2, step=step, **run)
theirs = library["posterior"]["free"].to_numpy().reshape(-1, n * (n - 1))

differences = gaps(ours, theirs)
entries = [f"B0[{i}, {j}]" for i, j in np.argwhere(off_diagonal)]
columns = {"NumPy": ours.mean(axis=0), "library": theirs.mean(axis=0), "gap": differences}
pd.DataFrame(columns, entries).round(3)

# %% [markdown]
# The means agree, and their gaps, in Monte Carlo standard errors, look standard normal.
#
# ## Why NUTS struggles here
#
# The No-U-Turn Sampler (NUTS) of Hoffman and Gelman (2014) is PyMC's general method, and lesson 13
# describes it. Between the two hills $B_0$ is singular, and the density is zero. For a sampler that
# follows the gradient that is a wall of infinite height. Here is $w$ alone, with $T = 50$ and a
# $\mu$ that gives the right hill four fifths of the probability.

# %%
mu = 0.1
periods = 50
with pm.Model():
    w = pm.Normal("w", mu, 1)
    pm.Potential("determinant", periods * pt.log(abs(w)))
    starts = [{"w": start} for start in (-7.0, -6.0, 6.0, 7.0)]
    nuts = pm.sample(1000, tune=300, chains=4, step=pm.NUTS(), initvals=starts, **run)
stuck = nuts["posterior"]["w"].to_numpy()
exact = np.array([draw_w(mu, periods) for _ in range(4000)])

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3), sharey=True, layout="constrained")
grid = np.linspace(-10, 10, 400)
density = np.exp(periods * np.log(abs(grid)) - (grid - mu) ** 2 / 2)
left.hist(exact, 80, density=True, orientation="horizontal", alpha=0.4, label="by rejection")
left.hist(stuck.ravel(), 80, density=True, orientation="horizontal", histtype="step", label="NUTS")
left.plot(density / np.trapezoid(density, grid), grid, "k--", linewidth=0.8, label="the density")
left.set(ylabel="w", xlabel="density")
left.legend(loc="center right")
right.plot(stuck.T, linewidth=0.4)
right.set(xlabel="draw", title="Four chains of NUTS")
plt.show()
print(f"On the right hill: {(exact > 0).mean():.0%} by rejection, {(stuck > 0).mean():.0%} by NUTS")

# %% [markdown]
# The left panel shows the density with its two hills, which the rejection sampler matches. The
# right one follows the chains. Each chain of NUTS stays where it began, so its answer reflects the
# starts and not the posterior. In a long sample one hill usually holds nearly all the probability.
# The danger is then a chain that starts on the other: the exact draw leaves at once, and NUTS never
# does. Modes that differ in *several* rows at once are hard for both.
#
# ## Exercises
#
# 1. Derive the two tops, and show that the hills' probabilities are in a ratio of about $e^{2 \mu
#    \sqrt{T}}$ for a small $\mu$. Check that by quadrature.
# 2. What share of the proposals does the rejection step keep? Find its limit for $\mu = 0$ as $T$
#    grows.
# 3. Treat each row as a plain regression, leaving the determinant out. What goes wrong?
#
# ## References
#
# - Davidson, S. N., C. Hou and G. Koop (2025). Investigating economic uncertainty using stochastic
#   volatility in mean VARs: the importance of model size, order-invariance and classification.
#   *Journal of Business & Economic Statistics*.
# - Hoffman, M. D. and A. Gelman (2014). The No-U-Turn Sampler: adaptively setting path lengths in
#   Hamiltonian Monte Carlo. *Journal of Machine Learning Research* 15.
# - von Neumann, J. (1951). Various techniques used in connection with random digits. *National
#   Bureau of Standards Applied Mathematics Series* 12.
# - Waggoner, D. F. and T. Zha (2003). A Gibbs sampler for structural vector autoregressions.
#   *Journal of Economic Dynamics and Control* 28.

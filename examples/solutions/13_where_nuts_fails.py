# %% [markdown]
# # Solutions to lesson 13

# %%
import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pymc as pm

rng = np.random.default_rng(1)

# %% [markdown]
# ## 1. The longest stable step
#
# For $s = 1$ the gradient of the log density is $-x$, and the energy is $(x^2 + p^2) / 2$, where
# $p$ is the momentum.

# %%
figure, panel = plt.subplots(figsize=(6, 2.5), layout="constrained")
energies = {}
for size in 1.0, 1.9, 2.05:
    x = 1.0
    p = 0.5
    energies[size] = []
    for _ in range(30):
        p -= size / 2 * x
        x += size * p
        p -= size / 2 * x
        energies[size].append((x**2 + p**2) / 2)
    panel.semilogy(energies[size], label=f"step size {size}")
panel.set(xlabel="step", ylabel="energy")
panel.legend()
plt.show()

# %% [markdown]
# Below 2 the energy only oscillates. Just above, it grows exponentially, which is a divergence. So
# the narrowest direction of the posterior sets the step size for all the others.
#
# ## 2. The funnel in two forms


# %%
def effective_draws(is_centred: bool, observed: np.ndarray | None = None) -> float:
    with pm.Model():
        sigma = pm.LogNormal("sigma", -2, 0.8)
        if is_centred:
            u = pm.Normal("u", 0, sigma, shape=20)
        else:
            u = sigma * pm.Normal("z", 0, 1, shape=20)
        if observed is not None:
            pm.Normal("y", u, 0.005, observed=observed)
        quiet = {"progressbar": False, "compute_convergence_checks": False}
        result = pm.sample(1000, chains=2, cores=1, random_seed=1, step=pm.NUTS(), **quiet)
    return float(az.ess(result["posterior"]["sigma"].to_numpy()))


without_data = {form: effective_draws(form == "centred") for form in ("centred", "non-centred")}
print({form: round(x) for form, x in without_data.items()})

# %% [markdown]
# Without data the non-centred form is a set of independent normals, and NUTS has no trouble with
# it.
#
# ## 3. With precise data

# %%
observed = 0.15 * rng.normal(size=20)
with_data = {form: effective_draws(form == "centred", observed) for form in without_data}
print({form: round(x) for form, x in with_data.items()})

# %% [markdown]
# The ranking is reversed. The data fix each $u_t = \sigma z_t$, so now it is $\sigma$ and $z$ that
# lie on a ridge. A volatility path is in between: the data fix its slow movements, and say little
# of its fast ones. That is why `compare_with_nuts` centres it only partly.

"""The plain stochastic volatility model of Kim, Shephard and Chib (1998), on their data."""

import numpy as np
import pandas as pd
import pymc as pm
from scipy import stats

import custom_steps as cs

# The steps need a normal prior for φ. This one is wider than the paper's where the posterior lies.
PHI, MU, SIGMA2 = (0.9, 0.2), (0, 10), (2.5, 0.025)


def returns(folder):
    changes = 100 * np.diff(np.log(pd.read_csv(folder / "ksc" / "usxuk.csv")["USXUK"]))
    return changes - changes.mean()


def sample(y, draws, tune, seed):
    with pm.Model():
        mu = pm.Normal("mu", *MU, shape=1)
        phi = pm.TruncatedNormal("phi", *PHI, lower=-1, upper=1, shape=1, initval=[0.9])
        sigma2 = pm.InverseGamma("sigma2", *SIGMA2, shape=1)
        h = cs.StationaryAR1("h", mu, phi, sigma2, periods=len(y))
        pm.Normal("y", 0, np.exp(h / 2), observed=y[:, None])
        step = cs.MixtureVolatility(h, shocks=y[:, None], parameters=True)
        quiet = {"progressbar": False, "compute_convergence_checks": False}
        return pm.sample(draws, tune=tune, chains=2, cores=1, step=step, random_seed=seed, **quiet)


def weights(phi):
    """They turn draws under our prior for φ into draws under the paper's."""
    ratios = stats.beta.pdf((phi + 1) / 2, 20, 1.5) / stats.norm.pdf(phi, *PHI)
    return ratios / ratios.mean()

"""R-hat and effective sample size, element by element."""

import warnings

import arviz as az
import numpy as np
import xarray as xr

LEAST_DRAWS = 8


def rhat_and_ess(draws: xr.DataArray) -> xr.Dataset:
    """Rank-normalised split R-hat and bulk ESS (Vehtari et al. 2021), over ``chain`` and ``draw``.

    One chain is compared with itself, half against half. An element that is the same in every draw
    has R-hat 1, and one that each chain holds at a value of its own has an infinite R-hat.
    """
    draws = draws.transpose("chain", "draw", ...)
    template = draws.isel(chain=0, draw=0, drop=True)
    x = draws.to_numpy().reshape(*draws.shape[:2], -1).astype(float)
    rhat, ess = np.full((2, x.shape[2]), np.nan)
    if x.shape[1] >= LEAST_DRAWS:
        if len(x) == 1:
            x = x[:, x.shape[1] % 2 :].reshape(2, -1, x.shape[2])
        constant, moving = np.ptp(x, axis=(0, 1)) == 0, np.ptp(x, axis=1).any(axis=0)
        rhat, ess = np.where(constant, 1, np.inf), np.where(constant, x[..., 0].size, 1.0)
        if moving.any():
            dataset = xr.Dataset({"x": (("chain", "draw", "element"), x[..., moving])})
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                rhat[moving], ess[moving] = az.rhat(dataset)["x"], az.ess(dataset)["x"]
    measures = {"rhat": rhat, "ess": ess}
    return xr.Dataset(
        {k: template.copy(data=v.reshape(template.shape)) for k, v in measures.items()}
    )

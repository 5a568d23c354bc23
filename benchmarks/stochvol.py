"""Plain stochastic volatility beside R's stochvol: ``python -m benchmarks.stochvol``.

It needs ``Rscript`` with stochvol, such as conda-forge's ``r-stochvol``. Ours goes through plain
``pm.sample``. stochvol has our priors only in its general sampler, so its fast one is timed too,
under the nearest priors that it takes. One estimator gives every ESS.
"""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks.panels import data_folder
from svm_zoo.analysis.convergence import rhat_and_ess
from tests import plain_sv

TUNE = 1000
DRAWS = 10_000
PRIORS = {
    "the same priors": f"phi = sv_normal{plain_sv.PHI}, sigma2 = sv_inverse_gamma{plain_sv.SIGMA2}",
    "its fast sampler": "phi = sv_beta(20, 1.5), sigma2 = sv_gamma(0.5, 0.5 / 0.025)",
}
_SCRIPT = """
library(stochvol)
y <- scan("y.txt", quiet = TRUE)
priors <- specify_priors(mu = sv_normal{mu}, {priors})
set.seed(1)
for (chain in 0:1) {{
  run <- svsample(y, draws = {draws}, burnin = {tune}, priorspec = priors, quiet = TRUE)
  cat(run$runtime[1] + run$runtime[2], "")
  kept <- cbind(run$para[[1]][, c("phi", "sigma")], run$latent[[1]])
  writeBin(as.vector(t(kept)), paste0(chain, ".bin"))
}}
"""


def ours(y: np.ndarray) -> tuple[np.ndarray, float]:
    """(chain, draw, [φ, σ, the path]), and the CPU seconds, with the building of the model."""
    started = time.process_time()
    posterior = plain_sv.sample(y, DRAWS, TUNE, seed=1)["posterior"]
    seconds = time.process_time() - started
    parts = posterior["phi"], np.sqrt(posterior["sigma2"]), posterior["h"][..., 0]
    return np.concatenate(parts, axis=2), seconds


def theirs(y: np.ndarray, priors: str) -> tuple[np.ndarray, float]:
    script = _SCRIPT.format(mu=plain_sv.MU, priors=priors, draws=DRAWS, tune=TUNE)
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "y.txt"), y)
        seconds = subprocess.check_output(["Rscript", "-e", script], cwd=folder).split()
        chains = [np.fromfile(Path(folder, f"{chain}.bin")) for chain in range(2)]
    return np.reshape(chains, (2, DRAWS, -1)), sum(map(float, seconds))


def show(name: str, draws: np.ndarray, seconds: float) -> None:
    found = rhat_and_ess(xr.DataArray(draws, dims=("chain", "draw", "element")))
    phi, sigma, *path = found["ess"].to_numpy() / seconds
    print(
        f"{name}: {500 * seconds / (TUNE + DRAWS):.2f} ms a sweep; ESS a second of φ {phi:.0f}, "
        f"σ {sigma:.0f}, the path {np.median(path):.0f} (for 95%: {np.quantile(path, 0.05):.0f}); "
        f"R-hat {found['rhat'].max():.3f}; means {draws[..., :2].mean((0, 1)).round(4)}",
        flush=True,
    )


if __name__ == "__main__":
    y = plain_sv.returns(data_folder())
    started = time.perf_counter()
    plain_sv.sample(y, 2, 2, seed=1)
    print(f"compiling, apart: {time.perf_counter() - started:.0f} s")
    show("ours", *ours(y))
    for name, priors in PRIORS.items():
        show(f"stochvol, {name}", *theirs(y, priors))

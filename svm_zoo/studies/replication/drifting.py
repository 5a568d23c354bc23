"""Chan's model of US inflation."""

import pandas as pd

from svm_zoo import zoo
from svm_zoo.analysis.states import uncertainty
from svm_zoo.data.reading.sources import Files
from svm_zoo.plots.states import plot_uncertainty
from svm_zoo.studies.replication.readings import includes
from svm_zoo.studies.replication.verdicts import from_draws
from svm_zoo.studies.replication.workspace import Workspace

TITLE = zoo.drifting.CITATION
# The author's script leaves β y out of its update of μ and φ. The second figures are without that.
_ESTIMATES = {"mu": ("μ", 0.524, 0.386), "phi": ("φ", 0.962, 0.954), "sigma2": ("σ²", 0.082, 0.088)}
_OMEGA = {("alpha", "alpha"): 0.039, ("alpha", "tau"): 0.009, ("tau", "tau"): 0.117}


def table(files: Files) -> pd.DataFrame:
    """The author's file has no header and no dates."""
    return pd.read_csv(files("chan-inflation"), names=["inflation"])


def replicate(workspace: Workspace) -> None:
    data = table(Files(workspace.data, None))
    result = workspace.fit("inflation", zoo.drifting_svm(data), None)
    posterior = result["posterior"]
    for name, (symbol, published, corrected) in _ESTIMATES.items():
        claim = f"{symbol} = {published}, and {corrected} once corrected"
        workspace.record(from_draws(claim, includes(corrected, 3), posterior[name]))
    workspace.record(from_draws("β = 0.001", includes(0.001, 3), posterior["beta"]))
    for (row, column), published in _OMEGA.items():
        draws = posterior["Omega"].sel(drifting=row, other_drifting=column, drop=True)
        claim = f"Ω's entry for {row} and {column} is {published}"
        workspace.record(from_draws(claim, includes(published, 3), draws))
    volatility = uncertainty(result)
    caption = "The standard deviation of inflation's shocks, by the quarter's number."
    workspace.figure("volatility", caption, plot_uncertainty(volatility), ours=volatility)

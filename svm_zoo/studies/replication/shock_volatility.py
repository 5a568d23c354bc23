"""Mumtaz and Theodoridis: the volatility of shocks to US activity, in the US and the UK."""

import pandas as pd

from svm_zoo import zoo
from svm_zoo.analysis.decompositions import variance_decomposition
from svm_zoo.analysis.responses import impulse_responses
from svm_zoo.data.reading.publishers import read_gvar
from svm_zoo.data.reading.sources import Files
from svm_zoo.plots.responses import plot_impulse_responses
from svm_zoo.studies.replication.readings import includes
from svm_zoo.studies.replication.verdicts import from_draws
from svm_zoo.studies.replication.workspace import Workspace

TITLE = zoo.each_shock.CITATION
_SHOCK = "US GDP volatility"
_TWO_YEARS = 8
_RESPONSES = {"US GDP": -1.0, "US prices": 0.7, "UK GDP": -1.0, "UK prices": 0.7}
_SHARES = {"US GDP": {4: 3.9, 12: 11.8}, "US prices": {4: 8.5, 12: 21.6}}  # by quarters ahead


def table(files: Files) -> pd.DataFrame:
    """100 times the logs of GDP and of prices, and the short rate in per cent a year."""
    countries = {"US": "USA", "UK": "UNITED KINGDOM"}
    raw = read_gvar(files("gvar"), *countries.values())
    columns = {}
    for short, country in countries.items():
        columns[f"{short} GDP"] = 100 * raw[f"{country} y"]
        columns[f"{short} prices"] = 100 * raw[f"{country} Dp"].cumsum()
        columns[f"{short} rate"] = 400 * raw[f"{country} r"]
    return pd.DataFrame(columns).loc[:"2011Q3"]


def replicate(workspace: Workspace) -> None:
    data = table(Files(workspace.data, None))
    result = workspace.fit("US and UK", zoo.shock_volatility(data, foreign=list(data)[:3]), None)
    responses = impulse_responses(result, 20, shocks=[_SHOCK])
    caption = "Responses to one s.d. of the volatility of US GDP's shocks, in per cent."
    workspace.figure("responses", caption, plot_impulse_responses(responses), ours=responses)
    later = responses.sel(horizon=_TWO_YEARS, shock=_SHOCK, drop=True)
    for name, published in _RESPONSES.items():
        claim = f"The volatility of US activity moves {name} by {published}% after two years"
        workspace.record(from_draws(claim, includes(published), later.sel(variable=name)))
    shares = 100 * variance_decomposition(result, 11, shocks=[_SHOCK]).sel(shock=_SHOCK, drop=True)
    for name, by_quarters in _SHARES.items():
        for quarters, published in by_quarters.items():
            claim = f"Its share of the variance of {name} at {quarters} quarters is {published}%"
            draws = shares.sel(variable=name, horizon=quarters - 1)
            workspace.record(from_draws(claim, includes(published, 1), draws))

"""The course's US data, from the series that statsmodels and arch ship."""

import numpy as np
import pandas as pd
from arch.data import default, frenchdata
from statsmodels.datasets import macrodata

BLOCKS = {
    "macro": ["output", "consumption", "investment"],
    "financial": ["stocks", "value", "spread"],
}


def us_economy() -> pd.DataFrame:
    """Quarterly changes from 1959Q2 to 2009Q3, in per cent or percentage points.

    The national accounts and unemployment are FRED's, the returns Kenneth French's, and the yields
    Moody's.
    """
    levels = macrodata.load_pandas().data
    levels.index = pd.period_range("1959Q1", periods=len(levels), freq="Q")
    growth = 100 * np.log(levels[["realgdp", "realcons", "realinv"]]).diff()
    returns, yields = (
        table.groupby(table.index.to_period("Q")) for table in (frenchdata.load(), default.load())
    )
    series = {
        "output": growth["realgdp"],
        "consumption": growth["realcons"],
        "investment": growth["realinv"],
        "unemployment": levels["unemp"].diff(),
        "stocks": returns["Mkt-RF"].sum(),
        "value": returns["HML"].sum(),
        "spread": (yields["BAA"].mean() - yields["AAA"].mean()).diff(),
    }
    return pd.DataFrame(series).sort_index().dropna()


def us_markets() -> pd.DataFrame:
    """The market's excess return and the change in the spread, monthly from 1990 to 2009."""
    returns, yields = (table.to_period("M") for table in (frenchdata.load(), default.load()))
    series = {"stocks": returns["Mkt-RF"], "spread": (yields["BAA"] - yields["AAA"]).diff()}
    return pd.DataFrame(series).sort_index().loc["1990":"2009"]

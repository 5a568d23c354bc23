"""Real US series from the tables that statsmodels and arch install. None is copied here."""

from typing import Literal, get_args

import pandas as pd

from svm_zoo.data import checks
from svm_zoo.data.preparing.transformations import transform

Frequency = Literal["quarterly", "monthly"]

_ECONOMY = {
    "realgdp": "output",
    "realcons": "consumption",
    "realinv": "investment",
    "unemp": "unemployment",
    "cpi": "prices",
    "tbilrate": "rate",
}
_FACTORS = {"Mkt-RF": "stocks", "HML": "value"}
_RATES = "unemployment", "rate", "spread"


def example_data(frequency: Frequency = "quarterly") -> pd.DataFrame:
    """Real US series, ready to fit, with no download.

    The quarterly table runs from 1959Q2 to 2009Q3. It has the growth of real ``output``,
    ``consumption`` and ``investment`` and of consumer ``prices``, in per cent a quarter, and the
    changes in ``unemployment`` and in the Treasury bill ``rate``, in percentage points. These are
    public-domain data from FRED and the Bureau of Labor Statistics, as statsmodels ships them.

    It also has three financial series, which alone make up the ``"monthly"`` table of 1926 to 2018.
    ``stocks`` is the market's excess return and ``value`` that of value over growth stocks, from
    Kenneth French's library. ``spread`` is the change in the gap between Moody's Baa and Aaa
    yields. The package arch ships these, and they remain their publishers' property.

    The table remembers its transformations, so ``levels=True`` gives responses of the levels.
    """
    checks.known("frequency", frequency, get_args(Frequency))
    levels = _markets()
    if frequency == "quarterly":
        quarters = levels.groupby(levels.index.asfreq("Q"))
        markets = quarters.last().assign(spread=quarters["spread"].mean())
        levels = _economy().join(markets)
    rates = [name for name in levels if name in _RATES]
    logged = [name for name in levels if name not in _RATES]
    codes = dict.fromkeys(rates, "difference") | dict.fromkeys(logged, "log difference")
    scale = dict.fromkeys(logged, 100)
    return transform(levels, codes, scale=scale, units=dict.fromkeys(rates, "% points"))


def _economy() -> pd.DataFrame:
    from statsmodels.datasets import macrodata

    table = macrodata.load_pandas().data[list(_ECONOMY)].rename(columns=_ECONOMY)
    return table.set_axis(pd.period_range("1959Q1", periods=len(table), freq="Q"))


def _markets() -> pd.DataFrame:
    """By month: what a dollar has grown to in each portfolio, and the spread."""
    from arch.data import default, frenchdata

    returns = frenchdata.load()[list(_FACTORS)].rename(columns=_FACTORS).to_period("M")
    yields = default.load().to_period("M")
    growth = (1 + returns.rename_axis(None) / 100).cumprod()
    return growth.assign(spread=yields["BAA"] - yields["AAA"])

"""What FRED's and Kenneth French's codes stand for, and the NBER's dates of US recessions."""

from collections.abc import Hashable, Iterable, Sequence

import pandas as pd

# The series that papers show first, in that order.
_HEADLINES = {
    "GDPC1": "Real GDP",
    "INDPRO": "Industrial production",
    "PAYEMS": "Employment",
    "UNRATE": "Unemployment rate",
    "DPCERA3M086SBEA": "Real consumption",
    "PCECC96": "Real consumption",
    "GPDIC1": "Real investment",
    "AMDMNOx": "Orders for durable goods",
    "HOUST": "Housing starts",
    "CES0600000008": "Hourly earnings",
    "PCEPI": "PCE prices",
    "GDPCTPI": "GDP prices",
    "FEDFUNDS": "Federal funds rate",
    "S&P 500": "S&P 500",
    "BAA_GS10": "Baa less 10-year yield",
    "Mkt-RF": "Excess market return",
}
_RATES = {
    "CUMFNS": "Capacity utilisation",
    "TB3MS": "3-month bill rate",
    "TB6MS": "6-month bill rate",
    "GS1": "1-year yield",
    "GS5": "5-year yield",
    "GS10": "10-year yield",
    "GS10_TB3MS": "10-year less 3-month rate",
    "TB3SMFFM": "3-month less funds rate",
    "TB6SMFFM": "6-month less funds rate",
    "T1YFFM": "1-year less funds rate",
    "T5YFFM": "5-year less funds rate",
    "T10YFFM": "10-year less funds rate",
    "AAAFFM": "Aaa less funds rate",
    "BAAFFM": "Baa less funds rate",
    "SMB": "Size factor",
    "HML": "Value factor",
    "R15_R11": "Small value less small growth",
    "Cnsmr": "Consumer stocks",
    "Manuf": "Manufacturing stocks",
    "HiTec": "Technology stocks",
    "Hlth": "Health stocks",
}
_OTHERS = {
    "W875RX1": "Real income less transfers",
    "CMRMTSPLx": "Real business sales",
    "RETAILx": "Retail sales",
    "NAPMNOI": "ISM new orders",
    "IPMANSICS": "Manufacturing production",
    "HWIURATIO": "Vacancies to unemployed",
    "CLAIMSx": "Initial claims",
    "CE16OV": "Civilian employment",
    "MANEMP": "Manufacturing employment",
    "CES0600000007": "Weekly hours",
    "HOANBS": "Hours worked",
    "COMPRNFB": "Real hourly compensation",
    "BUSINVx": "Business inventories",
    "UMCSENTx": "Consumer sentiment",
    "CPIAUCSL": "Consumer prices",
    "WPSFD49207": "Producer prices",
    "PPICMM": "Metals prices",
    "OILPRICEx": "Oil price",
    "M1SL": "M1",
    "M2SL": "M2",
    "M1REAL": "Real M1",
    "M2REAL": "Real M2",
    "BOGMBASE": "Monetary base",
    "BUSLOANS": "Business loans",
    "REALLN": "Real estate loans",
    "NONREVSL": "Nonrevolving credit",
    "DTCTHFNM": "Consumer loans and leases",
    "EXSZUSx": "Swiss francs per dollar",
    "EXJPUSx": "Yen per dollar",
    "EXUSUKx": "Dollars per pound",
    "EXCAUSx": "Canadian per US dollar",
    "VIXCLSx": "VIX",
}
# Elsewhere these mean other things: RPI is a price index in Britain.
_AMBIGUOUS = {
    "RPI": "Real personal income",
    "PERMIT": "Building permits",
    "HOUSE": "House prices",
    "CONSUMER": "Consumer loans",
    "AAA": "Aaa yield",
    "BAA": "Baa yield",
    "Mom": "Momentum factor",
    "Other": "Other stocks",
}
_ENOUGH_COMPANY = 3

HEADLINES = list(_HEADLINES)
_ACTIVITY = HEADLINES[: HEADLINES.index("HOUST") + 1]
IN_PER_CENT = {*_RATES, "UNRATE", "FEDFUNDS", "BAA_GS10", "Mkt-RF"}

_PEAKS_AND_TROUGHS = """
1926-10 1927-11  1929-08 1933-03  1937-05 1938-06  1945-02 1945-10  1948-11 1949-10  1953-07 1954-05
1957-08 1958-04  1960-04 1961-02  1969-12 1970-11  1973-11 1975-03  1980-01 1980-07  1981-07 1982-11
1990-07 1991-03  2001-03 2001-11  2007-12 2009-06  2020-02 2020-04
"""


def lead(variables: Sequence[Hashable]) -> Hashable:
    """The series to quote: a known measure of activity, and else the first."""
    return next((x for x in _ACTIVITY if x in variables), variables[0])


def long_names(columns: Iterable[Hashable]) -> dict[Hashable, str]:
    """For those of these columns whose codes are known."""
    columns = list(columns)
    known = _HEADLINES | _RATES | _OTHERS
    if sum(name in known for name in columns) >= _ENOUGH_COMPANY:
        known |= _AMBIGUOUS
    return {name: known[str(name)] for name in columns if name in known}


def nber_recessions() -> pd.Series:
    """By month from 1926 to 2020: 1 from the month after a peak to the trough, as in FRED."""
    turns = pd.PeriodIndex(_PEAKS_AND_TROUGHS.split(), freq="M")
    months = pd.period_range("1926-01", "2020-12", freq="M")
    return pd.Series(turns.searchsorted(months) % 2, months)

"""The papers' panels, rebuilt from their publishers' files. docs/data.md lists the series."""

import re
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from svm_zoo.data import checks
from svm_zoo.data.calendar import between
from svm_zoo.data.preparing.transformations import transform
from svm_zoo.data.reading.grids import FilePath
from svm_zoo.data.reading.publishers import read_fred, read_french, read_gvar, read_shiller
from svm_zoo.data.reading.sources import Files
from svm_zoo.data.reading.tables import read_table

_MACRO = {
    **{"PAYEMS": 5, "INDPRO": 5, "CUMFNS": 2, "HWIURATIO": 2, "UNRATE": 2, "RPI": 5},
    **{"CES0600000007": 1, "HOUST": 4, "PERMIT": 4, "DPCERA3M086SBEA": 5, "CMRMTSPLx": 5},
    **{"RETAILx": 5, "AMDMNOx": 5, "CES0600000008": 6, "WPSFD49207": 6, "PPICMM": 6, "PCEPI": 6},
}
_UNCLASSIFIED = {
    **{"FEDFUNDS": 2, "S&P 500": 5, "BAA_GS10": 1, "M1SL": 6, "M2SL": 6, "BOGMBASE": 6},
    **{"BUSLOANS": 6, "NONREVSL": 6, "DTCTHFNM": 6, "HOUSE": 5, "T1YFFM": 1, "AAAFFM": 1},
    **{"TB3SMFFM": 1, "EXSZUSx": 5, "EXUSUKx": 5, "EXCAUSx": 5},
}
# What the 2025 paper is reported to have in place of four of those, with the same codes.
_REPORTED = {"M1SL": "M1REAL", "M2SL": "M2REAL", "DTCTHFNM": "CONSUMER", "T1YFFM": "GS10_TB3MS"}
_RETURNS = ["Mkt-RF", "SMB", "HML", "Mom", "R15_R11", "Cnsmr", "Manuf", "HiTec", "Hlth", "Other"]
_CODES = _MACRO | _UNCLASSIFIED | dict.fromkeys([*_RETURNS, "NAPMNOI"], 1)
_CODES |= {new: _CODES[old] for old, new in _REPORTED.items()}
_SUCCESSORS = {"PPIFGS": "WPSFD49207", "AMBSL": "BOGMBASE", "VXOCLSx": "VIXCLSx"}


class PaperPanel(NamedTuple):
    """A transformed table, and its columns' roles as ``svmvar`` takes them."""

    data: pd.DataFrame
    blocks: dict[str, list[str]]
    unclassified: list[str]


class _PanelRecipe(NamedTuple):
    build: Callable[[Files, str], PaperPanel]
    start: str
    end: str
    vintage: str = ""


def load_panel(
    name: str,
    folder: FilePath | None = None,
    *,
    vintage: str | None = None,
    start: Any = None,
    end: Any = None,
    addresses: Mapping[str, str] | None = None,
    refresh: bool = False,
) -> PaperPanel:
    """Rebuild a paper's panel from the raw files: its ``data``, ``blocks`` and ``unclassified``.

    Parameters
    ----------
    name
        ``"us43"``, ``"us43-paper"``, ``"us30"``, ``"us30-ism"``, ``"us-quarterly"``,
        ``"us-monthly"``, ``"usa-australia"``, ``"usa-canada"`` or ``"usa-new-zealand"``.
        ``"us43"`` is reconstructed from the text of Davidson, Hou and Koop (2025).
        ``"us43-paper"`` follows a second-hand copy of their list, which changes four series. In
        both, retail sales stand in for the ISM index.
    folder
        Holds the files; by default ``SVM_ZOO_DATA`` names it. Missing ones are downloaded, and
        cached elsewhere.
    vintage
        Of FRED-MD, such as ``"2026-01"`` or ``"current"``. The sample then runs as far as all the
        series reach.
    start, end
        Other dates than the paper's. Series that stop before ``end`` have missing values.
    addresses
        Where to download some sources from, in place of the addresses that we know.
    refresh
        Downloads again the files that are cached. The folder's own files are used as they are.
    """
    checks.known("panel", name, _PANELS)
    recipe = _PANELS[name]
    if vintage is not None and not recipe.vintage:
        raise ValueError(f"The panel {name!r} does not use FRED-MD. Leave out `vintage`.")
    if vintage is not None and not re.fullmatch(r"\d{4}-\d\d|current", str(vintage)):
        raise ValueError(f"vintage must be a month, written like '2026-01', not {vintage!r}.")
    checks.known("refresh", refresh, (True, False))
    files = Files(folder, addresses, refresh)
    panel = recipe.build(files, vintage or recipe.vintage)
    files.tell_of_cached()
    if end is None and vintage in (None, recipe.vintage):
        end = recipe.end
    elif end is None:
        reach = panel.data.apply(pd.Series.last_valid_index)
        end = reach.min()
        warnings.warn(
            f"The panel ends at {end}, with {checks.listed(list(reach.index[reach == end]))}. Give "
            "a later `end` to go on with missing values.",
            stacklevel=2,
        )
    return panel._replace(data=between(panel.data, start or recipe.start, end))


def _fred_md(files: Files, vintage: str) -> pd.DataFrame:
    raw = read_fred(files("fred-md", vintage), transform=False)
    return raw.rename(columns={old: new for old, new in _SUCCESSORS.items() if new not in raw})


def _transformed(raw: pd.DataFrame, codes: Mapping[Any, int]) -> pd.DataFrame:
    lacking = [name for name in codes if name not in raw]
    if lacking:
        raise ValueError(f"These files lack {checks.listed(lacking)}. Use another vintage.")
    return transform(raw[list(codes)], codes)


def _us(
    files: Files, vintage: str, *, large: bool, activity: str = "RETAILx", reported: bool = False
) -> PaperPanel:
    raw = _fred_md(files, vintage).copy()
    returns = [read_french(files(name)) for name in ("factors", "momentum", "industries")]
    small = read_french(files("portfolios"))
    raw = raw.join(returns).assign(
        BAA_GS10=raw["BAA"] - raw["GS10"], R15_R11=small["SMALL HiBM"] - small["SMALL LoBM"]
    )
    macro = [activity if x == "RETAILx" else x for x in _MACRO]
    financial = list(_RETURNS)
    unclassified = list(_UNCLASSIFIED) if large else []
    if large:
        raw["HOUSE"] = read_shiller(files("shiller"))["real_house_price"]
    else:
        macro = [*macro, "FEDFUNDS"]
        financial = ["S&P 500", "BAA_GS10", *financial]
    if reported:
        raw["M1REAL"] = raw["M1SL"] / raw["CPIAUCSL"]
        raw["GS10_TB3MS"] = raw["GS10"] - raw["TB3MS"]
        raw["CONSUMER"] = read_fred(files("consumer-loans"), transform=False).iloc[:, 0]
        unclassified = [_REPORTED.get(name, name) for name in unclassified]
    data = _transformed(raw, {name: _CODES[name] for name in (*macro, *unclassified, *financial)})
    return PaperPanel(data, {"macro": macro, "financial": financial}, unclassified)


def _with_indexes(
    files: Files, raw: pd.DataFrame, codes: dict[str, int], *, more: tuple[str, ...] = ()
) -> PaperPanel:
    """Growth is in per cent. The indexes are at a horizon of one month, averaged over a quarter."""
    indexes = {}
    for block in "macro", "financial":
        index = read_table(files(f"{block}-uncertainty")).iloc[:, 0]
        indexes[f"JLN {block}"] = index.groupby(index.index.asfreq(raw.index.freq)).mean()
    data = _transformed(raw.copy().assign(**indexes), codes | dict.fromkeys(indexes, 1))
    data[[name for name, code in codes.items() if code == 5]] *= 100
    return PaperPanel(data, {"economy": [name for name in codes if name not in more]}, [])


def _quarterly(files: Files, _: str) -> PaperPanel:
    growing = dict.fromkeys(["GDPC1", "PCECC96", "GPDIC1", "HOANBS", "COMPRNFB", "GDPCTPI"], 5)
    raw = read_fred(files("fred-qd"), transform=False)
    return _with_indexes(files, raw, growing | {"FEDFUNDS": 2})


def _monthly(files: Files, vintage: str) -> PaperPanel:
    real = ["PAYEMS", "INDPRO", "CES0600000007", "DPCERA3M086SBEA", "AMDMNOx"]
    codes = dict.fromkeys([*real, "CES0600000008", "PCEPI"], 5)
    codes |= {"FEDFUNDS": 2, "S&P 500": 5, "VIXCLSx": 4}
    panel = _with_indexes(files, _fred_md(files, vintage), codes, more=("VIXCLSx",))
    panel.data["S&P 500"] /= 100
    return panel


def _countries(files: Files, _: str, *, small: str) -> PaperPanel:
    """Annualised growth, inflation and the short rate, in per cent."""
    series = {"y": ("growth", 2), "Dp": ("inflation", 1), "r": ("rate", 1)}
    raw = read_gvar(files("gvar"), "USA", small)
    blocks = {}
    codes: dict[str, int] = {}
    for country in "USA", small:
        raw = raw.rename(columns={f"{country} {k}": f"{country} {x[0]}" for k, x in series.items()})
        own = {f"{country} {name}": code for name, code in series.values()}
        codes |= own
        blocks[country] = list(own)
    return PaperPanel(_transformed(400 * raw, codes), blocks, [])


_PANELS = {
    "us43": _PanelRecipe(partial(_us, large=True), "1960-01", "2021-10", "2022-01"),
    "us43-paper": _PanelRecipe(
        partial(_us, large=True, reported=True), "1960-01", "2021-10", "2022-01"
    ),
    "us30": _PanelRecipe(partial(_us, large=False), "1960-01", "2021-10", "2022-01"),
    "us30-ism": _PanelRecipe(
        partial(_us, large=False, activity="NAPMNOI"), "1985-01", "2014-06", "2015-01"
    ),
    "us-quarterly": _PanelRecipe(_quarterly, "1960Q3", "2017Q2"),
    "us-monthly": _PanelRecipe(_monthly, "1962-07", "2016-11", "2022-01"),
    **{
        f"usa-{country.lower().replace(' ', '-')}": _PanelRecipe(
            partial(_countries, small=country), "1979Q3", "2016Q4"
        )
        for country in ("AUSTRALIA", "CANADA", "NEW ZEALAND")
    },
}

"""The papers' panels, from the files in the folder SVM_ZOO_DATA."""

import os
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import svm_zoo as sz

OUTPUT = Path(__file__).parent / "output"


def data_folder() -> Path:
    if "SVM_ZOO_DATA" not in os.environ:
        sys.exit("Set SVM_ZOO_DATA to the folder that holds us43.csv (see docs/performance.md).")
    return Path(os.environ["SVM_ZOO_DATA"])


def table() -> pd.DataFrame:
    return sz.read_table(data_folder() / "us43.csv")


def us43(**settings: Any) -> Any:
    data = table()
    names = list(data.columns)
    blocks = {"macro": names[:17], "financial": names[33:]}
    return sz.svmvar(data, blocks, unclassified=names[17:33], **settings)


def us30(**settings: Any) -> Any:
    return sz.svmvar(table(), us30_blocks(), **settings)


def us30_blocks() -> dict[str, list[str]]:
    names = list(table().columns)
    return {"macro": names[:18], "financial": names[18:20] + names[33:]}


def fred(path: str, period: str) -> pd.DataFrame:
    """A FRED-MD or FRED-QD file, untransformed."""
    raw = pd.read_csv(data_folder() / path, index_col=0)
    raw = raw[raw.index.astype(str).str.contains("/")]
    return raw.set_axis(pd.to_datetime(raw.index).to_period(period))


def published_index(block: str) -> pd.Series:
    """Jurado, Ludvigson, Ma and Ng's index at a horizon of one month."""
    path = data_folder() / "uncertainty" / f"{block.title()}UncertaintyToCirculate.xlsx"
    sheet = pd.read_excel(path, engine="calamine", index_col=0)
    return sheet.iloc[:, 0].set_axis(pd.to_datetime(sheet.index).to_period("M"))


def us_quarterly() -> pd.DataFrame:
    """The seven series of the paper on endogenous uncertainty, and the macro index."""
    raw, index = fred("fred-qd/FRED-QD.csv", "Q"), published_index("macro")
    growth = 100 * np.log(raw[["GDPC1", "PCECC96", "GPDIC1", "HOANBS", "COMPRNFB", "GDPCTPI"]])
    data = growth.assign(FEDFUNDS=raw["FEDFUNDS"]).diff()
    return data.assign(JLN=index.groupby(index.index.asfreq("Q")).mean())["1960Q3":"2017Q2"]


def us_monthly() -> pd.DataFrame:
    """Its nine monthly series, with durable goods orders for the ISM index, and the log VIX."""
    raw = fred("fred-md/2022-01.csv", "M")
    real = ["PAYEMS", "INDPRO", "CES0600000007", "DPCERA3M086SBEA", "AMDMNOx"]
    names = [*real, "CES0600000008", "PCEPI"]
    levels = (100 * np.log(raw[names])).assign(FEDFUNDS=raw["FEDFUNDS"], SP=np.log(raw["S&P 500"]))
    return levels.diff().assign(VIX=np.log(raw["VIXCLSx"]))["1962-07":"2016-11"]


def countries(*names: str) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """Annualised growth, inflation and the short rate in per cent, from the GVAR database."""
    path, parts = next((data_folder() / "gvar").glob("*.xls")), {}
    for name in names:
        sheet = pd.read_excel(path, sheet_name=name, engine="calamine")
        series = {"growth": sheet["y"].diff(), "inflation": sheet["Dp"], "rate": sheet["r"]}
        parts[name] = 400 * pd.DataFrame(series).add_prefix(f"{name} ")
    data = pd.concat(parts.values(), axis=1)
    data.index = pd.period_range("1979Q2", periods=len(data), freq="Q")
    return data["1979Q3":"2016Q4"], {name: list(part) for name, part in parts.items()}

"""The papers' panels, from the files in the folder SVM_ZOO_DATA."""

import os
import sys
from pathlib import Path
from typing import Any

import pandas as pd

import svm_zoo as sz

OUTPUT = Path(__file__).parent / "output"


def data_folder() -> Path:
    if "SVM_ZOO_DATA" not in os.environ:
        sys.exit("Set SVM_ZOO_DATA to the folder that holds us43.csv (see docs/data.md).")
    return Path(os.environ["SVM_ZOO_DATA"])


def table() -> pd.DataFrame:
    return sz.read_table(data_folder() / "us43.csv")


def us43(start: str | None = None, order: Any = slice(None), **settings: Any) -> Any:
    """OI-TVC-43 as printed, with its columns in this ``order``."""
    data, blocks, unclassified = sz.load_panel("us43-paper", data_folder(), start=start)
    return sz.zoo.oi_tvc(data.iloc[:, order], blocks, unclassified, **settings)


def us30(**settings: Any) -> Any:
    return sz.zoo.oi(table(), us30_blocks(), **settings)


def us30_blocks() -> dict[str, list[str]]:
    names = list(table().columns)
    return {"macro": names[:18], "financial": names[18:20] + names[33:]}


def published_index(block: str) -> pd.Series:
    """Jurado, Ludvigson, Ma and Ng's index at a horizon of one month."""
    path = data_folder() / "uncertainty" / f"{block.title()}UncertaintyToCirculate.xlsx"
    return sz.read_table(path).iloc[:, 0]

"""The transformations that `svm-zoo study` guesses, against FRED-MD's and FRED-QD's own codes."""

import os
from collections import Counter
from pathlib import Path

import pandas as pd
from python_calamine import CalamineWorkbook

import svm_zoo as sz
from svm_zoo.data.preparing.guesses import guess
from svm_zoo.data.preparing.transformations import NAMES, is_logged, order, origins

DATA = Path(os.environ["SVM_ZOO_DATA"])
CODES = {name: code for code, name in NAMES.items()}


def against_codes(file: str, start: str) -> dict[str, float]:
    coded = sz.read_fred(DATA / file)
    raw = sz.read_fred(DATA / file, transform=False)
    published = origins(coded, coded).codes
    pairs = [(CODES[guess(raw[x][start:])], code) for x, code in zip(raw, published, strict=True)]
    tests = {
        "the same code": lambda a, b: a == b,
        "or one difference more or less of a log": lambda a, b: a == b or min(a, b) >= 5,
        "differenced, or not": lambda a, b: bool(order(a)) == bool(order(b)),
        "logged, or not": lambda a, b: is_logged(a) == is_logged(b),
    }
    return {name: sum(test(*x) for x in pairs) / len(pairs) for name, test in tests.items()}


if __name__ == "__main__":
    files = "fred-md/2026-01-MD.csv", "fred-qd/FRED-QD.csv"
    shares = {(file, x): against_codes(file, x) for file in files for x in ("1959", "2000", "2015")}
    print(pd.DataFrame(shares).T.round(2).to_string())
    book = next((DATA / "gvar").glob("Country*"))
    countries = [sz.read_table(book, sheet=x) for x in CalamineWorkbook.from_path(book).sheet_names]
    for name in "y", "Dp", "r", "lr":
        print(name, Counter(guess(x[name]) for x in countries if name in x))

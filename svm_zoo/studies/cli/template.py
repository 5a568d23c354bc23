"""``svm-zoo study``: a commented study file for a table."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from svm_zoo.data import checks
from svm_zoo.data.files import write_whole
from svm_zoo.data.preparing.guesses import guess
from svm_zoo.data.preparing.panel import refuse_repeated_names
from svm_zoo.data.preparing.unfit import is_constant
from svm_zoo.data.reading.publishers import has_fred_codes, read_fred
from svm_zoo.data.reading.tables import read_table
from svm_zoo.parts.lags import default_lags
from svm_zoo.studies.cli.sources import relative

_MOST_LISTED = 12  # a wider table's other columns start as comments

_TEMPLATE = """\
# Edit the blocks below, then run: svm-zoo fit {study} --out run
# Paths are relative to this file.

[[files]]  # repeat this section to join more files on their dates
{file}
# aggregate = "mean"  # or "sum", "first" or "last", where the sample's frequency is lower

[sample]  # the table runs from {first} to {last}
# start = {first}
# end = {last}
# frequency = "quarterly"  # by default the lowest of the files'

# "level", "difference", "second difference", "log", "log difference", "second log difference" or
# "growth difference". {advice}
[transformations]
{transformations}

[series]  # a factor, the unit that it gives, and whether the file holds logs already
# rate = {{ scale = 400, unit = "% a year" }}
# gdp = {{ is_log = true }}

# Each block has one measure of uncertainty. Split the columns into, say, macro and financial.
[blocks]
all = [
{columns}
]

[model]  # any argument of svm_zoo.svmvar
# variant = "ccm"  # `svm-zoo models` lists them
# unclassified = []  # columns whose block the data decide; this needs two blocks
# block_exogenous = "foreign"  # a block that nothing outside it moves
# order = []  # of the variables, for impact = "triangular"
# shocks = "outliers"  # such as those of spring 2020; or "student"
# aggregates = {{ gdp = "growth" }}  # a quarterly series, with frequency = "monthly" under [sample]
# lags = {lags}  # the default at this frequency

[priors]  # any field of svm_zoo.Priors
# in_mean_variance = 0.1  # by default 0.02 for each lag; the estimated effects depend on it

[sampling]  # with no lengths set here, the run goes on until the chains agree
seed = 1
# chains = 4
# tune = 1000
# draws = 500
# thin = 5
# until_rhat = 1.02

[identification]  # in place of the order of the blocks: any argument of svm_zoo.identify
# signs = {{ financial = {{ stocks = "-" }} }}
# events = {{ financial = {{ "1987-10" = 2 }} }}  # a shock of at least 2 s.d. then
# instrument = {{ financial = "a column" }}

[report]
horizon = 36
percent = true  # show logged series in per cent
initial = true  # show what uncertainty at the start of the sample explains
# order = []  # of the blocks' shocks; `shocks` picks those to show
# rise = 0.1  # shocks that each raise their own uncertainty by 10%, and not by one s.d.
# bands = [0.68, 0.9]
# title = "Uncertainty and its effects"
# levels = false  # show the series as they are modelled, and not their levels
# uncertainty_check = false  # skip the second fit, which checks that h is a volatility
# recessions = "NBER"  # or a file of dates, and a column of 0 and 1
# growth_at_risk = {{ variable = "gdp", horizon = 4 }}
# names = {{ gdp = "Real GDP" }}  # and likewise units

# [alternatives."fewer lags"]  # fitted too, and shown beside the baseline
# model = {{ lags = {fewer} }}
"""


def write_study(table: Path, out: Path, options: dict[str, Any]) -> None:
    if out.exists():
        raise FileExistsError(f"{out} exists. Name another file with --out.")
    coded = has_fred_codes(table, options.get("sheet"), options.get("encoding"))
    if coded:
        options = {key: x for key, x in options.items() if key == "sheet"}
    data = read_fred(table, sheet=options.get("sheet")) if coded else read_table(table, **options)
    data = data.select_dtypes("number")
    refuse_repeated_names(data)
    faults = {name: _fault(column) for name, column in data.items()}
    faults = {name: fault for name, fault in faults.items() if fault}
    for fault in dict.fromkeys(faults.values()):
        names = checks.listed([name for name, x in faults.items() if x == fault])
        print(f"Left out, with {fault}: {names}.")
    data = data.drop(columns=list(faults))
    if data.empty:
        raise ValueError(f"{table} has no column of numbers that vary. Name another file.")
    file = {"path": relative(table, out.parent), **({"reader": "fred"} if coded else {}), **options}
    codes = {} if coded else {name: guess(column) for name, column in data.items()}
    dated = isinstance(data.index, pd.PeriodIndex)
    first, last = (_toml(str(x) if dated else int(x)) for x in data.index[[0, -1]])
    lags = default_lags(data, min(data.shape[1], _MOST_LISTED))
    text = _TEMPLATE.format(
        study=out.name,
        file="\n".join(f"{key} = {_toml(value)}" for key, value in file.items()),
        first=first,
        last=last,
        advice="The file's own codes are applied already."
        if coded
        else "These are guesses from the values alone: check each.",
        transformations="\n".join(f"{_toml(k)} = {_toml(code)}" for k, code in codes.items()),
        columns="\n".join(
            f"    {'# ' if i >= _MOST_LISTED else ''}{_toml(name)},"
            for i, name in enumerate(data.columns)
        )
        + "".join(f"\n    # {_toml(name)} is left out: it has {x}" for name, x in faults.items()),
        lags=lags,
        fewer=lags // 2,
    )
    write_whole({out: text.encode()})


def _fault(column: pd.Series) -> str:
    if column.isna().all():
        return "no values"
    return "one value throughout" if is_constant(column) else ""


def _toml(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)

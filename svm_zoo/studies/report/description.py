"""The data, equations and priors of a result, in words and tables."""

import json

import numpy as np
import pandas as pd

from svm_zoo.analysis.draws import Draws
from svm_zoo.analysis.units import of_values
from svm_zoo.data import calendar
from svm_zoo.data.preparing.transformations import NAMES
from svm_zoo.model.now import OUTSIDE
from svm_zoo.model.printing import expression, printed
from svm_zoo.model.record import read_settings


def data_table(draws: Draws) -> pd.DataFrame:
    names, center, scale = draws.data_columns()
    observed = [draws.spread_y, *([draws.observed("h")] if draws.has_observed_h else [])]
    values = pd.DataFrame(np.hstack(observed) * scale + center)
    roles = [draws.blocks[k] if k >= 0 else "unclassified" for k in draws.fixed_block]
    for i, rule in draws.aggregated.items():
        roles[i] = f"{roles[i]}; months behind their quarters' {rule}"
    if draws.has_observed_h:
        roles.append("the index of uncertainty")
    described = values.agg(["mean", "std", "min", "max"]).T
    table = pd.DataFrame({"variable": names, "block": roles})
    if "transformation" in draws.constants:
        codes = draws.constant("transformation", "variable")
        each = of_values(draws, "y", levels=False)
        table["transformation"] = pd.Series([NAMES.get(x, "not known") for x in codes])
        table["unit"] = pd.Series(list(map(str, each.values())))
    return table.fillna("").join(described)


def recursive(draws: Draws) -> str:
    """The order of a triangular B0, or nothing."""
    if not any(part.depends_on_order for part in draws.parts):
        return ""
    order = np.argsort(~draws.abroad[draws.fixed_block], kind="stable")
    return ", ".join(map(str, draws.variables[order]))


def sources(draws: Draws) -> pd.DataFrame:
    files = json.loads(draws.posterior.attrs.get("sources", "[]"))
    return pd.DataFrame(files).rename(columns={"sha256": "SHA-256"})


def making(draws: Draws) -> dict[str, str]:
    """What the result records of how it was sampled."""
    attrs = draws.posterior.attrs
    words = {"seed": "seed", "tuning_steps": "burn-in", "thin": "thinning"}
    found = {name: str(attrs[key]) for key, name in words.items() if key in attrs}
    return found | dict(json.loads(attrs.get("versions", "{}")))


def sample(draws: Draws) -> str:
    first, last = map(calendar.written, draws.time[[0, -1]])
    before = draws.sizes.get("initial_time", 0)
    span = f"{len(draws.time)} periods, from {first} to {last}, after {before} initial rows."
    missing = int(np.isnan(draws.y).sum())
    return f"{span} Missing values, sampled as unknowns: {missing}." if missing else span


def equations(draws: Draws) -> list[str]:
    lines = printed(draws.statement, list(map(str, draws.labels(OUTSIDE))))
    if any("s(t)" in line for line in lines):
        lines.append("s(t) holds each variable's block")
    return lines


def prior_table(draws: Draws) -> pd.DataFrame:
    numbers = settings(draws, priors=True)
    own = draws.statement.priors
    for name in "initial_mean", "initial_covariance":
        first = getattr(draws.statement.frame, name)
        numbers[name] = "0" if first is None else expression(draws.statement, first)
    drawn = [str(name) for name in draws.posterior if name not in own]
    rows = {
        name: words
        for part in draws.parts
        for name, words in part.priors_in_words(numbers).items()
        if any(x == name or x.startswith(f"{name}_") for x in drawn)
    }
    if numbers["families"] != "none":
        rows["in place of the normal"] = numbers["families"]
    return pd.DataFrame({"parameter": list(rows | own), "prior": list((rows | own).values())})


def settings(draws: Draws, *, priors: bool) -> dict[str, str]:
    labels = draws.constants["setting"].to_numpy()[draws.constants["is_prior"].to_numpy() == priors]
    return read_settings(labels)

"""Equations and models as HTML, which needs no renderer of mathematics."""

import html
import re
from types import MethodType

import pandas as pd
from pymc.printing import str_for_dist

from custom_steps.glue.graph import Model
from svm_zoo.model.joint import is_stated, statement_of
from svm_zoo.model.now import OUTSIDE
from svm_zoo.model.printing import printed

_TYPESET = {
    r"Σ\[l=(\d+)\.\.(\d+)\]": r"∑<sub>l=\1…\2</sub>",
    r"(?<=\S)\((t|l|t−\w+)\)": r"<sub>\1</sub>",
    r"\^(\d+)\b(?!\.)": r"<sup>\1</sup>",
    r"\bB0\b": "B<sub>0</sub>",
    r"Σ_h": "Σ<sub>h</sub>",
}


def typeset(line: str) -> str:
    """One of the ``printed`` lines. Users' names in it stay text."""
    line = html.escape(line)
    for pattern, tags in _TYPESET.items():
        line = re.sub(pattern, tags, line)
    return line


def as_html(words: str, *tables: pd.DataFrame) -> str:
    """For a notebook: a paragraph for each line, and then the tables."""
    parts = [f"<p>{html.escape(line)}</p>" for line in words.splitlines()]
    parts += [
        table.to_html(na_rep="", float_format="{:.4g}".format, border=0, justify="left")
        for table in tables
        if len(table)
    ]
    return _left_alone("\n".join(parts))


def show_equations_in_notebooks(model: Model) -> None:
    model._repr_html_ = MethodType(_model_as_html, model)


def _model_as_html(model: Model) -> str:
    lines = printed(statement_of(model), list(map(str, model.coords.get(OUTSIDE, ()))))
    equations = "".join(f"<div>{typeset(line)}</div>" for line in lines)
    rows = {
        x.name: (
            ", ".join(filter(None, model.named_vars_to_dims.get(x.name, ()))),
            "the equations"
            if is_stated(x)
            else str_for_dist(x, include_params=x.tag.__dict__.get("customised", False)),
        )
        for x in model.basic_RVs
    }
    table = pd.DataFrame(rows, ["dims", "distribution"]).T
    table["distribution"] = table["distribution"].str.replace(r"^.*? ~ ", "", regex=True)
    style = "font-family: serif; font-size: 1.1em; line-height: 1.7; margin-bottom: 0.7em"
    return _left_alone(f'<div style="{style}">{equations}</div>') + as_html("", table)


def _left_alone(markup: str) -> str:
    """Or MathJax would read what stands between two dollar signs."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{markup}</div>'

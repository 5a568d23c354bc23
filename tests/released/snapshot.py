"""What users' programs can depend on, described as plain data.

Each ``VERSION.json`` is this description of a release, and never changes. To add one, run
``python -m tests.released.snapshot tests/released/VERSION.json`` in a checkout of it.
"""

import contextlib
import dataclasses
import enum
import inspect
import json
import sys
import tempfile
import typing
from functools import partial
from pathlib import Path
from unittest import mock

import pandas as pd
import typer.main
import xarray as xr

import custom_steps
import svm_zoo as sz
from svm_zoo.data import checks
from svm_zoo.model.results import group
from svm_zoo.studies import cli
from svm_zoo.studies.cli.study import Study
from tests import small

MODULES = sz, sz.zoo, custom_steps
GROUPS = "posterior", "sample_stats", "observed_data", "constant_data"
SHORT = {"draws": 8, "tune": 4, "chains": 2, "seed": 1, "cores": 1, "progressbar": False}


def names():
    """Each module's names, and the members of public classes and of those that are returned."""
    found = {module.__name__: sorted(module.__all__) for module in MODULES}
    for name, value in _public().items():
        if inspect.isclass(value):
            found[name] = _members(value)
        elif inspect.isfunction(value):
            returned = inspect.signature(value).return_annotation
            if inspect.isclass(returned) and _is_ours(returned):
                found[f"{name}()"] = _members(returned)
    return found


def arguments():
    found = {}
    for name, value in _public().items():
        if inspect.isfunction(value):
            found[name] = parameters(value)
        elif inspect.isclass(value):
            if hasattr(value, "_fields"):
                found[name] = parameters(value)
            elif _is_ours(value.__init__):
                found[name] = parameters(value.__init__)
            for member in _members(value)["members"]:
                if inspect.isroutine(method := getattr(value, member, None)) and _is_ours(method):
                    found[f"{name}.{member}"] = parameters(method)
    return found


def parameters(function):
    found = {}
    given = (x for x in inspect.signature(function).parameters.values() if x.name != "self")
    for position, x in enumerate(given):
        name = {x.VAR_POSITIONAL: "*", x.VAR_KEYWORD: "**"}.get(x.kind, x.name)
        entry = found[name] = {}
        if x.kind <= x.VAR_POSITIONAL:
            entry["position"] = position
        if x.kind is x.POSITIONAL_ONLY:
            entry["named"] = False
        if x.default is not x.empty:
            entry["default"] = _default(x.default)
        elif name == x.name:
            entry["required"] = True
        if choices := _choices(x.annotation):
            entry["choices"] = choices
    return found


def commands():
    found = {}
    for name, command in typer.main.get_command(cli.app).commands.items():
        found[name], position = {}, 0
        kinds = typing.get_type_hints(inspect.unwrap(command.callback))
        for x in command.params:
            entry = {"required": True} if x.required else {"default": str(x.default)}
            if isinstance(kind := kinds[x.name], enum.EnumType):
                entry["choices"] = [choice.value for choice in kind]
            if x.param_type_name == "argument":
                found[name][f"argument {position}"] = entry
                position += 1
            else:
                entry["takes"] = "nothing" if x.is_flag else "values" if x.multiple else "a value"
                found[name] |= dict.fromkeys([*x.opts, *x.secondary_opts], entry)
    return found


def study_keys():
    """The keys that each section is checked against. The studies name no data, so each stops."""
    studies = {"panel": '[panel]\nname = "none"'}
    for reader in "table", "fred", "french", "shiller", "gvar":
        studies[reader] = f'[[files]]\nreader = "{reader}"'
    studies["report"] = '[[files]]\npath = "table.csv"\n[blocks]\nall = ["output"]'
    studies["variant"] = '[model]\nvariant = "endogenous"'
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        small.table().to_csv(Path(folder, "table.csv"))
        for case, text in studies.items():
            (path := Path(folder, "study.toml")).write_text(text)
            with (
                mock.patch.object(checks, "known_names", wraps=checks.known_names) as check,
                contextlib.suppress(ValueError),
            ):
                Study(path).model()
            for what, _, keys in (call.args[:3] for call in check.call_args_list):
                if what == "section" or what.startswith("key in"):
                    name = what.removeprefix("key in ").removesuffix(":")
                    if name == "[files]":
                        name += " table" if case == "report" else f" {case}"
                    found[name] = sorted({*found.get(name, ()), *keys})
    return found


def variables():
    """What every variant puts in a result's groups. This compiles nothing."""
    found = {}
    for variant, build in small.EVERY.items():
        model = build(small.table())
        groups = {
            "posterior": [*model.free_RVs, *model.deterministics],
            "observed_data": model.observed_RVs,
            "constant_data": model.data_vars,
        }
        dims = model.named_vars_to_dims
        found[variant] = {
            name: sorted(f"{x.name}({', '.join(map(str, dims.get(x.name, ())))})" for x in held)
            for name, held in groups.items()
        }
    return found


def results():
    """A fit under the basic steps, since extra moves come and go, and each analysis of it."""
    data = sz.transform(small.table(), {"returns": 5})
    model = small.with_holes(small.model, data)
    step = sz.steps(model, method="armh")
    result = sz.fit(model, step=step, **SHORT)
    responses = sz.impulse_responses(result, 2)
    found = {f"fit: {name}": group(result, name) for name in GROUPS}
    for name in (
        *("uncertainty", "classification", "uncertainty_shocks", "volatility", "nowcast"),
        *("common_volatility_share", "check_identification", "check_normality", "diagnose"),
        *("explosive_draws", "historical_decomposition"),
    ):
        found[name] = getattr(sz, name)(result)
    for of in "y", "h":
        calls = {
            "impulse_responses": partial(sz.impulse_responses, result, 2),
            "variance_decomposition": partial(sz.variance_decomposition, result, 2),
            "historical_decomposition": partial(sz.historical_decomposition, result, draws=True),
            "generalised_responses": partial(sz.generalised_responses, result, 2, seed=1),
            "forecast": partial(sz.forecast, result, 2, seed=1),
        }
        found |= {f"{name} of {of}": call(of=of) for name, call in calls.items()}
    found |= {
        "forecast with conditions": sz.forecast(result, 2, seed=1, conditions={"output": [0.0]}),
        "forecast in levels": sz.forecast(result, 2, seed=1, levels=True),
        "impulse_responses in levels": sz.impulse_responses(result, 2, levels=True),
        "response_difference": sz.response_difference(responses, responses),
        "steps": {"assignments": step.assignments[0]._asdict()},
        "bayes_factor": sz.bayes_factor(model, result),
        "simulate_economy": sz.simulate_economy(block_size=1, periods=20, seed=1),
    }
    return labels(found)


def refits():
    """The functions that fit by themselves, with all the keywords that they share."""
    data = small.table()
    build = partial(sz.svmvar, blocks={"all": ["output"]}, lags=1, idiosyncratic="constant")
    options = SHORT | {"thin": 1, "executor": None, "store": None}
    backtest = sz.backtest(build, data, data.index[-2], **options)
    plain = sz.zoo.homoskedastic_var(data, variables=["output"], lags=1)
    comparison = sz.compare_with_nuts(plain, **SHORT)
    found = {
        "backtest": backtest,
        "forecast_scores": sz.forecast_scores(backtest),
        "forecast_scores with a benchmark": sz.forecast_scores(backtest, backtest),
        "marginal_likelihood": sz.marginal_likelihood(build, data, data.index[-1], **options),
        "prior_sensitivity": sz.prior_sensitivity(build, data, [0.05], 2, **options),
        "compare_with_nuts": dataclasses.replace(
            comparison, results=dict.fromkeys(comparison.results)
        ),
    }
    return labels(found)


def labels(value):
    """Names, dims in their order, and the labels that are words. No numbers."""
    if isinstance(value, xr.DataArray | xr.Dataset):
        found = {"coords": {str(name): _words(x) for name, x in value.coords.items()}}
        if isinstance(value, xr.Dataset):
            found["variables"] = {str(name): ", ".join(x.dims) for name, x in value.items()}
        else:
            found |= {"dims": ", ".join(value.dims)} | ({"name": value.name} if value.name else {})
        return found | {"attrs": sorted(value.attrs)}
    if isinstance(value, pd.DataFrame):
        index = [name for name in value.index.names if name]
        return {"columns": _words(value.columns), "rows": _words(value.index), "index": index}
    if dataclasses.is_dataclass(value):
        value = vars(value)
    return {name: labels(x) for name, x in value.items()} if isinstance(value, dict) else {}


def _words(index):
    """A setting's label is ``name = value``, and only the name counts."""
    return [str(x).split(" = ")[0] for x in index.to_numpy().ravel() if isinstance(x, str)]


def _public():
    return {f"{x.__name__}.{name}": getattr(x, name) for x in MODULES for name in x.__all__}


def _is_ours(value):
    return getattr(value, "__module__", "").split(".")[0] in ("svm_zoo", "custom_steps")


def _members(cls):
    """Without those that PyMC supplies, which differ between its versions."""
    held = {name for base in filter(_is_ours, cls.__mro__) for name in vars(base)} - {"rv_type"}
    held |= set(getattr(cls, "__dataclass_fields__", ()))
    found = {"members": sorted(name for name in held if not name.startswith("_"))}
    if issubclass(cls, Exception):
        found["caught as"] = [base.__name__ for base in cls.__mro__]
    if hasattr(cls, "_fields"):
        found["unpacks as"] = ", ".join(cls._fields)
    return found


def _default(value):
    """The defaults of ``Priors`` are pinned one by one, as its own arguments."""
    return "Priors()" if isinstance(value, sz.Priors) and value == sz.Priors() else repr(value)


def _choices(annotation):
    parts = typing.get_args(annotation)
    if typing.get_origin(annotation) is typing.Literal:
        return list(parts)
    return [choice for part in parts for choice in _choices(part)]


PARTS = {
    x.__name__: x for x in (names, arguments, commands, study_keys, variables, results, refits)
}


def losses(released, today, place):
    """What is gone or different. A dict or a list may grow, but not by anything required."""
    if isinstance(released, dict) and isinstance(today, dict):
        for key, value in released.items():
            if key in today:
                yield from losses(value, today[key], f"{place} / {key}")
            elif key not in ("required", "named"):
                yield f"{place} / {key} is gone"
        for key in today.keys() - released.keys():
            if key == "required" or (isinstance(today[key], dict) and today[key].get("required")):
                yield f"{place} / {key} is new, and must be given"
            elif key == "named":
                yield f"{place} can no longer be given by name"
    elif isinstance(released, list) and isinstance(today, list):
        yield from (f"{place} / {x} is gone" for x in released if x not in today)
    elif released != today:
        yield f"{place}: {released!r} is now {today!r}"


def written(snapshot):
    """JSON with a line for each entry of each part."""
    parts = []
    for part, entries in snapshot.items():
        lines = ",\n".join(f"  {json.dumps(name)}: {json.dumps(x)}" for name, x in entries.items())
        parts.append(f" {json.dumps(part)}: {{\n{lines}\n }}")
    return "{\n" + ",\n".join(parts) + "\n}\n"


if __name__ == "__main__":
    text = written({name: describe() for name, describe in PARTS.items()})
    with open(sys.argv[1], "x") as file:
        file.write(text)

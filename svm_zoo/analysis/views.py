"""Results as ArviZ takes them."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from svm_zoo.analysis.draws import Draws
from svm_zoo.analysis.labels import SAMPLE
from svm_zoo.analysis.verdicts import CONVERGED, has_converged
from svm_zoo.data import checks
from svm_zoo.model.results import Result, container, drawn_group, group, group_names

# ArviZ 1 keeps the name `variable` for itself.
_OURS = "variable"
_THEIRS = "series"
_BOOKKEEPING = "constant_data"


def to_arviz(result: Result) -> Result:
    """A view of a result that ArviZ's tables and plots take. No draws are copied.

    The dim ``variable`` is called ``series`` in it, and ``constant_data`` is left out. Give the
    result itself, and not the view, to this library's functions.
    """
    group(result, drawn_group(result))
    groups = {name: group(result, name) for name in group_names(result) if name != _BOOKKEEPING}
    if any({_OURS, _THEIRS} <= {*x.dims, *x.variables} for x in groups.values()):
        raise ValueError(f"The view needs the name {_THEIRS!r}. Rename your own in the model.")
    return container(
        {name: x.rename({_OURS: _THEIRS}) if _OURS in x.coords else x for name, x in groups.items()}
    )


def summary(
    result: Result,
    var_names: str | Sequence[str] | None = None,
    *,
    coords: Mapping[str, Any] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """ArviZ's table of means, intervals, ESS and R-hat, on the model's scale.

    By default it has the parameters. It leaves out the paths along ``time``, what never moves, and
    each ``<name>_free``, whose entries are in ``<name>``. ``coords`` selects labels, as in
    ``{"variable": ["output"]}``, and the other options are those of ``arviz.summary``.
    """
    import arviz  # which takes seconds

    name = options.pop("group", None) or drawn_group(result)
    draws = group(to_arviz(result), name)
    if var_names is None:
        var_names = [str(x) for x in draws if _is_parameter(draws, str(x))]
    elif not options.get("filter_vars"):
        plain = [str(x).removeprefix("~") for x in checks.names(var_names)]
        checks.known_names("variable of the model:", plain, list(draws))
    chosen = {_THEIRS if dim == _OURS else dim: x for dim, x in (coords or {}).items()}
    checks.known_names("dim in coords:", list(chosen), [_OURS, *draws.dims])
    draws = draws.sel({dim: [x] if isinstance(x, str) else x for dim, x in chosen.items()})
    draws = draws.expand_dims([dim for dim in SAMPLE if dim not in draws.dims] or {})
    if "time" in draws.dims and draws["time"].dtype.kind == "M":
        draws = draws.assign_coords(time=draws.get_index("time").astype(str))
    with np.errstate(invalid="ignore", divide="ignore"):  # a fixed entry has no R-hat
        table = arviz.summary(container({"posterior": draws}), var_names=var_names, **options)
    with suppress(ValueError):  # a model of the user's own has no diagnosis
        table.attrs[CONVERGED] = int(has_converged(Draws(result)))
    return table if table.attrs.get(CONVERGED, True) else table.assign(**{CONVERGED: False})


def _is_parameter(draws: xr.Dataset, name: str) -> bool:
    values = draws[name]
    whole = name.removesuffix("_free")
    if "time" in values.dims or (whole != name and whole in draws):
        return False
    return bool((values != values.isel(dict.fromkeys(SAMPLE, 0), missing_dims="ignore")).any())

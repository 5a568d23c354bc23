"""The library's parts, a file for each. A file has all that is its part's own:

- ``add``, which makes its variables in the current model, with their priors and starting values;
- ``part``, its terms and its paths' futures, from those variables or from a result's;
- ``DIMS`` of those variables, and ``PRIORS``, their lines in the report;
- any ``UNITS``: how each follows a rescaling of the data, by factors along variable and regressor.
"""

from collections.abc import Callable, Mapping

import pytensor.tensor as pt

from custom_steps.glue.graph import Tensor
from custom_steps.kernels import Array
from svm_zoo.model.now import Now
from svm_zoo.model.parts import (
    classification,
    common_volatility,
    idiosyncratic_volatility,
    impact,
    mean,
    tails,
)
from svm_zoo.model.statement import Frame, Kind, Part, Statement, state
from svm_zoo.model.variables import USED

# In the order of the sampler's variables.
PARTS = mean, impact, common_volatility, idiosyncratic_volatility, tails, classification
_WHOLE_NUMBERS = "s", tails.SIZES


def library_parts(v: Callable[..., Tensor], has: Mapping[str, bool]) -> list[Part]:
    """``v`` gives a variable by its name, and ``has`` says which of them the model has."""
    return [each.part(v, has) for each in PARTS]


def library_statement(
    has: Mapping[str, bool],
    fixed_block: Array,
    K: int,
    shape: Callable[[str, tuple[str, ...]], tuple[int, ...] | None],
) -> Statement:
    """The library's equations with no model. ``shape`` takes a variable's name and its dims."""
    known = {name: dims for each in PARTS for name, dims in each.DIMS.items()}
    named: dict[str, Tensor] = {}
    dims: dict[str, tuple[str, ...]] = {}

    def v(name: str, *given: str) -> Tensor:
        if name == "fixed_block":
            return fixed_block
        own, name = given or known[name], name + USED * has.get(name + USED, False)
        if name not in named and (size := shape(name, own)) is not None and 0 not in size:
            named[name], dims[name] = (
                pt.tensor(name, shape=size, dtype="int64" if name in _WHOLE_NUMBERS else "float64"),
                own,
            )
        return named.get(name)

    kind: Kind = "observed" if has["observed"] else "latent" if has["h"] else "none"
    h_before = v("h_initial", "initial_time", "block") if has["observed"] else None
    rows = Part(frame=Frame(y_before=v("y_initial", "initial_time", "variable"), h_before=h_before))
    found = state(
        Now(len(fixed_block), K),
        [rows, *library_parts(v, has)],
        named,
        structural=has["structural"],
        kind=kind,
    )
    found.dims = dims
    return found

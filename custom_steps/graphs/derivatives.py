"""A model's log density and its gradient as a function of a few variables, from its graph."""

import math
from collections.abc import Collection, Sequence

import pytensor
import pytensor.tensor as pt
from pytensor.gradient import NullTypeGradError

from custom_steps.glue.gaussians import time_axis
from custom_steps.glue.graph import Model, Tensor, UnsupportedModelError, require_free
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference
from custom_steps.graphs.batching import Batch
from custom_steps.graphs.program import Bound, bind
from custom_steps.graphs.stabilising import stabilised
from custom_steps.graphs.structure import depends
from custom_steps.kernels.paths.differences import Differenced, reach_of
from custom_steps.kernels.paths.gauss_newton import STEP, GaussNewton
from custom_steps.kernels.paths.linear_paths import trials


def reached_density(
    variables: Sequence[Tensor], model: Model, left_out: Collection[Tensor] = ()
) -> Tensor:
    """The sum of the factors that these variables reach, but for those left out."""
    values = [model.rvs_to_values[x] for x in variables]
    terms = [x for factor, x in reference(model).densities.items() if factor not in left_out]
    return sum((x.sum() for x in terms if depends([x], values)), pt.constant(0.0, dtype="float64"))


def gradients(density: Tensor, inputs: Sequence[Tensor]) -> list[Tensor]:
    try:
        found = pytensor.grad(density, list(inputs), disconnected_inputs="ignore")
    except (NullTypeGradError, NotImplementedError) as error:
        raise UnsupportedModelError(f"its density has no gradient ({error})") from error
    # A NaN would reject every trajectory that met it, and cut its region off. Any force is exact.
    return [pt.switch(pt.isnan(x), 0, x) for x in found]


def with_gradients(density: Tensor, inputs: Sequence[Tensor], *others: Tensor) -> Bound:
    """From the inputs' values to the density, and its gradient in each but the ``others``."""
    (density,) = stabilised([density], [*inputs, *others])
    return bind([density, *gradients(density, inputs)], [*inputs, *others])


def as_row(variables: Sequence[Tensor], model: Model) -> tuple[Tensor, dict[Tensor, Tensor]]:
    """One input (1, entries) for them all, and each value variable as its piece of that."""
    values = [model.rvs_to_values[x] for x in variables]
    arrays = [reference(model).point[value.name] for value in values]
    sizes = [x.size for x in arrays]
    row = pt.tensor(shape=(1, sum(sizes)))
    pieces = {}
    for i, (value, array) in enumerate(zip(values, arrays, strict=True)):
        first = sum(sizes[:i])
        pieces[value] = row[0, first : first + array.size].reshape(array.shape)
    return row, pieces


def as_table(path: Tensor, model: Model) -> tuple[Tensor, Tensor]:
    """An input (periods, all the path's other entries), and that in the path's own shape."""
    require_free(path, model)
    if not path.ndim or path.dtype != "float64" or model.rvs_to_transforms.get(path) is not None:
        raise UnsupportedModelError(f"{path.name} is not a path of unbounded real numbers")
    shape = reference(model).shape(path)
    periods = shape[time_axis(path, model) or 0]
    table = pt.tensor(shape=(periods, math.prod(shape) // periods))
    return table, _in_its_shape(table, path, model)


def _in_its_shape(tables: Tensor, path: Tensor, model: Model) -> Tensor:
    """They may have a leading axis."""
    leading = tables.type.shape[:-2]
    axis = time_axis(path, model) or 0
    shape = list(reference(model).shape(path))
    shape[0], shape[axis] = shape[axis], shape[0]
    arranged = tables if path.ndim == 2 else tables.reshape((*leading, *shape))
    return arranged.swapaxes(len(leading), len(leading) + axis)


def at_trials(columns: Tensor, path: Tensor, table: Tensor, reach: int, model: Model) -> Tensor:
    """(trials, T, any): the columns with the path at the table, and a step along each trial."""
    periods, width = table.type.shape
    tried = table + STEP * trials(periods, width, reach, 0)[0]
    batch = Batch({model.rvs_to_values[path]: _in_its_shape(tried, path, model)})
    return batch(model.replace_rvs_by_values([columns])[0])


def path_density(path: Tensor, model: Model, left_out: Collection[Tensor] = ()) -> Differenced:
    """Of the path as (periods, all its other entries)."""
    table, shaped = as_table(path, model)
    truth = reference(model)
    value = model.rvs_to_values[path]
    density = Batch({value: shaped})(reached_density([path], model, left_out))
    found = Differenced(with_gradients(density, [table]), table.type.shape[1], 0)
    generic = truth.point[value.name].swapaxes(0, time_axis(path, model) or 0)
    reach = reach_of(Reader(model, found)(truth.point), generic.reshape(table.type.shape))
    return found._replace(reach=reach)


def with_residuals(
    density: Differenced, path: Tensor, residuals: Tensor, model: Model
) -> GaussNewton:
    """For residuals (T, any) whose rows read no later period."""
    table, _ = as_table(path, model)
    tried = at_trials(residuals, path, table, density.reach, model)
    return GaussNewton(density, bind([tried], [table]))

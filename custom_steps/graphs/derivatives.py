"""A model's log density and its gradient as a function of a few variables, from its graph."""

from collections.abc import Collection, Sequence

import pytensor
import pytensor.tensor as pt
from pytensor.gradient import NullTypeGradError

from custom_steps.glue.graph import Model, Tensor, UnsupportedModelError, require_free
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference
from custom_steps.graphs.batching import Batch
from custom_steps.graphs.program import Bound, bind
from custom_steps.graphs.stabilising import stabilised
from custom_steps.graphs.structure import depends
from custom_steps.kernels.paths.differences import Differenced, reach_of


def reached_density(
    variables: Sequence[Tensor], model: Model, left_out: Collection[Tensor] = ()
) -> Tensor:
    """The sum of the factors that these untransformed variables reach, but for those left out."""
    values = [model.rvs_to_values[x] for x in variables]
    factors = [x for x in reference(model).factors if x not in left_out]
    terms = model.logp(factors, sum=False) if factors else []
    return sum((x.sum() for x in terms if depends([x], values)), pt.constant(0.0, dtype="float64"))


def with_gradients(density: Tensor, inputs: Sequence[Tensor], *others: Tensor) -> Bound:
    """From the inputs' values to the density, and its gradient in each but the ``others``."""
    (density,) = stabilised([density], [*inputs, *others])
    try:
        gradients = pytensor.grad(density, list(inputs), disconnected_inputs="ignore")
    except (NullTypeGradError, NotImplementedError) as error:
        raise UnsupportedModelError(f"its density has no gradient ({error})") from error
    # A NaN would reject every trajectory that met it, and cut its region off. Any force is exact.
    gradients = [pt.switch(pt.isnan(x), 0, x) for x in gradients]
    return bind([density, *gradients], [*inputs, *others])


def time_axis(path: Tensor, model: Model) -> int:
    dims = list(model.named_vars_to_dims.get(path.name) or ())
    return dims.index("time") if "time" in dims else 0


def path_density(path: Tensor, model: Model, left_out: Collection[Tensor] = ()) -> Differenced:
    """Of the path as (periods, all its other entries)."""
    require_free(path, model)
    if not path.ndim or path.dtype != "float64" or model.rvs_to_transforms.get(path) is not None:
        raise UnsupportedModelError(f"{path.name} is not a path of unbounded real numbers")
    truth = reference(model)
    value = model.rvs_to_values[path]
    axis = time_axis(path, model)
    generic = truth.point[value.name].swapaxes(0, axis)
    table = pt.tensor(shape=generic.reshape(len(generic), -1).shape)
    shaped = (table if path.ndim == 2 else table.reshape(generic.shape)).swapaxes(0, axis)
    density = Batch({value: shaped})(reached_density([path], model, left_out))
    found = Differenced(with_gradients(density, [table]), table.type.shape[1], 0)
    reach = reach_of(Reader(model, found)(truth.point), generic.reshape(table.type.shape))
    return found._replace(reach=reach)

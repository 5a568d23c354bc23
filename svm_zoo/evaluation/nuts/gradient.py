"""A model's log density and its gradient, compiled by PyTensor."""

import threading
import warnings

import numpy as np
import pymc as pm
import pytensor
from pymc.pytensorf import join_nonshared_inputs
from pytensor.graph.rewriting.utils import rewrite_graph

from custom_steps.glue.graph import Model
from custom_steps.glue.reference import reference
from custom_steps.kernels import Array

# nutpie's chains are threads, and a compiled function has one place for its arguments.
_TURN = threading.Lock()


class Gradient:
    """From the value variables, flattened together, to ``model.logp`` and its gradient."""

    def __init__(self, model: Model) -> None:
        point = reference(model).point
        (logp,), vector = join_nonshared_inputs(point, [model.logp()], model.value_vars)
        # Without "ShapeOpt", as in PyMC's own recipe, PyMC 5 takes many minutes over this.
        logp = rewrite_graph(logp, include=("ShapeOpt", "useless", "canonicalize", "stabilize"))
        with warnings.catch_warnings():
            # Of the recursions in ``operations``, which call kernels that are compiled already.
            warnings.filterwarnings("ignore", "Numba will use object mode")
            self._function = pm.compile([vector], [logp, pytensor.grad(logp, vector)])
        self._function.trust_input = True

    def __call__(self, x: Array) -> tuple[float, Array]:
        with _TURN, np.errstate(all="ignore"):  # a diverging trajectory overflows
            try:
                value, gradient = self._function(x)
            except np.linalg.LinAlgError:
                return -np.inf, np.zeros_like(x)
        return (float(value) if np.isfinite(value) else -np.inf), gradient

"""Predictive draws from our distributions are made in Python, whatever PyTensor's backend.

Their ``draw`` is Python in any case. Numba would spend half a minute compiling the graph around it,
in every process, and warn of each distribution that it cannot see into.
"""

import warnings
from functools import cache
from typing import Any

import pytensor
from pytensor.compile import get_mode, optdb
from pytensor.graph.basic import Apply
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.op import Op
from pytensor.graph.replace import clone_replace
from pytensor.graph.rewriting.basic import GraphRewriter

from custom_steps.glue.graph import Tensor


class InPython(Op):
    """A whole graph as one operation."""

    def __init__(self, inputs: list[Tensor], outputs: list[Tensor]) -> None:
        own = [x.type() for x in inputs]
        self.types = [x.type for x in outputs]
        self.function = pytensor.function(
            own,
            clone_replace(outputs, dict(zip(inputs, own, strict=True))),
            mode=get_mode("FAST_COMPILE").including("local_check_parameter_to_ninf_switch"),
            on_unused_input="ignore",
        )

    def make_node(self, *inputs: Tensor) -> Apply:
        return Apply(self, inputs, [kind() for kind in self.types])

    def perform(self, node: Apply, inputs: list[Any], storage: list[list[Any]]) -> None:
        for cell, value in zip(storage, self.function(*inputs), strict=True):
            cell[0] = value


class _DrawInPython(GraphRewriter):
    def __init__(self, kind: type) -> None:
        self.kind = kind

    def apply(self, graph: FunctionGraph) -> None:
        outputs = list(dict.fromkeys(x for x in graph.outputs if x.owner))
        # A function that draws returns its generators' new states. A log density returns none.
        if any(isinstance(x.owner.op, self.kind) and x.index == 0 for x in outputs):
            _teach_numba()
            node = InPython(graph.inputs, outputs).make_node(*graph.inputs)
            graph.replace_all(list(zip(outputs, node.outputs, strict=True)), reason="in Python")


def draw_in_python(kind: type) -> None:
    """For any function that draws from this kind of random variable."""
    optdb.register("svm_zoo_draw_in_python", _DrawInPython(kind), "numba", position=-1)


@cache
def _teach_numba() -> None:
    from pytensor.link.numba.dispatch import basic  # which takes a second

    @basic.numba_funcify.register(InPython)
    def call(op: InPython, node: Apply, **options: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Numba will use object mode")
            return basic.generate_fallback_impl(op, node, **options)

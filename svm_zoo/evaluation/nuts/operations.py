"""Two recursions as PyTensor operations. With ``scan``, NUTS would compile and run far slower."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op

from custom_steps.glue.graph import Tensor
from custom_steps.kernels import Array
from custom_steps.kernels.numerics.compiling import compiled, shaped
from custom_steps.kernels.states import markov


class _Operation(Op):
    __props__ = ()

    def L_op(self, *arguments: Any) -> list[Tensor]:  # PyTensor 2's name
        return self.pullback(*arguments)

    def pullback(self, inputs: Any, outputs: Any, gradients: Any) -> list[Tensor]:
        raise NotImplementedError


class Autoregression(_Operation):
    """h_t = x_t + Σ_l Φ_l h_{t−l} from zeros, for x (T, K) and Φ (lags, K, K)."""

    def make_node(self, x: Tensor, Phi: Tensor) -> Apply:
        x, Phi = (pt.as_tensor(each).astype("float64") for each in (x, Phi))
        return Apply(self, [x, Phi], [x.type()])

    def perform(self, node: Apply, inputs: Sequence[Array], storage: Any) -> None:
        storage[0][0] = _autoregression(*map(shaped, inputs))

    def pullback(self, inputs: Any, outputs: Any, gradients: Any) -> list[Tensor]:
        _, Phi = inputs
        (h,) = outputs
        pull = self(gradients[0][::-1], Phi.mT)[::-1]
        return [pull, pt.stack([pull[k:].T @ h[:-k] for k in range(1, Phi.type.shape[0] + 1)])]


class SummedChains(_Operation):
    """The log likelihood of ``HiddenChains`` with their states summed out, and its gradients."""

    def make_node(self, log_likelihood: Tensor, P: Tensor) -> Apply:
        inputs = [pt.as_tensor(x).astype("float64") for x in (log_likelihood, P)]
        return Apply(self, inputs, [pt.dscalar(), *(x.type() for x in inputs)])

    def perform(self, node: Apply, inputs: Sequence[Array], storage: Any) -> None:
        totals, storage[1][0], storage[2][0] = markov.smooth(*map(shaped, inputs))
        storage[0][0] = np.asarray(totals.sum())

    def pullback(self, inputs: Any, outputs: Any, gradients: Any) -> list[Tensor]:
        return [gradients[0] * slopes for slopes in outputs[1:]]


@compiled
def _autoregression(x: Array, Phi: Array) -> Array:
    T, K = x.shape
    h = x.copy()
    for t in range(T):
        for k in range(K):
            total = h[t, k]
            for lag in range(min(len(Phi), t)):
                for j in range(K):
                    total += Phi[lag, k, j] * h[t - 1 - lag, j]
            h[t, k] = total
    return h

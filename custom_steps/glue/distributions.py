"""Distributions that the steps recognise. None has a ``scan`` in its log density."""

from itertools import accumulate
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.distribution import Continuous, Discrete
from pymc.distributions.shape_utils import rv_size_is_none
from pymc.distributions.transforms import _default_transform
from pymc.logprob.transforms import Transform
from pytensor.tensor.random.op import RandomVariable

from custom_steps.glue.graph import Tensor
from custom_steps.glue.uncompiled import draw_in_python
from custom_steps.kernels import Array
from custom_steps.kernels.coefficients import outliers
from custom_steps.kernels.coefficients.covariance import draw_inverse_wishart
from custom_steps.kernels.states.markov import HiddenChains, draw_states
from custom_steps.kernels.volatilities.ar1 import AR1Law, Start


class CoreRV(RandomVariable):
    """A random variable defined by ``draw``, which makes one draw with no batch dimensions."""

    def draw(self, rng: np.random.Generator, *parameters: Array) -> Array:
        raise NotImplementedError

    def rng_fn(self, rng: np.random.Generator, *arguments: Any) -> Array:
        *parameters, size = arguments
        pairs = list(zip(map(np.asarray, parameters), self.ndims_params, strict=True))
        if size is None:
            size = np.broadcast_shapes(*(p.shape[: p.ndim - core] for p, core in pairs))
        batched = [np.broadcast_to(p, (*size, *p.shape[p.ndim - core :])) for p, core in pairs]
        draws = np.array([self.draw(rng, *(p[i] for p in batched)) for i in np.ndindex(*size)])
        return draws.reshape(*size, *draws.shape[1:])


draw_in_python(CoreRV)


def _batched(core: Tensor, size: Tensor) -> Tensor:
    return core if rv_size_is_none(size) else pt.broadcast_to(core, (*size, *core.shape))


def autoregression(rho: Array | float, noise: Array) -> Array:
    """x_t = ρ x_{t−1} + noise_t, from zero. SciPy's filter takes a second to import."""
    return np.array(list(accumulate(noise, lambda x, new: rho * x + new)))


class AR1RV(CoreRV):
    name = "ar1"
    signature = "(t),(n),(n),(n),(a),(v)->(t,n)"
    dtype = "floatX"
    _print_name = ("AR1", "\\operatorname{AR1}")

    def draw(self, rng: np.random.Generator, *parameters: Array) -> Array:
        periods = parameters[0]
        law = AR1.law(*parameters[1:])
        normals = rng.standard_normal((len(periods), len(law.m)))
        noise = np.sqrt(law.sigma2) * normals
        noise[0] = law.first_mean() - law.m + np.sqrt(law.first_variance()) * normals[0]
        return law.m + autoregression(law.rho, noise)


class AR1(Continuous):
    """Independent columns x_t = m + ρ (x_{t−1} − m) + N(0, σ²), with |ρ| < 1.

    x_1 is normal, with the stationary mean and variance unless others are given. The parameters are
    vectors of length n, and a draw is (periods, n).
    """

    rv_op = AR1RV()

    @classmethod
    def dist(
        cls,
        m: Tensor,
        rho: Tensor,
        sigma2: Tensor,
        periods: int,
        *,
        first_mean: Tensor = None,
        first_variance: Tensor = None,
        **kwargs: Any,
    ) -> Tensor:
        start = [np.zeros(0) if x is None else x for x in (first_mean, first_variance)]
        return super().dist([np.zeros(periods), m, rho, sigma2, *start], **kwargs)

    @staticmethod
    def law(m: Tensor, rho: Tensor, sigma2: Tensor, *start: Tensor) -> AR1Law:
        """From the variable's parameters, where an empty vector stands for None."""
        shapes = (x.shape if isinstance(x, np.ndarray) else x.type.shape for x in start)
        given = (None if shape[-1] == 0 else x for x, shape in zip(start, shapes, strict=True))
        return AR1Law(m, rho, sigma2, Start(*given))

    def support_point(rv: Tensor, size: Tensor, periods: Tensor, m: Tensor, *_: Tensor) -> Tensor:
        return _batched(periods[:, None] + m, size)

    def logp(
        value: Tensor, periods: Tensor, m: Tensor, rho: Tensor, sigma2: Tensor, *start: Tensor
    ) -> Tensor:
        law = AR1.law(m, rho, sigma2, *start)
        x = value - m
        variance = law.first_variance()
        first = pt.log(2 * np.pi * variance) + (value[0] - law.first_mean()) ** 2 / variance
        later = (value.shape[0] - 1) * pt.log(2 * np.pi * sigma2)
        later += ((x[1:] - rho * x[:-1]) ** 2).sum(axis=0) / sigma2
        total = -0.5 * (first + later).sum()
        return check_parameters(total, pt.abs(rho) < 1, sigma2 > 0, msg="|rho| < 1, sigma2 > 0")


class StationaryAR1(AR1):
    """Independent columns x_t = m + ρ (x_{t−1} − m) + N(0, σ²), each started in its stationary law.

    ``m``, ``rho`` and ``sigma2`` are vectors of length n, and a draw is (periods, n).
    """

    rv_op = AR1RV()

    @classmethod
    def dist(cls, m: Tensor, rho: Tensor, sigma2: Tensor, periods: int, **kwargs: Any) -> Tensor:
        return super().dist(m, rho, sigma2, periods, **kwargs)


class MarkovChainsRV(CoreRV):
    name = "markov_chains"
    signature = "(t),(n,k,k)->(t,n)"
    dtype = "int64"
    _print_name = ("MarkovChains", "\\operatorname{MarkovChains}")

    def draw(self, rng: np.random.Generator, *parameters: Array) -> Array:
        periods, P = parameters
        return draw_states(HiddenChains(np.zeros((len(periods), *P.shape[:2])), P), rng)


class MarkovChains(Discrete):
    """N independent Markov chains on 0, ..., K − 1, each with a uniform first state.

    ``P`` is (N, K, K), its rows being the state left, and a draw is (periods, N).
    """

    rv_op = MarkovChainsRV()

    @classmethod
    def dist(cls, P: Tensor, periods: int, **kwargs: Any) -> Tensor:
        return super().dist([np.zeros(periods), P], **kwargs)

    def support_point(rv: Tensor, size: Tensor, periods: Tensor, P: Tensor) -> Tensor:
        return _batched(pt.zeros((periods.shape[0], P.shape[0]), dtype="int64"), size)

    def logp(value: Tensor, periods: Tensor, P: Tensor) -> Tensor:
        N = P.shape[0]
        K = P.shape[1]
        s = pt.clip(value, 0, K - 1)  # a generic Metropolis step proposes states out of range
        total = pt.log(P[pt.arange(N), s[:-1], s[1:]]).sum() - N * pt.log(K)
        return pt.switch(pt.all(pt.eq(s, value)), total, -np.inf)


class OutlierSizesRV(CoreRV):
    name = "outlier_sizes"
    signature = "(t),(n)->(t,n)"
    dtype = "int64"
    _print_name = ("OutlierSizes", "\\operatorname{OutlierSizes}")

    def draw(self, rng: np.random.Generator, *parameters: Array) -> Array:
        periods, p = parameters
        return outliers.from_uniforms(rng.random((len(periods), len(p))), p)


class OutlierSizes(Discrete):
    """Independent factors on N standard deviations: 1, or with probability ``p`` one of 2 to 20.

    ``p`` is a vector of length N, and a draw is (periods, N).
    """

    rv_op = OutlierSizesRV()

    @classmethod
    def dist(cls, p: Tensor, periods: int, **kwargs: Any) -> Tensor:
        p = pt.as_tensor(p)
        if p.ndim != 1:
            raise ValueError("p must be a vector, with an entry for each shock. Give it `dims`.")
        return super().dist([np.zeros(periods), p], **kwargs)

    def support_point(rv: Tensor, size: Tensor, periods: Tensor, p: Tensor) -> Tensor:
        return _batched(pt.ones((periods.shape[0], p.shape[0]), dtype="int64"), size)

    def logp(value: Tensor, periods: Tensor, p: Tensor) -> Tensor:
        total = pt.switch(pt.eq(value, 1), pt.log1p(-p), pt.log(p / (outliers.LARGEST - 1))).sum()
        total = pt.switch(pt.all((value >= 1) & (value <= outliers.LARGEST)), total, -np.inf)
        return check_parameters(total, p >= 0, p <= 1, msg="0 <= p <= 1")


class InverseWishartRV(CoreRV):
    name = "inverse_wishart"
    signature = "(),(k,k)->(k,k)"
    dtype = "floatX"
    _print_name = ("InverseWishart", "\\operatorname{InverseWishart}")

    def draw(self, rng: np.random.Generator, *parameters: Array) -> Array:
        dof, scale = parameters
        return draw_inverse_wishart(float(dof), scale, rng)


class InverseWishart(Continuous):
    """A K × K covariance matrix with mean scale / (dof − K − 1). NUTS can sample it too."""

    rv_op = InverseWishartRV()

    @classmethod
    def dist(cls, dof: Tensor, scale: Tensor, **kwargs: Any) -> Tensor:
        return super().dist([pt.as_tensor(dof, dtype="float64"), scale], **kwargs)

    def support_point(rv: Tensor, size: Tensor, dof: Tensor, scale: Tensor) -> Tensor:
        return _batched(scale / dof, size)

    def logp(value: Tensor, dof: Tensor, scale: Tensor) -> Tensor:
        K = value.shape[0]
        root = pt.linalg.cholesky(value)
        scale_root = pt.linalg.cholesky(scale)
        ratio = pt.linalg.solve_triangular(root, scale_root, lower=True)
        log_gamma = K * (K - 1) / 4 * np.log(np.pi) + pt.gammaln((dof - pt.arange(K)) / 2).sum()
        total = (
            dof * (pt.log(pt.diagonal(scale_root)).sum() - K / 2 * np.log(2))
            - (dof + K + 1) * pt.log(pt.diagonal(root)).sum()
            - 0.5 * (ratio**2).sum()
            - log_gamma
        )
        return check_parameters(total, dof > K - 1, msg="dof > K - 1")


class LogCholesky(Transform):
    """A covariance matrix as the lower triangle of its Cholesky factor, the diagonal in logs."""

    name = "cholesky"
    ndim_supp = 2

    def __init__(self, K: int) -> None:
        self.K = K
        self.rows, self.columns = np.tril_indices(K)
        self.diagonal = np.flatnonzero(self.rows == self.columns)

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        packed = pt.linalg.cholesky(value)[self.rows, self.columns]
        return packed[self.diagonal].set(pt.log(packed[self.diagonal]))

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        packed = value[self.diagonal].set(pt.exp(value[self.diagonal]))
        root = pt.zeros((self.K, self.K))[self.rows, self.columns].set(packed)
        return root @ root.T

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return self.K * np.log(2) + (value[self.diagonal] * np.arange(self.K + 1, 1, -1)).sum()


@_default_transform.register(InverseWishart)
def _log_cholesky(op: RandomVariable, rv: Tensor) -> LogCholesky:
    return LogCholesky(rv.type.shape[-1] or int(rv.shape[-1].eval()))

"""Kalman filtering and sampling for n AR(1) paths seen through noise.

Column i is data_t = m + x_t + N(0, noise_t), with x_t = ρ x_{t−1} + N(0, σ²).
"""

import numpy as np
from numba import njit

from custom_steps.kernels import Array
from custom_steps.kernels.volatilities.ar1 import STATIONARY, AR1Law, Start


def integrate_paths(
    data: Array, noise: Array, rho: Array, sigma2: Array, start: Start = STATIONARY
) -> Array:
    """Rows a, b, c such that log p(data | m, ρ, σ²) = a + b m − c m² / 2, up to a constant."""
    law = AR1Law(np.zeros(len(rho)), rho, sigma2, start)
    first = np.array([law.first_mean(), law.m + (start.mean is not None), law.first_variance()])
    return _integrate(data, noise, rho, sigma2, first)


def sample_paths(data: Array, noise: Array, law: AR1Law, normals: Array) -> Array:
    """Draw m + x given the data. Zeros for ``normals`` give its mean."""
    first = np.array([law.first_mean() - law.m, law.first_variance()])
    return law.m + _sample(data - law.m, noise, law.rho, law.sigma2, first, normals)


@njit(cache=True, error_model="numpy")
def _integrate(data: Array, noise: Array, rho: Array, sigma2: Array, first: Array) -> Array:
    """x starts with mean first[0] − m first[1], and variance first[2]."""
    T, n = data.shape
    a, b, c, product = np.zeros(n), np.zeros(n), np.zeros(n), np.ones(n)
    # The filter is linear, so run it on the data and on a column of ones.
    predicted, predicted_one, variance = first[0].copy(), first[1].copy(), first[2].copy()
    for t in range(T):
        for i in range(n):
            weight = 1 / (variance[i] + noise[t, i])
            error, error_one = data[t, i] - predicted[i], 1 - predicted_one[i]
            a[i] -= 0.5 * weight * error * error
            b[i] += weight * error * error_one
            c[i] += weight * error_one * error_one
            product[i] *= weight
            gain = variance[i] * weight
            predicted[i] = rho[i] * (predicted[i] + gain * error)
            predicted_one[i] = rho[i] * (predicted_one[i] + gain * error_one)
            variance[i] = rho[i] * rho[i] * gain * noise[t, i] + sigma2[i]
        if t % 16 == 15 or t == T - 1:  # logs are slow, and sixteen factors cannot underflow
            for i in range(n):
                a[i] += 0.5 * np.log(product[i])
                product[i] = 1.0
    return np.stack((a, b, c))


@njit(cache=True, error_model="numpy")
def _sample(
    data: Array, noise: Array, rho: Array, sigma2: Array, first: Array, normals: Array
) -> Array:
    T, n = data.shape
    x, variance = np.empty((T, n)), np.empty((T, n))
    for t in range(T):
        for i in range(n):
            if t == 0:
                predicted, spread = first[0, i], first[1, i]
            else:
                predicted = rho[i] * x[t - 1, i]
                spread = rho[i] * rho[i] * variance[t - 1, i] + sigma2[i]
            gain = spread / (spread + noise[t, i])
            x[t, i] = predicted + gain * (data[t, i] - predicted)
            variance[t, i] = gain * noise[t, i]
    for t in range(T - 1, -1, -1):
        for i in range(n):
            spread = variance[t, i]
            if t < T - 1:
                share = spread / (rho[i] * rho[i] * spread + sigma2[i])
                x[t, i] += share * rho[i] * (x[t + 1, i] - rho[i] * x[t, i])
                spread = share * sigma2[i]
            x[t, i] += np.sqrt(spread) * normals[t, i]
    return x

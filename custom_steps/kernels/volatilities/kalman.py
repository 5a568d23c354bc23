"""Kalman filtering and sampling for n AR(1) paths seen through noise.

Column i is data_t = m + x_t + N(0, noise_t), with x_t = ρ x_{t−1} + N(0, σ²).
"""

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics.compiling import compiled
from custom_steps.kernels.volatilities.ar1 import AR1Law, first_moments


@compiled
def integrate_paths(data: Array, noise: Array, law: AR1Law) -> tuple[Array, Array, Array]:
    """a, b and c such that log p(data | m + δ, ρ, σ²) = a + b δ − c δ² / 2, up to a constant.

    Here and below, the law's start is laid out.
    """
    T, n = data.shape
    m, rho, sigma2, start = law
    a = np.zeros(n)
    b = np.zeros(n)
    c = np.zeros(n)
    product = np.ones(n)
    # The filter is linear, so run it on the data and on a column of ones.
    predicted = np.empty(n)
    predicted_one = np.empty(n)
    variance = np.empty(n)
    for i in range(n):
        mean, variance[i] = first_moments(start, i, m[i], rho[i], sigma2[i])
        predicted[i] = mean - m[i]
        predicted_one[i] = len(start.mean) > 0  # type: ignore[arg-type]
    for t in range(T):
        for i in range(n):
            weight = 1 / (variance[i] + noise[t, i])
            error = data[t, i] - m[i] - predicted[i]
            error_one = 1 - predicted_one[i]
            a[i] -= 0.5 * weight * error * error
            b[i] += weight * error * error_one
            c[i] += weight * error_one * error_one
            product[i] *= weight
            gain = variance[i] * weight
            predicted[i] = rho[i] * (predicted[i] + gain * error)
            predicted_one[i] = rho[i] * (predicted_one[i] + gain * error_one)
            variance[i] = rho[i] * rho[i] * noise[t, i] * gain + sigma2[i]
        if t % 16 == 15 or t == T - 1:  # logs are slow, and sixteen factors cannot underflow
            for i in range(n):
                a[i] += 0.5 * np.log(product[i])
                product[i] = 1.0
    return a, b, c


@compiled
def sample_paths(data: Array, noise: Array, law: AR1Law, normals: Array) -> Array:
    """Draw m + x given the data. Zeros for ``normals`` give its mean."""
    T, n = data.shape
    m, rho, sigma2, start = law
    eta = np.empty((T, n))
    variance = np.empty((T, n))
    for t in range(T):
        for i in range(n):
            if t == 0:
                predicted, spread = first_moments(start, i, m[i], rho[i], sigma2[i])
            else:
                predicted = m[i] + rho[i] * (eta[t - 1, i] - m[i])
                spread = rho[i] * rho[i] * variance[t - 1, i] + sigma2[i]
            gain = spread / (spread + noise[t, i])
            eta[t, i] = predicted + gain * (data[t, i] - predicted)
            variance[t, i] = gain * noise[t, i]
    for t in range(T - 1, -1, -1):
        for i in range(n):
            spread = variance[t, i]
            if t < T - 1:
                share = spread / (rho[i] * rho[i] * spread + sigma2[i])
                surprise = eta[t + 1, i] - m[i] - rho[i] * (eta[t, i] - m[i])
                eta[t, i] += share * rho[i] * surprise
                spread = share * sigma2[i]
            eta[t, i] += np.sqrt(spread) * normals[t, i]
    return eta

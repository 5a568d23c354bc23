"""Kernels for coefficients, covariances and other parameters."""

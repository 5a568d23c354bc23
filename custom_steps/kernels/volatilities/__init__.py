"""Kernels for independent AR(1) log variances."""

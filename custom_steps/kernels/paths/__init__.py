"""Kernels for the common log volatilities, and for missing values."""

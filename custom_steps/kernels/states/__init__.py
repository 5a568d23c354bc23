"""Kernels for discrete states and their transitions."""

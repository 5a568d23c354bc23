"""Kernels for an impact matrix and its prior's scales."""

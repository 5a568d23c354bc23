"""The glue between PyMC and the kernels."""

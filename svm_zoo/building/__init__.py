"""The functions that turn a table and some equations into a PyMC model."""

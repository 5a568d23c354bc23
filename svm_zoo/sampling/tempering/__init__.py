"""Sampling along a path of priors, to cross between modes. docs/samplers.md has the method."""

"""Judging a model by fitting it more than once."""

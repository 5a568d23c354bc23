"""Moves that only speed a chain up. Each has paid in ``benchmarks.moves``."""

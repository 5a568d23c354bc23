"""Runs on disk. docs/long-runs.md describes the format."""

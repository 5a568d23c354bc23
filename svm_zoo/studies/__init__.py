"""Whole pieces of work: the command line, the report and the replications."""

"""Traces to scenarios; sweeps in, results and reports out."""

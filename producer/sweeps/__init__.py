"""Sweep files in, and results out."""

"""Joins scenarios that were imported like one another. `merging` shows the steps in order."""

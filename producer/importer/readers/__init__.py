"""A file for each format of input."""

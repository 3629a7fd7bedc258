"""The public functions, a file for each group of verbs."""

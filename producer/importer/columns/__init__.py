"""Which column of a log is what, and its rows as fixes."""

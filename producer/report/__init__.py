"""Reports: on a sweep, and on one plan."""

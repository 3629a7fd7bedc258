"""Good plans quickly: greedy and the local searches."""

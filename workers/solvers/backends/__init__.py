"""The mixed-integer model, and the process in which OR-Tools solves it."""

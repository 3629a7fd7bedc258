"""A sweep as grids of axes, and the row that each of its runs leaves."""

"""Cells on the Earth: squares, hexagons and the user's own areas."""

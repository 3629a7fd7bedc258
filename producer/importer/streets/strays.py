"""Straight steps of a line that are too long to be a street's, as those to 0,0 are."""

import numpy as np

from fleetcover.common.arrays import Flags, Floats, Ints, Longs, owners
from fleetcover.common.errors import counted
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.space.earth import metres_between
from fleetcover.producer.space.streets.joining import Lines
from fleetcover.producer.space.streets.network import UNITS

LONGEST, LONGEST_TO_ZERO = 250_000.0, 20_000.0  # metres


def are_stray(x: Floats, y: Floats, line: Ints | Longs) -> Flags:
    """Return whether the step from each point to the next of its line is one."""
    metres = metres_between(x[:-1], y[:-1], x[1:], y[1:], flat=False)
    is_zero = (x == 0) | (y == 0)  # which stands for a missing coordinate
    longest = np.where(is_zero[:-1] | is_zero[1:], LONGEST_TO_ZERO, LONGEST)
    return (metres > longest) & (line[:-1] == line[1:])


def strays_in(lines: Lines, source: str, summary: Summary) -> Flags:
    """Return which steps are stray, and warn of them."""
    x, y = lines.points.T / UNITS
    is_stray = are_stray(x, y, owners(lines.start))
    if is_stray.any():
        at = is_stray.argmax()
        summary.warn(
            f"{source}: left out {counted(int(is_stray.sum()), 'straight line')} too long to be a "
            f"street, such as that from {x[at]:g},{y[at]:g} to {x[at + 1]:g},{y[at + 1]:g}"
        )
    return is_stray

"""A sketch of where a fleet drives: some thousand dots, which a map draws under its cells."""

import zlib

import numpy as np

from fleetcover.common.arrays import Floats, Longs, distinct

MOST_DOTS = 30_000  # more would slow the map, and show no more streets
DEGREES, METRES = 2e-4, 20.0  # between dots
_HALF = 2**30  # of the lattice along each axis, whose two numbers are kept as one
_SCATTER = 0x9E3779B97F4A7C15  # odd, so multiplying by it shuffles the 64-bit numbers


def traces_of(x: Floats, y: Floats, flat: bool) -> bytes:
    """Return the packed dots nearest to some positions."""
    steps = np.round(np.stack([x, y]) / (METRES if flat else DEGREES)).clip(-_HALF, _HALF - 1)
    column, row = steps.astype(np.int64) + _HALF
    return _packed(row * 2 * _HALF + column)


def joined(traces: list[bytes]) -> bytes:
    return _packed(np.concatenate([_unpacked(each) for each in traces]))


def dots_in(traces: bytes, flat: bool) -> Floats:
    """Return a row for each dot, with its x and y."""
    row, column = np.divmod(_unpacked(traces), 2 * _HALF)
    return (np.column_stack([column, row]) - _HALF) * (METRES if flat else DEGREES)


def _packed(dots: Longs) -> bytes:
    """Thin the dots evenly, and pack the steps from each to the next."""
    dots = distinct(dots)
    if len(dots) > MOST_DOTS:
        lots = dots.astype(np.uint64) * np.uint64(_SCATTER)
        dots = np.sort(dots[np.argpartition(lots, MOST_DOTS)[:MOST_DOTS]])
    return zlib.compress(np.diff(dots, prepend=0).astype("<i8").tobytes(), 3) if len(dots) else b""


def _unpacked(traces: bytes) -> Longs:
    """A sketch is no part of a plan, so one that was edited by hand counts as none."""
    try:
        steps = zlib.decompressobj().decompress(traces, 8 * MOST_DOTS)
        return np.cumsum(np.frombuffer(steps, "<i8"))
    except (zlib.error, ValueError):
        return np.empty(0, np.int64)

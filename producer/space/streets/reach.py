"""Shares places out among the segments by their length within reach. All is in metres."""

from typing import Any

import numpy as np
import shapely

from fleetcover.common.arrays import Floats, FloatTable, Longs, owners
from fleetcover.producer.space.nearness import PointIndex
from fleetcover.producer.space.shares import Shares

SIDES = 16  # of the polygon that stands for a circle


def shares_around_shapes(shapes: Any, segments: Any, reach: float) -> Shares:
    """`segments` is a tree of the segments' lines."""
    found = []
    for place, shape in enumerate(shapes):
        around = shape.buffer(reach, quad_segs=SIDES // 4)
        shapely.prepare(around)
        near = segments.query(around, "intersects")
        lines = segments.geometries[near]
        is_cut = ~shapely.contains(around, lines)
        lines[is_cut] = shapely.intersection(lines[is_cut], around)
        lengths = shapely.length(lines)
        near, shares = near[lengths > 0], lengths[lengths > 0] / lengths.sum()
        found.append(Shares(np.full(len(near), place), near, shares))
    return Shares.joined(*found)


def shares_around_points(
    points: FloatTable, start: Longs, vertices: FloatTable, reach: float
) -> Shares:
    """Segment `s` runs through `vertices[start[s]:start[s + 1]]`."""
    if not len(points):
        return Shares.joined()
    from scipy import sparse

    segment = owners(start)
    first = np.flatnonzero(segment[1:] == segment[:-1])
    origin, step = vertices[first], vertices[first + 1] - vertices[first]
    found = [(first[:0], segment[:0], np.empty(0))]
    for line, point, begin, end in PointIndex(points, reach).hits(origin, origin + step):
        chord = step[line] * (end - begin)[:, None]
        entry = origin[line] + step[line] * begin[:, None] - points[point]
        lengths = np.hypot(*chord.T) * _part_inside(entry / reach, chord / reach)
        found.append((point, segment[first[line]], lengths))
    point, segment, lengths = map(np.concatenate, zip(*found, strict=True))
    table = sparse.csr_array((lengths, (point, segment)), (len(points), len(start) - 1))
    table.eliminate_zeros()
    place = owners(table.indptr).astype(np.int64)
    return Shares(place, table.indices.astype(np.int64), table.data).adding_up_to_one()


def _part_inside(entry: FloatTable, chord: FloatTable) -> Floats:
    """Return how much of each line in the unit circle lies in the polygon that stands for it."""
    inner = np.cos(np.pi / SIDES)
    farthest = np.maximum(np.hypot(*entry.T), np.hypot(*(entry + chord).T))
    rows, parts = np.flatnonzero(farthest > inner), np.ones(len(entry))
    (x, y), (dx, dy) = entry[rows].T.copy(), chord[rows].T.copy()
    begin, end = np.zeros(len(rows)), np.ones(len(rows))
    for angle in (np.arange(SIDES // 2) + 0.5) * 2 * np.pi / SIDES:  # of two opposite sides
        east, north = np.cos(angle), np.sin(angle)
        at, pace = x * east + y * north, dx * east + dy * north + 1e-300
        one, other = (-inner - at) / pace, (inner - at) / pace
        begin = np.maximum(begin, np.minimum(one, other))
        end = np.minimum(end, np.maximum(one, other))
    parts[rows] = np.maximum(end - begin, 0)
    return parts

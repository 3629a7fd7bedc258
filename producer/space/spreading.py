"""Evenly spread points that stand for lines and polygons, so that a radius can be measured."""

import math
from typing import Any

import numpy as np
import shapely

from fleetcover.common.arrays import Floats, FloatTable, Longs, spans
from fleetcover.producer.space.earth import METRES_A_DEGREE

POINTS_A_RADIUS = 2  # along each axis
MOST_POINTS = 200_000  # in all; beyond that they are spaced more widely


def points_for(shapes: Any, radius: float, flat: bool) -> tuple[Longs, FloatTable]:
    """Return the shape of each point, in order, and the points. A point stands for itself."""
    latitude = 0.0 if flat else float(np.median(shapely.bounds(shapes)[:, 1]))
    metres = np.array([math.cos(math.radians(latitude)), 1.0]) * (1 if flat else METRES_A_DEGREE)
    scaled = shapely.transform(shapes, lambda points: points * metres)
    areas, lengths = shapely.area(scaled), shapely.length(scaled)
    spacing = max(
        radius / POINTS_A_RADIUS,
        math.sqrt(areas.sum() / MOST_POINTS),
        lengths[areas == 0].sum() / MOST_POINTS,
    )
    dots, polygons = np.flatnonzero(lengths == 0), np.flatnonzero(areas > 0)
    points, dot = shapely.get_coordinates(shapes[dots], return_index=True)
    polygon, inside = _spread_over(scaled[polygons], spacing)
    found = [(dots[dot], points), (polygons[polygon], inside / metres)]
    for line in np.flatnonzero((lengths > 0) & (areas == 0)).tolist():
        along = _spread_along(scaled[line], spacing)
        found.append((np.full(len(along), line), along / metres))
    shape, points = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(shape, kind="stable")
    return shape[order], points[order]


def _spread_along(shape: Any, spacing: float) -> FloatTable:
    count = math.ceil(1 / (spacing / shape.length))
    parts = (np.arange(count) + 0.5) / count
    line = shapely.multilinestrings(_lines_in(shape))
    return shapely.get_coordinates(shapely.line_interpolate_point(line, parts, normalized=True))


def _spread_over(polygons: Any, spacing: float) -> tuple[Longs, FloatTable]:
    """Cut each polygon's box into equal parts, and return the middles that lie in the polygon."""
    bounds = shapely.bounds(polygons)
    corner, sides = bounds[:, :2], bounds[:, 2:] - bounds[:, :2]
    longest: Floats = np.maximum(spacing, np.sqrt(sides.prod(axis=1) / (20 * MOST_POINTS)))
    counts = np.ceil(sides / longest[:, None]).astype(np.int64)
    total = counts.prod(axis=1)
    owner = np.repeat(np.arange(len(polygons)), total)
    row, column = np.divmod(spans(np.zeros_like(total), total), counts[owner, 0])
    points = corner[owner] + (np.column_stack([column, row]) + 0.5) * sides[owner] / counts[owner]
    shapely.prepare(polygons[total > 1])
    inside = shapely.contains_xy(polygons[owner], *points.T)
    missed = np.flatnonzero(np.bincount(owner[inside], minlength=len(polygons)) == 0)
    spare = shapely.get_coordinates(shapely.point_on_surface(polygons[missed]))
    return np.append(owner[inside], missed), np.vstack([points[inside], spare])


def _lines_in(shape: Any) -> list[Any]:
    if not hasattr(shape, "geoms"):
        return [shapely.LineString(shapely.get_coordinates(shape))]
    return [line for part in shapely.get_parts(shape) if part.length for line in _lines_in(part)]

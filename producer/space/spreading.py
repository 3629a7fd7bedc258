"""Turns the demand's lines and polygons into points, which a sensing radius is measured to."""

import math
from typing import Any

import numpy as np
import shapely

from fleetcover.common.arrays import Floats, FloatTable
from fleetcover.producer.space.earth import METRES_A_DEGREE

POINTS_A_RADIUS = 2  # along each axis
MOST_POINTS = 200_000  # in all; beyond that they are spaced more widely


def points_for(geometries: list[Any], radius: float, flat: bool) -> list[FloatTable]:
    """Return evenly spread points for each geometry. A point stands for itself."""
    shapes = np.array(geometries, object)
    latitude = 0.0 if flat else float(np.median(shapely.bounds(shapes)[:, 1]))
    metres = np.array([math.cos(math.radians(latitude)), 1.0]) * (1 if flat else METRES_A_DEGREE)
    scaled = shapely.transform(shapes, lambda points: points * metres)
    areas = shapely.area(scaled)
    spacing = max(
        radius / POINTS_A_RADIUS,
        math.sqrt(areas.sum() / MOST_POINTS),
        shapely.length(scaled[areas == 0]).sum() / MOST_POINTS,
    )
    return [
        _spread_over(each, spacing) / metres if each.length else shapely.get_coordinates(shape)
        for shape, each in zip(shapes, scaled, strict=True)
    ]


def _spread_over(shape: Any, spacing: float) -> FloatTable:
    if not shape.area:
        parts = _middles(0, 1, spacing / shape.length)
        line = shapely.multilinestrings(_lines_in(shape))
        return shapely.get_coordinates(shapely.line_interpolate_point(line, parts, normalized=True))
    west, south, east, north = shape.bounds
    spacing = max(spacing, math.sqrt((east - west) * (north - south) / (20 * MOST_POINTS)))
    mesh = np.meshgrid(_middles(west, east, spacing), _middles(south, north, spacing))
    points = np.column_stack([axis.ravel() for axis in mesh])
    inside = points[shapely.contains_xy(shape, *points.T)]
    return inside if len(inside) else shapely.get_coordinates(shape.point_on_surface())


def _lines_in(shape: Any) -> list[Any]:
    if not hasattr(shape, "geoms"):
        return [shapely.LineString(shapely.get_coordinates(shape))]
    return [line for part in shapely.get_parts(shape) if part.length for line in _lines_in(part)]


def _middles(first: float, last: float, longest: float) -> Floats:
    """Cut a range into equal parts, and return their middles."""
    count = math.ceil((last - first) / longest)
    return first + (np.arange(count) + 0.5) * (last - first) / count

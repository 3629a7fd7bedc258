"""The streets in a layer of lines, which join where they share a point."""

from typing import Any

import numpy as np
import shapely

from fleetcover.common.arrays import starts_of
from fleetcover.common.errors import InputError, counted
from fleetcover.common.model.grid import Box
from fleetcover.producer.importer.option_texts import Columns
from fleetcover.producer.importer.streets.attributes import attributes_of
from fleetcover.producer.importer.streets.strays import are_stray
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.maps.layer import Layer
from fleetcover.producer.space.earth import METRES_A_DEGREE, in_box, wrapped
from fleetcover.producer.space.streets.joining import Lines
from fleetcover.producer.space.streets.network import UNITS, check_size

SNAP = 0.5 / METRES_A_DEGREE  # a loose end this near to another line was meant to meet it


def lines_of(layer: Layer, columns: Columns | None, box: Box | None, summary: Summary) -> Lines:
    """Return the layer's lines that vehicles drive and that have a point in the box."""
    source = layer.source
    members, of_member = shapely.get_parts(layer.shapes, return_index=True)
    parts, member = shapely.get_parts(members, return_index=True)  # a collection holds multiples
    feature = of_member[member]
    is_line = shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING
    is_line &= ~shapely.is_empty(parts)
    if len(parts) and not is_line.any():
        kind = parts[0].geom_type.lower()
        remedy = "for areas as cells, use --areas" if kind == "polygon" else "give lines"
        raise InputError(f"{source}: has {kind}s, and streets are lines; {remedy}")
    others = len(layer.shapes) - len(np.unique(feature[is_line]))
    if others:
        summary.warn(f"{source}: left out {counted(others, 'feature')} with no line")
    about = attributes_of(layer, columns, summary)
    is_line &= about.is_driven[feature]
    parts, feature = parts[is_line], feature[is_line]
    if box:
        points, line = shapely.get_coordinates(parts, return_index=True)
        inside = np.unique(line[in_box(wrapped(points[:, 0]), points[:, 1], box)])
        parts, feature = parts[inside], feature[inside]
    check_size(int(shapely.get_num_coordinates(parts).sum()), source)

    parts = _with_loose_ends_met(parts)
    x, y = shapely.get_coordinates(parts).T
    points = np.rint(np.column_stack([wrapped(x), y]) * UNITS).astype(np.int32)
    points[points[:, 0] == -180 * UNITS, 0] *= -1  # so that lines that are cut there meet again
    return Lines(
        start=starts_of(shapely.get_num_coordinates(parts)),
        points=points,
        identity=points.view(np.int64).ravel(),
        direction=about.direction[feature],
        speed=about.speed[feature],
        names=[about.names[each] for each in feature.tolist()],
    )


def _with_loose_ends_met(lines: Any) -> Any:
    """Return the lines with a point added wherever another line's loose end meets them.

    A street may be drawn up to another that has no point there, or may just miss that point.
    """
    if not len(lines):
        return lines
    points, line = shapely.get_coordinates(lines, return_index=True)
    wraps = (np.abs(np.diff(points[:, 0])) > 180) & (np.diff(line) == 0)
    strays = set(line[:-1][are_stray(points[:, 0], points[:, 1], line) | wraps].tolist())
    narrowing = np.array([np.cos(np.radians(lines[0].coords[0][1])), 1.0])
    lines = shapely.transform(lines, lambda points: points * narrowing)
    points, line = shapely.get_coordinates(lines, return_index=True)
    _, place = np.unique(points @ (1, 1j), return_inverse=True)
    steps = np.sort([place[:-1], place[1:]], axis=0)[:, np.diff(line) == 0]
    count = np.bincount(np.unique(steps, axis=1).ravel(), minlength=len(points))  # of neighbours
    is_end = (np.diff(line, prepend=-1) != 0) | (np.diff(line, append=-1) != 0)
    loose = np.flatnonzero(is_end & (count[place] == 1))
    end, other = shapely.STRtree(lines).query(shapely.points(points[loose]), "dwithin", SNAP)
    for at, met in zip(loose[end].tolist(), other.tolist(), strict=True):
        is_another = met != line[at] and met not in strays
        if is_another and shapely.intersects_xy(lines[line[at]], *points[at]):
            lines[met] = shapely.snap(lines[met], shapely.points(points[at]), SNAP)
    return shapely.transform(lines, lambda points: points / narrowing)

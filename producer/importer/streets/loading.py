"""Turns the file that `--streets` names into a grid's cells."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely

from fleetcover.common import inputs
from fleetcover.common.arrays import Flags, owners, starts_of
from fleetcover.common.errors import InputError, counted
from fleetcover.common.model.grid import Box, Streets
from fleetcover.producer.importer.option_texts import Columns
from fleetcover.producer.importer.options import DEFAULT_REACH, NetworkOptions
from fleetcover.producer.importer.streets.attributes import attributes_of
from fleetcover.producer.importer.streets.osm import read_osm
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.maps.layer import Layer, MapKind
from fleetcover.producer.maps.reading import SUFFIXES, read_map
from fleetcover.producer.space.earth import METRES_A_DEGREE, in_box, metres_between, wrapped
from fleetcover.producer.space.streets.joining import Lines, joined
from fleetcover.producer.space.streets.network import UNITS, are_in, check_size
from fleetcover.producer.tables.archives import Held

OSM_FORMATS = {".pbf": "pbf", ".osm": "osm", ".osm.gz": "osm.gz", ".osm.bz2": "osm.bz2"}
LINES = MapKind(
    ("Line",), "lines", "a line of two points or more", "--streets-crs", "--streets-layer"
)
SNAP = 0.5 / METRES_A_DEGREE  # a loose end this near to another line was meant to meet it
# Metres. The longest straight roads run for a little less than the first.
LONGEST_STEP, LONGEST_TO_ZERO = 250_000.0, 20_000.0


def load_streets(
    source: str, options: NetworkOptions, box: Box | None, summary: Summary
) -> Streets:
    """Read the streets in the box, and join them into a network of segments."""
    if not isinstance(source, Held) and not Path(source).is_file():
        raise InputError(
            f"{source}: no such file; --streets takes one file, such as a .shp or a .zip"
        )
    name = source.lower()
    osm_format = next((each for end, each in OSM_FORMATS.items() if name.endswith(end)), None)
    if osm_format:
        inputs.note(Path(source))
        if options.streets_columns or options.streets_layer or options.streets_crs:
            raise InputError(
                f"{source}: OpenStreetMap needs no columns, layer or projection; drop that option"
            )
        lines = read_osm(source, osm_format, box, summary)
        from_osm = True
    elif name.endswith(SUFFIXES):
        layer = read_map(source, LINES, options.streets_layer, options.streets_crs, box)
        lines = _lines_of(layer.in_degrees(LINES), options.streets_columns, box, summary)
        from_osm = any(key.lower().startswith(("osm", "@id", "highway")) for key in layer.columns)
    else:
        raise InputError(
            f"{source}: --streets takes .osm.pbf, .osm, .shp, a .zip of one, .gpkg, "
            f".parquet or .geojson"
        )

    inside = are_in(box, lines.points) if box else np.ones(len(lines.points), np.bool_)
    network = joined(lines, (inside[:-1] | inside[1:]) & ~_strays(lines, source, summary))
    if network is None:
        where = f" in the box {','.join(map(str, box))}" if box else ""
        raise InputError(
            f"{source}: has no street that vehicles may drive{where}; is it the right file?"
        )
    total = round(float(network.kilometres.sum()), 3)
    return Streets(network.packed(), total, options.reach or DEFAULT_REACH, from_osm)


def _strays(lines: Lines, source: str, summary: Summary) -> Flags:
    """Return which steps from one point to the next are too long to be a street's, and warn."""
    x, y = lines.points.T / UNITS
    metres = metres_between(x[:-1], y[:-1], x[1:], y[1:], flat=False)
    is_null = (x == 0) | (y == 0)  # where a point that has no position ends up
    is_stray = metres > np.where(is_null[:-1] | is_null[1:], LONGEST_TO_ZERO, LONGEST_STEP)
    is_stray &= np.diff(owners(lines.start)) == 0
    if is_stray.any():
        at = is_stray.argmax()
        summary.warn(
            f"{source}: left out {counted(np.count_nonzero(is_stray), 'straight stretch')} too "
            f"long to be a street, such as that of {metres[at] / 1000:,.0f} km from "
            f"{x[at]:g},{y[at]:g} to {x[at + 1]:g},{y[at + 1]:g}"
        )
    return is_stray


def _lines_of(layer: Layer, columns: Columns | None, box: Box | None, summary: Summary) -> Lines:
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
        if met != line[at] and shapely.intersects_xy(lines[line[at]], *points[at]):
            lines[met] = shapely.snap(lines[met], shapely.points(points[at]), SNAP)
    return shapely.transform(lines, lambda points: points / narrowing)

"""Turns the file that `--streets` names into a grid's cells."""

from pathlib import Path

import numpy as np

from fleetcover.common import inputs
from fleetcover.common.errors import InputError, counted
from fleetcover.common.model.grid import Box, Streets
from fleetcover.producer.importer.options import DEFAULT_REACH, NetworkOptions
from fleetcover.producer.importer.streets.layers import lines_of
from fleetcover.producer.importer.streets.osm import read_osm
from fleetcover.producer.importer.streets.osm_text import is_overpass_json
from fleetcover.producer.importer.streets.overture import is_overture, read_overture
from fleetcover.producer.importer.streets.strays import strays_in
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.maps.layer import MapKind
from fleetcover.producer.maps.reading import SUFFIXES, read_map
from fleetcover.producer.space.streets.joining import joined
from fleetcover.producer.space.streets.network import are_in
from fleetcover.producer.tables.archives import Held

OSM_FORMATS = {
    ".pbf": "pbf",
    ".osm": "osm",
    ".osm.gz": "osm.gz",
    ".osm.bz2": "osm.bz2",
    ".xml": "osm",
}
LINES = MapKind(
    ("Line",), "lines", "a line of two points or more", "--streets-crs", "--streets-layer"
)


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
    if name.endswith(".json") and is_overpass_json(source):
        osm_format = "json"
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
        layer = layer.in_degrees(LINES)
        if is_overture(layer):
            if options.streets_columns:
                summary.warn(
                    f"{source}: is read by Overture's schema, so --streets-columns is not used"
                )
            lines, from_osm = read_overture(layer, summary), True
        else:
            lines = lines_of(layer, options.streets_columns, box, summary)
            marks = ("osm", "@id", "highway")
            from_osm = any(key.lower().startswith(marks) for key in layer.columns)
    else:
        raise InputError(
            f"{source}: --streets takes .osm.pbf, .osm, .shp, a .zip of one, .gpkg, "
            f".parquet, .graphml or .geojson"
        )

    inside = are_in(box, lines.points) if box else np.ones(len(lines.points), np.bool_)
    network = joined(lines, (inside[:-1] | inside[1:]) & ~strays_in(lines, source, summary))
    if network is None:
        where = f" in the box {','.join(map(str, box))}" if box else ""
        raise InputError(
            f"{source}: has no street that vehicles may drive{where}; is it the right file?"
        )
    if network.bans:
        summary.detect(f"{source}: {counted(len(network.bans), 'banned turn')}")
    total = round(float(network.kilometres.sum()), 3)
    return Streets(network.packed(), total, options.reach or DEFAULT_REACH, from_osm)

"""The one reader for every option that takes a map."""

import zipfile
from contextlib import suppress
from dataclasses import replace

from fleetcover.common.errors import InputError
from fleetcover.common.model.grid import Box
from fleetcover.producer.maps import geoparquet, graphml
from fleetcover.producer.maps.gdal import DATASETS, read_with_gdal
from fleetcover.producer.maps.geojson import read_geojson
from fleetcover.producer.maps.layer import Layer, MapKind

SUFFIXES = (".geojson", ".json", ".zip", *DATASETS, *geoparquet.SUFFIXES, graphml.SUFFIX)
_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".gz")


def read_map(
    source: str,
    kind: MapKind,
    name: str | None = None,
    crs: str | None = None,
    box: Box | None = None,
) -> Layer:
    """Read one layer of a map, with its coordinates as they are written.

    `name` chooses among several layers, and `crs` overrides the file's own. Features outside the
    `box`, which is in degrees, may be left out. A file of an unknown suffix is taken for GeoJSON.
    """
    if source.lower().endswith((".zip", *DATASETS)):
        return read_with_gdal(source, kind, name, crs, box)
    if name:
        raise InputError(f"{source}: this format has no layers; drop {kind.layer_option}")
    if source.lower().endswith(geoparquet.SUFFIXES):
        return geoparquet.read_geoparquet(source, kind, crs, box)
    if source.lower().endswith(graphml.SUFFIX):
        return graphml.read_graphml(source, crs)
    layer = read_geojson(source, kind)
    return replace(layer, crs=crs or layer.crs)


def is_map(source: str) -> bool:
    """Return whether a file is a map. An archive whose first file is a table counts as a table."""
    if source.lower().endswith(geoparquet.SUFFIXES):
        return geoparquet.has_geometry(source)
    if not source.lower().endswith(".zip"):
        return source.lower().endswith(SUFFIXES)
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(source) as archive:
        names = [name.lower() for name in archive.namelist() if not name.endswith("/")]
        return any(name.endswith(DATASETS) for name in names) and not names[0].endswith(_TABLES)
    return False

"""GeoParquet, and Parquet with a column of WKB."""

from pathlib import Path

import numpy as np
import polars as pl
import shapely

from fleetcover.common import inputs
from fleetcover.common.errors import InputError
from fleetcover.common.model.grid import Box
from fleetcover.producer.maps.layer import DEGREES, Layer, MapKind
from fleetcover.producer.space.projected import box_in
from fleetcover.producer.tables.parquet import ParquetFile, shapes_in

SUFFIXES = (".parquet", ".geoparquet")


def read_geoparquet(source: str, kind: MapKind, crs: str | None, box: Box | None) -> Layer:
    file, geometry = _opened(source), None
    frames, shapes = [], []
    for rows in file.batches():
        geometry = geometry or file.geometry_in(rows)
        crs = crs or geometry.crs
        if rows.schema.get(geometry.name) != pl.Binary:
            break
        own = shapely.force_2d(shapes_in(rows[geometry.name]))
        bounds = box_in(crs or DEGREES, box, source)
        if bounds:
            inside = shapely.intersects(shapely.envelope(own), shapely.box(*bounds))
            rows, own = rows.filter(inside), own[inside]
        frames.append(rows.drop(pl.selectors.binary()))
        shapes.append(own)
    if not frames:
        raise InputError(
            f"{source}: has no rows with a geometry as WKB; export {kind.noun} as GeoParquet 1.0"
        )
    columns = pl.concat(frames).to_dict(as_series=False)
    return Layer(source, np.concatenate(shapes), columns, crs, is_geojson=False, is_wgs84=True)


def has_geometry(source: str) -> bool:
    file = _opened(source)
    rows = next(file.batches(), pl.DataFrame())
    return file.geometry_in(rows).name in rows


def _opened(source: str) -> ParquetFile:
    if not Path(source).is_file():
        raise InputError(f"{source}: no such file; check the name")
    inputs.note(Path(source))
    return ParquetFile(Path(source), source)

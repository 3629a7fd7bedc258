"""Logs as Parquet and GeoParquet."""

import polars as pl
import shapely

from fleetcover.common.errors import InputError
from fleetcover.producer.importer.readers.frames import (
    FrameReader,
    has_its_own_position,
    with_points,
)
from fleetcover.producer.tables.archives import Member
from fleetcover.producer.tables.parquet import MAGIC, GeometryColumn, ParquetFile, shapes_in

MAX_DEPTH = 64


class ParquetReader(FrameReader):
    kind = "Parquet"

    def claims(self, member: Member) -> bool:
        return member.head.startswith(MAGIC)

    def read(self, member: Member) -> None:
        first, geometry = 1, None
        with member.as_file() as source:
            file = ParquetFile(source, member.name)
            for batch in file.batches():
                frame = _flattened(batch, member.name)
                if not has_its_own_position(frame):
                    geometry = geometry or file.geometry_in(frame)
                    frame = _with_geometry(frame, geometry, member.name)
                self.add(frame, member.name, first)
                first += frame.height


def _flattened(frame: pl.DataFrame, name: str) -> pl.DataFrame:
    """Return the frame with the fields of structs as columns, such as vehicle.position.latitude."""
    columns, waiting = {}, [(column, 0) for column in reversed(frame.get_columns())]
    while waiting:
        column, depth = waiting.pop()
        if depth > MAX_DEPTH:
            raise InputError(f"{name}: columns nested more than {MAX_DEPTH} deep; is it a trace?")
        if isinstance(column.dtype, pl.BaseExtension):
            column = column.ext.storage()
        if isinstance(column.dtype, pl.Struct):
            fields = reversed(column.struct.unnest().get_columns())
            waiting += [(each.alias(f"{column.name}.{each.name}"), depth + 1) for each in fields]
        else:
            columns[column.name] = column
    return pl.DataFrame(columns)


def _with_geometry(frame: pl.DataFrame, geometry: GeometryColumn, name: str) -> pl.DataFrame:
    column, crs = geometry
    if frame.schema.get(column) == pl.Binary:
        points = shapes_in(frame[column])
        return with_points(frame, shapely.get_x(points), shapely.get_y(points), crs, name)
    if f"{column}.x" in frame and f"{column}.y" in frame:
        x, y = (frame[f"{column}.{axis}"].cast(pl.Float64).to_numpy() for axis in "xy")
        return with_points(frame.drop(f"{column}.x", f"{column}.y"), x, y, crs, name)
    return frame

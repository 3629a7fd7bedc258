"""Polars, pandas and GeoPandas frames as files in memory, so that they are read as files are."""

import io
import json
from typing import Any

import numpy as np
import polars as pl

from fleetcover.common.errors import InputError
from fleetcover.producer.tables.archives import Held


def is_frame(thing: object) -> bool:
    return isinstance(thing, pl.DataFrame | pl.LazyFrame) or hasattr(thing, "iloc")


def as_log(frame: Any, name: str) -> Held:
    """Return a frame as Parquet."""
    buffer = io.BytesIO()
    _in_polars(frame, name).write_parquet(buffer, compression="uncompressed")
    return Held(name, buffer.getvalue())


def as_map(frame: Any, name: str) -> Held:
    """Return a frame as GeoJSON, or as CSV if it has no geometry."""
    if not _geometry_of(frame):
        return as_table(frame, name)
    frame = _in_degrees(frame)
    rows = _in_polars(frame.drop(columns=frame.geometry.name), name).to_dicts()
    features = [
        {"geometry": shape and shape.__geo_interface__, "properties": rows[n] if rows else {}}
        for n, shape in enumerate(frame.geometry)
    ]
    return Held(f"{name}.geojson", json.dumps({"features": features}, default=str).encode())


def as_table(frame: Any, name: str) -> Held:
    """Return a frame as CSV, without the columns that CSV cannot hold."""
    table = _in_polars(frame, name).drop(pl.selectors.binary() | pl.selectors.struct())
    table = table.drop(pl.selectors.duration())
    lists = pl.selectors.list().cast(pl.List(pl.String)).list.join(";")
    return Held(name, table.with_columns(lists).write_csv(float_scientific=False).encode())


def _geometry_of(frame: Any) -> str | None:
    return getattr(type(frame), "active_geometry_name", None) and frame.active_geometry_name


def _in_degrees(frame: Any) -> Any:
    return frame.to_crs(4326) if frame.crs else frame


def _in_polars(frame: Any, name: str) -> pl.DataFrame:
    """Convert a frame to Polars column by column, since the libraries' own ways need pyarrow."""
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return frame.lazy().collect().drop(pl.selectors.object())
    if frame.ndim != 2 or not frame.columns.is_unique:
        raise InputError(f"{name}: give a frame whose columns each have a name of their own")
    geometry = _geometry_of(frame)
    frame = _in_degrees(frame) if geometry else frame
    has_times = frame.index.dtype.kind == "M"
    if (has_times or any(frame.index.names)) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    columns = []
    for heading, cells in frame.items():
        if heading == geometry:
            columns.append(pl.Series("geometry", cells.to_wkb().tolist(), pl.Binary))
        else:
            columns.append(_series(cells).alias(str(heading)))
    return pl.DataFrame(columns)


def _series(cells: Any) -> pl.Series:
    kind = cells.dtype.kind
    if kind == "M" and cells.dt.tz is None:
        return pl.Series(cells.to_numpy("datetime64[us]"))
    if kind == "f":
        numbers = pl.Series(cells.to_numpy(float, na_value=float("nan")), nan_to_null=True)
        # Ids become floats in pandas as soon as one is missing.
        are_whole = ((numbers % 1 == 0) & (numbers.abs() < 2**53)).all()
        return numbers.cast(pl.Int64) if are_whole else numbers
    if kind == "i" and not cells.hasnans:
        return pl.Series(cells.to_numpy("int64"))
    texts = list(map(_as_text, cells.tolist()))
    return pl.Series(texts, dtype=pl.String).scatter(cells.isna().to_numpy().nonzero()[0], None)


def _as_text(value: Any) -> str:
    """Return a cell as text: a plain list with semicolons between, and nested values as JSON."""
    value = value.tolist() if isinstance(value, np.ndarray) else value
    is_list = isinstance(value, list | tuple)
    if isinstance(value, dict) or (is_list and any(isinstance(each, dict) for each in value)):
        return json.dumps(value, default=_plain)
    return ";".join(map(str, value)) if is_list else str(value)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)

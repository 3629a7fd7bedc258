"""Parquet and GeoParquet, read a batch of rows at a time."""

import io
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

import polars as pl
import shapely

from fleetcover.common.errors import InputError

MAGIC = b"PAR1"
BATCH_CELLS, FEWEST_ROWS = 4_000_000, 100_000
_STATED_CRS = re.compile(r'(?:EPSG|ESRI|srid):\d+|\{\s*"(?:\$schema|type)"')


class GeometryColumn(NamedTuple):
    name: str
    crs: str | None  # None where the file states none, which stands for longitude and latitude


class ParquetFile:
    def __init__(self, source: IO[bytes] | Path, name: str) -> None:
        from arro3.io import read_parquet

        self._source, self._name, self._read = source, name, read_parquet
        with _explained(name):
            _check_the_footer(source)
            schema = read_parquet(source).schema
        self._geo = schema.metadata.get(b"geo")
        self._batch_size = max(BATCH_CELLS // max(len(schema), 1), FEWEST_ROWS)

    def batches(self) -> Iterator[pl.DataFrame]:
        with _explained(self._name):
            for batch in self._read(self._source, batch_size=self._batch_size):
                yield frame_of(batch)

    def geometry_in(self, rows: pl.DataFrame) -> GeometryColumn:
        """Return the column of geometries: the stated one, or else the one that holds WKB."""
        try:
            stated = json.loads(self._geo or "{}")
            column = stated.get("primary_column")
            crs = stated.get("columns", {}).get(column, {}).get("crs")
        except (ValueError, AttributeError, TypeError, RecursionError):
            raise InputError(
                f"{self._name}: its GeoParquet metadata is damaged; export it again"
            ) from None
        if column:
            return GeometryColumn(column, crs if isinstance(crs, str | None) else json.dumps(crs))
        usual = [name for name in ("geom", "geometry") if name in rows]
        found = usual or [each.name for each in rows if _holds_wkb(each)] or ["geometry"]
        return GeometryColumn(found[0], self._crs_in_the_schema(found[0]))

    def _crs_in_the_schema(self, column: str) -> str | None:
        """Return the system that Parquet's own geometry type states.

        Neither reader passes it on. In the footer it is a text just after the column's name.
        """
        source = self._source
        with source.open("rb") if isinstance(source, Path) else _copy_of(source) as file:
            file.seek(-8, io.SEEK_END)
            size = int.from_bytes(file.read(4), "little")
            file.seek(-8 - size, io.SEEK_END)
            footer = file.read(size).decode(errors="replace")
        for name in re.finditer(re.escape(column), footer):
            found = _STATED_CRS.search(footer, name.end(), name.end() + 32)
            if found and not found[0].startswith("{"):
                return found[0].replace("srid", "EPSG")
            if found:
                with suppress(ValueError):
                    return json.dumps(json.JSONDecoder().raw_decode(footer, found.start())[0])
        return None


def frame_of(batch: Any) -> pl.DataFrame:
    """Return an Arrow batch as a frame, with extension types as what they are stored as."""
    from arro3.core import Field, Schema

    plain = Schema([Field(field.name, field.type, field.nullable) for field in batch.schema])
    return pl.DataFrame(batch.with_schema(plain))


def shapes_in(cells: pl.Series) -> Any:
    """Return the geometries of a column of WKB, with None for one that is empty or unreadable."""
    shapes = shapely.from_wkb(cells.to_numpy(), on_invalid="ignore")
    shapes[shapely.is_empty(shapes)] = None
    return shapes


def _check_the_footer(source: IO[bytes] | Path) -> None:
    """Have Polars raise an error for a damaged footer, at which arro3 would panic aloud."""
    try:
        pl.read_parquet_metadata(source if isinstance(source, Path) else _copy_of(source))
    except pl.exceptions.PolarsError as error:
        if "LogicalType" not in str(error):  # the geometry type, which Polars does not know
            raise


def _holds_wkb(cells: pl.Series) -> bool:
    return cells.dtype == pl.Binary and any(shapes_in(cells.drop_nulls().head(10)))


def _copy_of(file: IO[bytes]) -> IO[bytes]:
    assert isinstance(file, io.BytesIO)
    return io.BytesIO(file.getvalue())


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except (MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # arro3 raises a plain Exception, or Rust's panic
        cause = str(error).splitlines()[0]
        raise InputError(f"{name}: truncated or damaged ({cause}); copy it again") from None

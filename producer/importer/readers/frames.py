"""The base of readers whose tables come with types of their own, as in Parquet and in maps."""

import numpy as np
import polars as pl

from fleetcover.common.arrays import Floats
from fleetcover.producer.importer.columns.hints import HEADINGS
from fleetcover.producer.importer.columns.rows import LineOrigins
from fleetcover.producer.importer.readers.base import Reader
from fleetcover.producer.space.projected import in_degrees
from fleetcover.producer.tables.delimited import LINE, OVERFLOW, Dialect
from fleetcover.producer.tables.headings import roles_in


class FrameReader(Reader):
    kind: str  # for the summary
    unit = "row"

    def add(self, frame: pl.DataFrame, name: str, first: int) -> None:
        """Collect some rows of a file. `first` numbers the first one."""
        plain = [each for each in frame if not each.dtype.is_nested() and each.dtype != pl.Binary]
        frame = pl.DataFrame(plain)
        dialect = Dialect("", frame.width, tuple(frame.columns), 0)
        frame.columns = [str(number) for number in range(frame.width)]
        frame = frame.with_columns(pl.col(pl.Categorical, pl.Enum, pl.Null).cast(pl.String))
        frame = frame.with_columns(pl.col(pl.Duration).dt.total_seconds(fractional=True))
        frame = frame.with_columns(pl.lit(None, pl.String).alias(OVERFLOW)).with_row_index(LINE)
        origin = LineOrigins([name], first_lines=[first], unit=self.unit)
        self.tables.take(frame, dialect, origin, self.kind)


def has_its_own_position(frame: pl.DataFrame) -> bool:
    return roles_in(frame.columns, HEADINGS).keys() >= {"lat", "lon"}


def with_points(
    frame: pl.DataFrame, x: Floats, y: Floats, crs: str | None, name: str
) -> pl.DataFrame:
    """Add a longitude and a latitude from the rows' geometry."""
    if crs:
        x, y = in_degrees(x, y, crs, name)
    return frame.with_columns(longitude=np.asarray(x), latitude=np.asarray(y))

"""Logs as Parquet."""

import io

import polars as pl

from fleetcover.common.errors import InputError
from fleetcover.producer.importer.columns.rows import Origin
from fleetcover.producer.importer.readers.base import Reader
from fleetcover.producer.tables.archives import Member
from fleetcover.producer.tables.delimited import LINE, OVERFLOW, Dialect


class ParquetReader(Reader):
    def claims(self, member: Member) -> bool:
        return member.head.startswith(b"PAR1")

    def read(self, member: Member) -> None:
        try:
            frame = pl.read_parquet(io.BytesIO(member.whole()))
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            cause = str(error).splitlines()[0]
            raise InputError(
                f"{member.name}: truncated or damaged ({cause}); copy it again"
            ) from None
        frame = frame.select(
            name
            for name, kind in frame.schema.items()
            if not kind.is_nested() and kind != pl.Binary
        )
        dialect = Dialect("", frame.width, tuple(frame.columns), 0)
        frame.columns = [str(number) for number in range(frame.width)]
        frame = frame.with_columns(pl.col(pl.Categorical, pl.Enum, pl.Null).cast(pl.String))
        frame = frame.with_columns(pl.lit(None, pl.String).alias(OVERFLOW)).with_row_index(LINE)
        self.intake.tables.take(frame, dialect, Origin([member.name], first_lines=[1]), "Parquet")

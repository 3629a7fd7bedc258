"""Traces in tables: delimited text, workbooks and Parquet."""

import io
import re
from bisect import bisect_right
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import chain

import numpy as np
import polars as pl

from fleetcover.common.errors import InputError
from fleetcover.producer.importer.columns.roles import (
    PAIR,
    NotATrace,
    Roles,
    assign_roles,
    describe_roles,
    known_headings,
)
from fleetcover.producer.importer.fixes import Collector
from fleetcover.producer.tables import delimited
from fleetcover.producer.tables.archives import Member
from fleetcover.producer.tables.delimited import LINE, OVERFLOW, Cells, Dialect
from fleetcover.producer.tables.values import degrees
from fleetcover.producer.tables.workbooks import sheets_of

POLYLINE_STEP = 15.0  # seconds, as in the Porto data
SAMPLE_ROWS = 2000

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces"}


@dataclass
class Batch:
    """Pieces of files with one dialect, to be parsed as one: small files cost little that way."""

    dialect: Dialect
    names: list[str] = field(default_factory=list)
    named: bool = False
    blocks: list[bytes] = field(default_factory=list)
    starts: list[int] = field(default_factory=lambda: [0])  # of each piece, in the batch's lines
    first_lines: list[int] = field(default_factory=list)  # and in its own file's
    size: int = 0

    def place(self, line: int) -> str:
        piece = bisect_right(self.starts, line, hi=len(self.names)) - 1
        return f"{self.names[piece]}, line {line - self.starts[piece] + self.first_lines[piece]}"


class TableReader:
    def __init__(self, collector: Collector, skip: Callable[[NotATrace, bool, int], None]) -> None:
        self._collector, self._options, self._skip = collector, collector.options, skip
        self._dialects: dict[bytes, Dialect] = {}  # by the look of a first line
        self._roles: dict[Dialect, tuple[Roles, str]] = {}
        self._batch: Batch | None = None
        self._beside = ThreadPoolExecutor(1)
        self._parsing: Future[None] | None = None

    def read_text(self, member: Member) -> None:
        blocks = delimited.blocks_of(member, self._options.encoding, self._collector.summary.detect)
        head = next(blocks, b"")
        dialect = self._dialect_of(head)
        if not dialect.width:
            return self._skip(NotATrace(f"{member.name}: the file is empty"), member.named, 1)
        line = dialect.skip + 1
        for block in chain([delimited.without_head(head, dialect)], blocks):
            if self._batch and self._batch.dialect != dialect._replace(skip=0):
                self._start_parsing()
            batch = self._batch = self._batch or Batch(dialect._replace(skip=0))
            count = block.count(b"\n")
            batch.names.append(member.name)
            batch.blocks.append(block)
            batch.first_lines.append(line)
            batch.starts.append(batch.starts[-1] + count)
            batch.named |= member.named
            batch.size += len(block)
            line += count
            if batch.size >= delimited.BLOCK * 0.9:
                self._start_parsing()

    def flush(self) -> None:
        """Hand in all text that was read. Call it before any other reader uses the collector."""
        while self._batch or self._parsing:
            self._start_parsing()

    def _start_parsing(self) -> None:
        """One batch is parsed on another core while the next is read."""
        batch, self._batch = self._batch, None
        earlier, self._parsing = self._parsing, None
        if earlier:
            earlier.result()
        if batch and batch.size:
            self._parsing = self._beside.submit(self._parse, batch)

    def _parse(self, batch: Batch) -> None:
        text, dialect = b"".join(batch.blocks), batch.dialect
        try:
            if dialect not in self._roles:
                sample = delimited.parse(text[: text.find(b"\n", 200_000) + 1 or None], dialect)
                kind = f"text with {_DELIMITERS.get(dialect.delimiter, repr(dialect.delimiter))}"
                self._assign(batch.names[0], dialect, sample, kind)
        except NotATrace as error:
            return self._skip(error, batch.named, len(set(batch.names)))
        self._hand_in(delimited.parse(text, dialect, list(self._roles[dialect][0].values())), batch)

    def read_workbook(self, member: Member) -> None:
        trouble, found = NotATrace(f"{member.name}: the workbook is empty"), False
        sheets = list(sheets_of(member, self._known))
        for sheet, dialect, frame in sheets:
            try:
                self._assign(f"{member.name}, sheet {sheet}", dialect, frame, "a workbook")
            except NotATrace as error:
                trouble = error
                self._collector.summary.warn(f"skipped {error}")
                continue
            if "vehicle" not in self._roles[dialect][0] and len(sheets) > 1:
                self._collector.summary.warn(
                    f"{member.name}: its sheets count as one vehicle; add a vehicle column if not"
                )
            self._hand_in(frame, Batch(dialect, [member.name], first_lines=[0]))
            found = True
        if not found and member.named:
            raise trouble

    def read_parquet(self, member: Member) -> None:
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
        self._assign(member.name, dialect, frame.head(SAMPLE_ROWS).cast(pl.String), "Parquet")
        frame = frame.with_columns(pl.lit(None, pl.String).alias(OVERFLOW)).with_row_index(LINE)
        self._hand_in(frame, Batch(dialect, [member.name], first_lines=[1]))

    def _known(self, cells: Cells) -> int:
        given = str(self._options.columns or "")
        return known_headings(cells) + sum(
            len(cell) > 1 and not cell.isdecimal() and f"={cell}" in given for cell in cells
        )

    def _dialect_of(self, head: bytes) -> Dialect:
        first_line = head[: head.find(b"\n")]
        look = re.sub(rb"\d+", b"0", first_line)
        if dialect := self._dialects.get(first_line) or self._dialects.get(look):
            return dialect
        dialect = delimited.sniff(head, self._known, self._options.delimiter)
        if dialect.width and dialect.skip == bool(dialect.header):  # the first line tells all
            self._dialects[first_line if dialect.header else look] = dialect
        return dialect

    def _assign(self, name: str, dialect: Dialect, sample: pl.DataFrame, kind: str) -> None:
        roles, layout = self._roles[dialect] = assign_roles(
            name, dialect, sample.head(SAMPLE_ROWS), self._options
        )
        kind = f"the {layout} layout" if layout else kind
        by_file = (
            "" if "vehicle" in roles else f"vehicle = the {self._options.by or 'file'}'s name, "
        )
        self._collector.summary.detect(f"{kind}: {by_file}{describe_roles(roles, dialect)}")

    def _hand_in(self, frame: pl.DataFrame, batch: Batch) -> None:
        roles, layout = self._roles[batch.dialect]
        rows = frame.select(LINE, OVERFLOW, **{role: str(column) for role, column in roles.items()})
        rows = self._without_blank_and_long(rows, batch)
        if "vehicle" not in roles:
            prefix = "new_" if layout == "cabspotting" else ""
            ids = pl.Series([self._collector.id_from_file(name, prefix) for name in batch.names])
            piece = (
                np.searchsorted(batch.starts[: len(ids)], rows[LINE].to_numpy(), side="right") - 1
            )
            rows = rows.with_columns(vehicle=ids.gather(piece))
        rows = _with_positions(_with_date(rows))
        if batch.dialect.header and re.search("utc|gmt", batch.dialect.header[roles["time"]], re.I):
            rows = rows.with_columns(utc=True)
        flat = "x" in roles and self._in_metres(rows)
        self._collector.add(rows, lambda row: batch.place(rows[LINE][row]), flat)

    def _in_metres(self, rows: pl.DataFrame) -> bool:
        """Columns x and y hold metres if the user named them so, or if many are no degrees."""
        beyond = (degrees(rows["x"]).abs() > 180) | (degrees(rows["y"]).abs() > 90)
        flat = bool(
            re.search(r"\bx\b", str(self._options.columns)) or beyond.sum() > len(beyond) / 5
        )
        self._collector.summary.detect(f"x and y in {'metres' if flat else 'degrees'}")
        return flat

    def _without_blank_and_long(self, rows: pl.DataFrame, batch: Batch) -> pl.DataFrame:
        def filled(names: pl.Expr) -> pl.Expr:
            return pl.any_horizontal(
                (names.cast(pl.String).str.strip_chars() != "").fill_null(False)
            )

        if any(rows[role].null_count() for role in rows.columns if role != OVERFLOW):
            rows = rows.filter(filled(pl.exclude(LINE)))
        if rows[OVERFLOW].count() and (long := rows.filter(filled(pl.col(OVERFLOW)))).height:
            summary = self._collector.summary
            summary.rows += long.height
            summary.drop("more cells than columns", long.height, batch.place(long[LINE][0]))
            rows = rows.filter(~filled(pl.col(OVERFLOW)))
        return rows


def _with_date(rows: pl.DataFrame) -> pl.DataFrame:
    """A workbook pads a date with a time and a time with a date, and drops 080000's first 0."""
    if "date" not in rows:
        return rows
    day = pl.col("date").cast(pl.String).str.replace(r"[ T]00:00(:00)?(\.0+)?$", "")
    clock = pl.col("time").cast(pl.String).str.replace(r"^1899-12-3\d ", "")
    if rows["time"].cast(pl.String).str.contains(r"^[12]\d[0-5]\d[0-5]\d$").any():
        clock = clock.str.zfill(6)
    return rows.with_columns(time=day + " " + clock)


def _with_positions(rows: pl.DataFrame) -> pl.DataFrame:
    if "polyline" in rows:
        points = pl.col("polyline").str.extract_all(PAIR)
        points = pl.when(points.list.len() > 0).then(points).otherwise([""])
        rows = rows.with_columns(lonlat=points).drop("polyline").with_row_index("track")
        later = pl.int_range(pl.len()).over("track") * POLYLINE_STEP
        rows = rows.explode("lonlat").with_columns(later=later)
    for role, order in (("lonlat", ["x", "y"]), ("latlon", ["y", "x"])):
        if role in rows:
            pair = pl.col(role).cast(pl.String).str.extract_groups(PAIR)
            return rows.with_columns(pair.struct.rename_fields(order)).unnest(role)
    for axis, letter in (("lat", "ns"), ("lon", "ew")):
        if axis in rows and letter in rows:  # the hemisphere has a column of its own
            hemisphere = pl.col(letter).cast(pl.String).str.strip_chars().str.head(1)
            rows = rows.with_columns(pl.col(axis).cast(pl.String) + hemisphere.fill_null(""))
    return rows.rename({"lon": "x", "lat": "y"}, strict=False)

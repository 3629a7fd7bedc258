"""The rows of a log in any kind of table, on their way to the collector."""

import re
from bisect import bisect_right
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from fleetcover.producer.importer.collecting import Collector
from fleetcover.producer.importer.columns.roles import (
    PAIR,
    Roles,
    assign_roles,
    describe_roles,
    known_headings,
)
from fleetcover.producer.importer.time.abbreviations import zone_in_heading
from fleetcover.producer.tables.delimited import LINE, OVERFLOW, Cells, Dialect
from fleetcover.producer.tables.values import degrees

POLYLINE_STEP = 15.0  # seconds, as in the Porto data
SAMPLE_ROWS = 2000


@dataclass
class Origin:
    """Where a frame's lines stood. It may be pieces of several files, end to end."""

    names: list[str] = field(default_factory=list)
    starts: list[int] = field(default_factory=lambda: [0])  # of each piece, in the frame's lines
    first_lines: list[int] = field(default_factory=list)  # and in its own file's

    def add(self, name: str, first_line: int, lines: int) -> None:
        self.names.append(name)
        self.first_lines.append(first_line)
        self.starts.append(self.starts[-1] + lines)

    def place(self, line: int) -> str:
        piece = bisect_right(self.starts, line, hi=len(self.names)) - 1
        return f"{self.names[piece]}, line {line - self.starts[piece] + self.first_lines[piece]}"


class TableRows:
    def __init__(self, collector: Collector) -> None:
        self._collector, self._options = collector, collector.options
        self._roles: dict[Dialect, tuple[Roles, str]] = {}

    def knows(self, dialect: Dialect) -> bool:
        return dialect in self._roles

    def wanted(self, dialect: Dialect) -> list[int]:
        return list(self._roles[dialect][0].values())

    def has_vehicles(self, dialect: Dialect) -> bool:
        return "vehicle" in self._roles[dialect][0]

    def known_headings(self, cells: Cells) -> int:
        given = str(self._options.columns or "")
        return known_headings(cells) + sum(
            len(cell) > 1 and not cell.isdecimal() and f"={cell}" in given for cell in cells
        )

    def study(self, name: str, dialect: Dialect, sample: pl.DataFrame, kind: str) -> None:
        """Choose the columns of the tables in this dialect."""
        roles, layout = assign_roles(name, dialect, sample.head(SAMPLE_ROWS), self._options)
        if "route" in roles:
            self._collector.made_from = "logs with routes"
        if self._options.by != "duty":
            roles = {role: at for role, at in roles.items() if role not in ("route", "trip")}
        self._roles[dialect] = roles, layout
        kind = f"the {layout} layout" if layout else kind
        by_file = (
            "" if "vehicle" in roles else f"vehicle = the {self._options.by or 'file'}'s name, "
        )
        self._collector.summary.detect(f"{kind}: {by_file}{describe_roles(roles, dialect)}")

    def hand_in(self, frame: pl.DataFrame, dialect: Dialect, origin: Origin) -> None:
        roles, layout = self._roles[dialect]
        rows = frame.select(LINE, OVERFLOW, **{role: str(column) for role, column in roles.items()})
        rows = self._without_blank_and_long(rows, origin)
        if "vehicle" not in roles:
            prefix = "new_" if layout == "cabspotting" else ""
            ids = pl.Series([self._collector.file_ids.of(name, prefix) for name in origin.names])
            piece = (
                np.searchsorted(origin.starts[: len(ids)], rows[LINE].to_numpy(), side="right") - 1
            )
            rows = rows.with_columns(vehicle=ids.gather(piece))
        rows = _with_positions(_with_date(rows))
        heading = dialect.header[roles["time"]] if dialect.header else ""
        zone = zone_in_heading(heading, self._options.timezone, origin.names[0])
        flat = "x" in roles and self._in_metres(rows)
        self._collector.add(rows, lambda row: origin.place(rows[LINE][row]), flat, zone)

    def _in_metres(self, rows: pl.DataFrame) -> bool:
        """Columns x and y hold metres if the user named them so, or if many are no degrees."""
        beyond = (degrees(rows["x"]).abs() > 180) | (degrees(rows["y"]).abs() > 90)
        flat = bool(
            re.search(r"\bx\b", str(self._options.columns)) or beyond.sum() > len(beyond) / 5
        )
        self._collector.summary.detect(f"x and y in {'metres' if flat else 'degrees'}")
        return flat

    def _without_blank_and_long(self, rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
        def filled(names: pl.Expr) -> pl.Expr:
            return pl.any_horizontal(
                (names.cast(pl.String).str.strip_chars() != "").fill_null(False)
            )

        if any(rows[role].null_count() for role in rows.columns if role != OVERFLOW):
            rows = rows.filter(filled(pl.exclude(LINE)))
        if rows[OVERFLOW].count() and (long := rows.filter(filled(pl.col(OVERFLOW)))).height:
            summary = self._collector.summary
            summary.rows += long.height
            summary.drop("more cells than columns", long.height, origin.place(long[LINE][0]))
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

"""Takes a log's rows from any kind of table, and passes them to the collector by role."""

from bisect import bisect_right
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from fleetcover.common.arrays import Longs
from fleetcover.common.errors import InputError
from fleetcover.producer.importer.collecting import Collector
from fleetcover.producer.importer.columns.hints import known_headings
from fleetcover.producer.importer.columns.layouts import FILE_PREFIXES
from fleetcover.producer.importer.columns.notation import EASTWARD, IN_WORDS, PROJECTED, converted
from fleetcover.producer.importer.columns.positions import with_stated_sides, with_x_and_y
from fleetcover.producer.importer.columns.roles import ColumnMapping, column_mapping
from fleetcover.producer.importer.columns.sample import Sample, sampled_rows
from fleetcover.producer.importer.columns.times import with_whole_times
from fleetcover.producer.importer.columns.trips import END, as_fixes, unread_ends
from fleetcover.producer.importer.fixes import WORK
from fleetcover.producer.importer.option_texts import Columns, roles_named
from fleetcover.producer.importer.time.abbreviations import zone_in_heading
from fleetcover.producer.tables.delimited import LINE, OVERFLOW, Cells, Dialect
from fleetcover.producer.tables.values import degrees

_NOTATIONS = {
    **{name: f"positions {words}" for name, words in IN_WORDS.items()},
    "metres": "x and y in metres, on no map (--crs puts them on one)",
    EASTWARD: "longitudes from 0 to 360",
    PROJECTED: "projected positions",
}


@dataclass
class LineOrigins:
    """The file and line that each line of a frame came from. A frame may join several files."""

    names: list[str] = field(default_factory=list)
    starts: list[int] = field(default_factory=lambda: [0])  # of each piece, in the frame's lines
    first_lines: list[int] = field(default_factory=list)  # and in its own file's
    unit: str = "line"

    def add(self, name: str, first_line: int, lines: int) -> None:
        self.names.append(name)
        self.first_lines.append(first_line)
        self.starts.append(self.starts[-1] + lines)

    def pieces(self, lines: pl.Series) -> Longs:
        return np.searchsorted(self.starts[: len(self.names)], lines.to_numpy(), side="right") - 1

    def place(self, line: int) -> str:
        piece = bisect_right(self.starts, line, hi=len(self.names)) - 1
        number = line - self.starts[piece] + self.first_lines[piece]
        return f"{self.names[piece]}, {self.unit} {number}"


class TableRows:
    """Chooses the columns once for each dialect of table, and collects rows by that choice."""

    def __init__(self, collector: Collector, earlier: Columns | None = None) -> None:
        """`earlier` is the --columns of the import that this one is to be like."""
        self._collector, self._options = collector, collector.options
        self._earlier = earlier
        self._mappings: dict[Dialect, ColumnMapping] = {}

    def knows(self, dialect: Dialect) -> bool:
        return dialect in self._mappings

    def wanted(self, dialect: Dialect) -> list[int] | None:
        """Return the columns to parse. Until they are chosen, that is None, for all."""
        if not self.knows(dialect):
            return None
        return list(dict.fromkeys(self._mappings[dialect].roles.values()))

    def has_vehicles(self, dialect: Dialect) -> bool:
        return "vehicle" in self._mappings[dialect].roles

    def known_headings(self, cells: Cells) -> int:
        given = f"{self._options.reading.columns} {self._earlier}"
        named = [c for c in cells if len(c) > 1 and not c.isdecimal() and f"={c}" in given]
        return known_headings(cells) + len(named)

    def sample_of(self, frame: pl.DataFrame, dialect: Dialect, origin: LineOrigins) -> Sample:
        rows = pl.concat(frame[first:stop] for first, stop in sampled_rows(frame.height))
        rows = rows.filter(pl.any_horizontal(pl.exclude(LINE).is_not_null()))
        names = np.unique(origin.names, return_inverse=True)[1]
        file = names[origin.pieces(rows[LINE])]
        sample = Sample(origin.names[0], dialect, rows, file, self._options)
        if self._earlier and self._earlier != self._options.reading.columns:
            summary = self._collector.summary
            if _may_hold_for(sample, self._earlier) and sample.adopt(self._earlier):
                summary.detect(f"{sample.remedy({})}, as in the --like scenario")
            else:
                summary.warn(
                    f"the --like scenario was read with --columns {self._earlier}, which may not "
                    f"fit these logs, so their columns were chosen afresh; check them"
                )
        return sample

    def choose_columns(
        self,
        frame: pl.DataFrame,
        dialect: Dialect,
        origin: LineOrigins,
        kind: str,
        named_by: str = "file",
    ) -> None:
        """Choose the columns for all tables of this dialect, from a sample of the frame's rows.

        `named_by` is what names the vehicle if no column does.
        """
        sample = self.sample_of(frame, dialect, origin)
        roles, notation, layout = column_mapping(sample)
        if "route" in roles:
            self._collector.made_from = "logs with routes"
        if self._options.fleet.by != "duty":
            roles = {role: at for role, at in roles.items() if role not in WORK}
        self._mappings[dialect] = ColumnMapping(roles, notation, layout)

        found = [f"{role} = {sample.label(column)}" for role, column in roles.items()]
        if "vehicle" not in roles:
            named_by = "folder" if self._options.fleet.by == "folder" else named_by
            found.insert(0, f"vehicle = the {named_by}'s name")
        summary = self._collector.summary
        summary.detect(f"{f'the {layout} layout' if layout else kind}: {', '.join(found)}")
        if notation in _NOTATIONS:
            summary.detect(_NOTATIONS[notation])
        if END + "time" in roles:
            summary.detect("a trip in each row; its two ends count as two rows")
        summary.warn(unread_ends(sample, roles))

    def collect(
        self, frame: pl.DataFrame, dialect: Dialect, origin: LineOrigins, vehicle: str = ""
    ) -> None:
        """Pass a frame's rows to the collector. Its columns must have been chosen.

        If none of them has the ids, all rows are of `vehicle`, or else of their file.
        """
        roles, notation, layout = self._mappings[dialect]
        rows = frame.select(LINE, OVERFLOW, **{role: str(column) for role, column in roles.items()})
        rows = self._without_blank_and_long(rows, origin)
        if "vehicle" not in roles and vehicle:
            rows = rows.with_columns(vehicle=pl.lit(vehicle))
        elif "vehicle" not in roles:
            prefix = FILE_PREFIXES.get(layout, "")
            ids = pl.Series([self._collector.file_ids.of(name, prefix) for name in origin.names])
            rows = rows.with_columns(vehicle=ids.gather(origin.pieces(rows[LINE])))
        headings = {role: dialect.header[c] for role, c in roles.items()} if dialect.header else {}
        are_trips, form = END + "time" in roles, self._options.reading.time_format
        pieces = [
            with_x_and_y(with_stated_sides(with_whole_times(piece, headings, form), headings))
            for piece in (as_fixes(rows) if are_trips else [rows])
        ]
        rows = pl.concat(pieces, how="diagonal_relaxed")
        if are_trips:
            rows = rows.sort("track", maintain_order=True)
        if notation not in ("degrees", "metres"):
            x, y = (degrees(rows[axis]).to_numpy() for axis in "xy")
            x, y = converted(x, y, notation, self._options.reading.crs)
            rows = rows.with_columns(x=x, y=y)
        of_the_time = " ".join(headings.get(role, "") for role in ("time", "date"))
        zone = zone_in_heading(of_the_time, self._options.time.timezone, origin.names[0])
        flat = notation == "metres"
        self._collector.add(
            rows, lambda row: origin.place(rows[LINE][row]), flat, zone, are_trips=are_trips
        )

    def take(self, frame: pl.DataFrame, dialect: Dialect, origin: LineOrigins, kind: str) -> None:
        """Choose the columns if that is still to do, and collect the rows."""
        if not self.knows(dialect):
            self.choose_columns(frame, dialect, origin, kind)
        self.collect(frame, dialect, origin)

    def _without_blank_and_long(self, rows: pl.DataFrame, origin: LineOrigins) -> pl.DataFrame:
        def filled(names: pl.Expr) -> pl.Expr:
            return pl.any_horizontal(names.cast(pl.String).str.strip_chars().fill_null("") != "")

        if any(rows[role].null_count() for role in rows.columns if role != OVERFLOW):
            rows = rows.filter(filled(pl.exclude(LINE)))
        if not rows[OVERFLOW].count():
            return rows
        long = rows.filter(filled(pl.col(OVERFLOW)))
        if long.height:
            summary = self._collector.summary
            summary.rows += long.height
            summary.drop("more cells than columns", long.height, origin.place(long[LINE][0]))
        return rows.filter(~filled(pl.col(OVERFLOW)))


def _may_hold_for(sample: Sample, columns: Columns) -> bool:
    """Return whether another log's columns may be this one's.

    Their numbers say nothing of a table whose headings can be read without them.
    """
    if not sample.dialect.header or not any(map(str.isdecimal, roles_named(columns).values())):
        return True
    try:
        column_mapping(sample)
    except InputError:
        return True
    return False

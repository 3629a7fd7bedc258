"""The tables of one GTFS feed, and its calendar."""

import io
from collections import defaultdict
from datetime import date, timedelta, tzinfo
from functools import cache

import polars as pl

from fleetcover.common.errors import InputError
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.time.zones import zone_named
from fleetcover.producer.tables.archives import Member
from fleetcover.producer.tables.delimited import LINE
from fleetcover.producer.tables.headings import simplified
from fleetcover.producer.tables.table import read_table

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

# The columns that are read: those that must be there, then those that may.
TABLES = {
    "agency": ("", "agency_timezone"),
    "calendar": (f"service_id start_date end_date {' '.join(WEEKDAYS)}", ""),
    "calendar_dates": ("service_id date exception_type", ""),
    "frequencies": ("trip_id start_time end_time headway_secs", ""),
    "routes": ("", "route_id route_type"),
    "shapes": ("shape_id shape_pt_lat shape_pt_lon shape_pt_sequence", "shape_dist_traveled"),
    "stop_times": (
        "trip_id stop_sequence",
        """stop_id arrival_time departure_time shape_dist_traveled pickup_type drop_off_type
        location_id location_group_id start_pickup_drop_off_window end_pickup_drop_off_window""",
    ),
    "stops": ("stop_id stop_lat stop_lon", ""),
    "transfers": ("", "from_trip_id to_trip_id transfer_type"),
    "trips": ("route_id service_id trip_id", "block_id shape_id"),
}

Parts = dict[str, tuple[str, bytes]]  # for each table, its file's name and contents


class Feed:
    """The tables of one feed, from the bytes of its files."""

    def __init__(
        self, name: str, parts: Parts, encoding: str | None, timezone: str | None, summary: Summary
    ) -> None:
        self.name, self._parts, self._summary = name, parts, summary
        self._encoding, self._timezone = encoding, timezone
        self.table = cache(self._parsed)
        for needed in (["stop_times"], ["stops"], ["trips"], ["calendar", "calendar_dates"]):
            if not parts.keys() & needed:
                raise InputError(
                    f"{name}: a GTFS feed needs {' or '.join(f'{n}.txt' for n in needed)}"
                )

    def _parsed(self, name: str) -> pl.DataFrame:
        needed, optional = (names.split() for names in TABLES[name])
        frame = pl.DataFrame(schema={LINE: pl.UInt32})
        file_name, data = self._parts.get(name, ("", b""))
        if b"\n" in data.strip() or b"\r" in data.strip():  # a row at least, beside the header
            member = Member(file_name, io.BytesIO(data), None, True)
            headings = {column: [simplified(column)] for column in needed + optional}
            frame = read_table(member, headings, needed, self._summary, self._encoding).frame
        return frame.with_columns(
            pl.lit(None, pl.String).alias(c) for c in needed + optional if c not in frame
        )

    def optional(self, name: str) -> pl.DataFrame:
        """Return a table that an import can do without. One that cannot be read counts as empty."""
        try:
            return self.table(name)
        except InputError as error:
            self._summary.warn(f"left out {error}")
            del self._parts[name]
            return self.table(name)

    def zone(self) -> tzinfo:
        names = self.table("agency")["agency_timezone"].drop_nulls()
        try:
            if len(names):
                return zone_named(names[0], f"{self.name}/agency.txt")
        except InputError as error:
            if not self._timezone:
                raise InputError(f"{error}, there or with --timezone") from None
        return zone_named(self._timezone or "UTC")

    def services(self) -> dict[date, set[str]]:
        """Return the services that run trips on each date."""
        running: dict[date, set[str]] = defaultdict(set)
        is_used = pl.col("service_id").is_in(set(self.table("trips")["service_id"]))
        for row in self.table("calendar").filter(is_used).iter_rows(named=True):
            first, last = (self._date(row, "calendar", end) for end in ("start_date", "end_date"))
            runs = [self._choice(row, "calendar", weekday, "01") == "1" for weekday in WEEKDAYS]
            for day in (first + timedelta(n) for n in range(min((last - first).days + 1, 40_000))):
                if runs[day.weekday()]:
                    running[day].add(row["service_id"])
        for row in self.table("calendar_dates").filter(is_used).iter_rows(named=True):
            services = running[self._date(row, "calendar_dates", "date")]
            if self._choice(row, "calendar_dates", "exception_type", "12") == "1":
                services.add(row["service_id"])
            else:
                services.discard(row["service_id"])
        return {day: services for day, services in running.items() if services}

    def _choice(self, row: dict[str, str], table: str, column: str, allowed: str) -> str:
        value = (row[column] or "0").removesuffix(".0")
        if value not in tuple(allowed):
            raise InputError(
                f"{self.name}/{table}.txt, line {row[LINE]}: {column}: {row[column]!r} is not "
                f"allowed; give {' or '.join(allowed)}"
            )
        return value

    def _date(self, row: dict[str, str], table: str, column: str) -> date:
        try:
            return date.fromisoformat((row[column] or "").removesuffix(".0"))
        except ValueError:
            raise InputError(
                f"{self.name}/{table}.txt, line {row[LINE]}: {column}: {row[column]!r} is no date; "
                f"write it like 20250304"
            ) from None

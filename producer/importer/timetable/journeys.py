"""A GTFS timetable for one service date, as the fixes that its vehicles would log."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, time

import numpy as np
import polars as pl

from fleetcover.common.arrays import Floats
from fleetcover.common.errors import InputError, counted, listed
from fleetcover.producer.importer.fixes import Fixes
from fleetcover.producer.importer.options import ImportOptions
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.timetable.feed import Feed
from fleetcover.producer.importer.timetable.paths import Path, path_through
from fleetcover.producer.tables.delimited import LINE
from fleetcover.producer.tables.values import degrees

MAX_POINTS = 300_000_000


def read_feeds(
    feeds: list[Feed], day: date | None, options: ImportOptions, summary: Summary
) -> Fixes:
    calendars = [feed.services() for feed in feeds]
    if day is None or not any(day in calendar for calendar in calendars):
        problem = f"no service on {day}" if day else "a timetable needs --date"
        dates = sorted(set[date]().union(*calendars))
        raise InputError(f"{feeds[0].name}: {problem}; {_dates_in_words(dates, day)}")
    journeys: list[tuple[str, Floats, Floats]] = []  # a vehicle, its times, and its points
    names = [feed.name.rpartition("/")[2].removesuffix(".zip") for feed in feeds]
    if len(set(names)) < len(names):
        names = [f"{name}-{number}" for number, name in enumerate(names, 1)]
    for feed, name, calendar in zip(feeds, names, calendars, strict=True):
        if day not in calendar:
            summary.warn(f"{feed.name} has no service on {day}")
            continue
        # GTFS counts from twelve hours before noon, which is not midnight when the clocks change.
        origin = datetime.combine(day, time(12), feed.zone()).timestamp() - 12 * 3600
        prefix = f"{name}:" if len(feeds) > 1 else ""
        for vehicle, times, points in _journeys(feed, calendar[day], options.by, summary):
            journeys.append((prefix + vehicle, origin + times, points))
    if not journeys:
        raise InputError(
            f"{feeds[0].name}: no trip of {day} has times and stops; {'; '.join(summary.losses())}"
        )
    vehicles, all_times, all_points = zip(*journeys, strict=True)
    ids, numbers = np.unique(vehicles, return_inverse=True)
    lengths, (x, y) = list(map(len, all_times)), np.concatenate(all_points).T
    return Fixes(
        ids=tuple(ids.tolist()),
        vehicle=np.repeat(numbers.astype(np.int32), lengths),
        track=np.repeat(np.arange(len(journeys), dtype=np.int32), lengths),
        time=np.concatenate(all_times),
        x=x,
        y=y,
        flat=False,
        zone=feeds[0].zone(),
        timetabled=True,
    )


def _dates_in_words(dates: list[date], wanted: date | None) -> str:
    if not dates:
        return "no date has service"
    words = f"{counted(len(dates), 'date')} from {dates[0]} to {dates[-1]} have service"
    nearest = sorted(dates, key=lambda day: abs(day - (wanted or dates[0])))[:5]
    return f"{words}, such as {listed(sorted(nearest))}"


def _journeys(
    feed: Feed, services: set[str], by: str | None, summary: Summary
) -> Iterator[tuple[str, Floats, Floats]]:
    trips = (
        feed.table("trips")
        .filter(pl.col("service_id").is_in(services))
        .unique("trip_id", maintain_order=True)
    )
    calls = _calls(feed, trips, summary)
    if empty := trips.join(calls, "trip_id", "anti")["trip_id"].to_list():
        summary.warn(
            f"{feed.name}: left out {counted(len(empty), 'trip')} with no stop times: "
            f"{listed(empty)}"
        )
    trips = _with_vehicles(trips, by, summary).join(calls, "trip_id", maintain_order="left")
    shapes, departures = (
        _shapes(feed, set(trips["shape_id"].drop_nulls()), summary),
        _departures(feed),
    )
    summary.detect(
        f"{counted(trips.height, 'trip')}, "
        f"{trips['shape_id'].is_in(set(shapes)).sum():,} of them along shapes"
    )
    paths: dict[tuple[object, ...], Path] = {}
    size = 0
    for trip in trips.iter_rows(named=True):
        pattern = (trip["shape_id"], *trip["stop_id"])
        if pattern not in paths:
            paths[pattern] = path_through(
                np.array([trip["x"], trip["y"]]).T, shapes.get(trip["shape_id"])
            )
        arrivals, leavings = (np.array(trip[end], np.float64) for end in ("arrival", "departure"))
        times, points = paths[pattern].timed(arrivals, leavings)
        first = leavings[~np.isnan(leavings)][0]
        starts = departures.get(trip["trip_id"], [first])
        if (size := size + len(starts) * len(times)) > MAX_POINTS:
            raise InputError(
                f"{feed.name}: its trips have over {MAX_POINTS:,} points; split the feed"
            )
        for start in starts:
            yield trip["vehicle"], times + (start - first), points


def _with_vehicles(trips: pl.DataFrame, by: str | None, summary: Summary) -> pl.DataFrame:
    blocks = trips["block_id"].count()
    if by == "route" or not blocks:
        summary.detect(
            "GTFS: vehicle = route" + ("" if by == "route" else ", since there are no blocks")
        )
        return trips.with_columns(vehicle=pl.col("route_id").fill_null("no route"))
    rest = "" if blocks == trips.height else ", or route for the trips that have none"
    summary.detect(f"GTFS: vehicle = block{rest}")
    return trips.with_columns(
        vehicle=pl.coalesce("block_id", "route " + pl.col("route_id").fill_null(""))
    )


def _seconds(column: str) -> pl.Expr:
    parts = pl.col(column).str.extract_groups(r"^(\d{1,3}):([0-5]\d)(?::([0-5]\d))?$").struct
    hours, minutes, seconds = (parts[n].cast(pl.Float64) for n in range(3))
    return hours * 3600 + minutes * 60 + seconds.fill_null(0)


def _calls(feed: Feed, trips: pl.DataFrame, summary: Summary) -> pl.DataFrame:
    """A row a trip, with lists of its stops in order. A blank time stays blank."""
    stops = feed.table("stops").unique("stop_id")
    stops = stops.select("stop_id", x=degrees(stops["stop_lon"]), y=degrees(stops["stop_lat"]))
    arrival, departure = _seconds("arrival_time"), _seconds("departure_time")
    calls, known = (
        feed.table("stop_times"),
        pl.col("trip_id").is_in(set(feed.table("trips")["trip_id"].drop_nulls())),
    )
    calls = (
        calls.filter(
            pl.col("trip_id").is_in(set(trips["trip_id"].drop_nulls())) | ~known.fill_null(False)
        )
        .join(stops, "stop_id", "left")
        .with_columns(
            pl.col("stop_sequence").cast(pl.Float64, strict=False),
            arrival=pl.coalesce(arrival, departure),
            departure=pl.coalesce(departure, arrival),
        )
    )
    summary.rows += calls.height
    x, y, blank = pl.col("x"), pl.col("y"), pl.coalesce("arrival_time", "departure_time").is_null()
    for reason, good in {
        "a trip that is not in trips.txt": known,
        "a stop with no position": (x.abs() <= 180) & (y.abs() <= 90) & ((x != 0) | (y != 0)),
        "unreadable stop_sequence": pl.col("stop_sequence").is_not_null(),
        "unreadable time": pl.col("arrival").is_not_null() | blank,
        "a trip with no times": pl.col("arrival").count().over("trip_id") > 0,
    }.items():
        bad = calls.filter(~good.fill_null(False))
        summary.drop(reason, bad.height, f"{feed.name}/stop_times.txt, line {bad[LINE].min()!s}")
        calls = calls.filter(good)
    return (
        calls.sort("stop_sequence")
        .group_by("trip_id")
        .agg("stop_id", "x", "y", "arrival", "departure")
    )


def _shapes(feed: Feed, wanted: set[str], summary: Summary) -> dict[str, Floats]:
    rows = feed.table("shapes").filter(pl.col("shape_id").is_in(wanted))
    count = rows.height
    rows = rows.select(
        "shape_id",
        order=pl.col("shape_pt_sequence").cast(pl.Float64, strict=False),
        x=degrees(rows["shape_pt_lon"]),
        y=degrees(rows["shape_pt_lat"]),
    ).drop_nulls()
    x, y = pl.col("x"), pl.col("y")
    rows = rows.filter(x.abs() <= 180, y.abs() <= 90, (x != 0) | (y != 0)).sort("order")
    if lost := count - rows.height:
        summary.warn(f"{feed.name}/shapes.txt: left out {counted(lost, 'unreadable point')}")
    return {
        str(key[0]): shape.select("x", "y").to_numpy() for key, shape in rows.group_by("shape_id")
    }


def _departures(feed: Feed) -> dict[str, list[float]]:
    """The start times of the trips that run by frequency."""
    headway = pl.col("headway_secs").cast(pl.Float64, strict=False)
    rows = feed.table("frequencies").select(
        LINE, "trip_id", _seconds("start_time"), _seconds("end_time").alias("end"), headway
    )
    departures: dict[str, list[float]] = defaultdict(list)
    for line, trip, first, stop, step in rows.iter_rows():
        if None in (first, stop, step) or not 1 <= step < 1e9:
            raise InputError(
                f"{feed.name}/frequencies.txt, line {line}: give times like 06:30:00, and a "
                f"headway_secs of 1 or more"
            )
        departures[trip] += np.arange(first, max(stop, first + 1), step).tolist()
    return departures

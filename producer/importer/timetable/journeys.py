"""The trips of some services of a feed, each as times and points."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from fleetcover.common.arrays import Floats
from fleetcover.common.errors import InputError, counted, listed
from fleetcover.common.quantities import DAY
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.timetable.calls import calls_of, seconds_in
from fleetcover.producer.importer.timetable.feed import Feed
from fleetcover.producer.importer.timetable.paths import TripPath, path_through
from fleetcover.producer.tables.delimited import LINE
from fleetcover.producer.tables.values import degrees

MAX_POINTS = 300_000_000
# By the hundreds of an extended type: rail, coach, metro, bus, trolleybus, tram, boat and ferry.
_BASIC = {1: 2, 2: 3, 4: 1, 7: 3, 8: 11, 9: 0, 10: 4, 12: 4}


class Journey(NamedTuple):
    """One run of a trip."""

    trip: str
    route: str | None
    block: str | None
    times: Floats  # seconds, on the service day's clock
    points: Floats

    @property
    def leaves(self) -> float:
        """The time of departure, after any wait at the first stop, which trips may share."""
        return float(self.times[1])

    @property
    def arrives(self) -> float:
        return float(self.times[-2])


def journeys_of(
    feed: Feed, services: Collection[str], on_streets: bool, summary: Summary
) -> Iterator[Journey]:
    """Yield each run of the trips of these services."""
    trips = feed.table("trips").filter(pl.col("service_id").is_in(set(services)))
    trips = trips.unique("trip_id", maintain_order=True)
    calls = calls_of(feed, trips, summary)
    empty = trips.join(calls, "trip_id", "anti")["trip_id"].to_list()
    if empty:
        summary.warn(
            f"{feed.name}: left out {counted(len(empty), 'trip')} with no certain stop: "
            f"{listed(empty)}"
        )
    trips = trips.join(calls, "trip_id", maintain_order="left")
    shapes = _shapes(feed, set(trips["shape_id"].drop_nulls()), summary)
    departures = _departures(feed, set(trips["trip_id"]))
    shaped = trips["shape_id"].is_in(set(shapes)).sum()
    summary.detect(f"{counted(trips.height, 'trip')}, {shaped:,} of them along shapes")
    paths: dict[tuple[object, ...], TripPath] = {}
    size = 0
    for trip in trips.iter_rows(named=True):
        pattern = (trip["shape_id"], *trip["stop_id"], *trip["shape_dist_traveled"])
        if pattern not in paths:
            stops = np.array([trip["x"], trip["y"], trip["shape_dist_traveled"]], np.float64).T
            paths[pattern] = path_through(stops, shapes.get(trip["shape_id"]), on_streets)
        arrivals, leavings = (np.array(trip[end], np.float64) for end in ("arrival", "departure"))
        times, points = paths[pattern].timed(arrivals, leavings)
        first = leavings[~np.isnan(leavings)][0]
        starts = departures.get(trip["trip_id"], [first])
        size += len(starts) * len(times)
        if size > MAX_POINTS:
            raise InputError(
                f"{feed.name}: its trips have over {MAX_POINTS:,} points; split the feed"
            )
        for start in starts:
            names = trip["trip_id"], trip["route_id"], trip["block_id"]
            yield Journey(*names, times + (start - first), points)


def _shapes(feed: Feed, wanted: set[str], summary: Summary) -> dict[str, Floats]:
    """Return each shape's points: longitude, latitude and any stated distance along it."""
    if not wanted:
        return {}
    rows = feed.optional("shapes").filter(pl.col("shape_id").is_in(wanted))
    count = rows.height
    rows = rows.select(
        "shape_id",
        order=pl.col("shape_pt_sequence").cast(pl.Float64, strict=False),
        x=degrees(rows["shape_pt_lon"]),
        y=degrees(rows["shape_pt_lat"]),
        along=pl.col("shape_dist_traveled").cast(pl.Float64, strict=False),
    ).drop_nulls(["order", "x", "y"])
    x, y = pl.col("x"), pl.col("y")
    rows = rows.filter(x.abs() <= 180, y.abs() <= 90, (x != 0) | (y != 0)).sort("order")
    lost = count - rows.height
    if lost:
        summary.warn(f"{feed.name}/shapes.txt: left out {counted(lost, 'unreadable point')}")
    groups = rows.group_by("shape_id")
    return {str(key): shape.select("x", "y", "along").to_numpy() for (key,), shape in groups}


def _departures(feed: Feed, trips: set[str]) -> dict[str, list[float]]:
    """Return the start times of the trips that run by frequency."""
    headway = pl.col("headway_secs").cast(pl.Float64, strict=False)
    rows = feed.table("frequencies").filter(pl.col("trip_id").is_in(trips))
    start, end = seconds_in("start_time"), seconds_in("end_time").alias("end")
    rows = rows.select(LINE, "trip_id", start, end, headway)
    departures: dict[str, list[float]] = defaultdict(list)
    for line, trip, first, stop, step in rows.iter_rows():
        if None in (first, stop, step) or not 1 <= step < 1e9:
            raise InputError(
                f"{feed.name}/frequencies.txt, line {line}: give times like 06:30:00, and a "
                f"headway_secs of 1 or more"
            )
        if stop < first:  # written 01:00 for 25:00
            stop += DAY
        departures[trip] += np.arange(first, max(stop, first + 1), step).tolist()
    return departures


def links_of(feed: Feed) -> dict[str, list[str]]:
    """Return for each trip those that its vehicle may run just before: transfer types 4 and 5."""
    rows = feed.optional("transfers").filter(pl.col("transfer_type").is_in(["4", "5"]))
    pairs = rows.select("to_trip_id", "from_trip_id").drop_nulls()
    return dict(pairs.group_by("to_trip_id").agg("from_trip_id").iter_rows())


def modes_of(feed: Feed) -> dict[str | None, int]:
    """Return each route's `route_type`. An extended type counts as its basic one."""
    kind = pl.col("route_type").cast(pl.Float64, strict=False).cast(pl.Int64, strict=False)
    rows = feed.optional("routes").select("route_id", kind).drop_nulls()
    return {route: _BASIC.get(mode // 100, mode) for route, mode in rows.iter_rows()}

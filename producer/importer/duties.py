"""Cuts each vehicle's log into duties, one for each service day."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from fleetcover.common.errors import InputError, counted
from fleetcover.common.model.duty import Duty, Stint
from fleetcover.common.quantities import DAY
from fleetcover.producer.importer.fixes import WORK, Fixes
from fleetcover.producer.importer.fleet_log import FleetLog
from fleetcover.producer.importer.options import TimeOptions
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.time.periods import Window, service_days
from fleetcover.producer.importer.time.zones import EPOCH, to_wall

BREAK = 3600.0  # seconds off any route that end a spell of work; layovers are shorter
NIGHT_ENDS = 4 * 3600.0  # the hour at which fewest buses are out


class DutySplitter:
    """Makes each duty a vehicle. They are numbered for good only once all are known."""

    def __init__(self, window: Window, options: TimeOptions, summary: Summary) -> None:
        self._window, self._options, self._summary = window, options, summary
        self._duties: list[Duty] = []
        self._blocks: list[str] = []

    def split(self, parts: Iterable[Fixes]) -> Iterator[Fixes]:
        """Yield the parts without the rows of no wanted duty."""
        log, first_day = FleetLog(), math.inf
        for part in parts:
            assert part.route is not None
            wall = to_wall(part.time[part.route >= 0], part.zone)
            first_day = min(first_day, wall.min(initial=math.inf) / DAY)
            log.add(part)
        if first_day == math.inf:
            raise InputError(
                "--by duty needs a column of routes, and no row has a route; name the column with "
                "--columns route=…, or import without --by duty"
            )
        days: set[int] = set()
        for part in log.parts():
            rows = self._on_duty(part, math.floor(first_day))
            days.update(rows["day"].unique())
            rows = _within(rows, self._options, self._summary)
            if rows.height:
                yield self._by_duty(part, rows)
        if not self._duties:
            raise InputError(
                f"no duty is in the time window; the service days are {_date(min(days))} to "
                f"{_date(max(days))}"
            )

    def number(self, log: FleetLog) -> None:
        """Give the log its duties, in order of day and vehicle."""
        found = self._duties
        order = sorted(range(len(found)), key=lambda n: (found[n].day, found[n].vehicle))
        duties, blocks = tuple(found[n] for n in order), tuple(self._blocks[n] for n in order)
        log.head = replace(log.head, ids=tuple(d.id for d in duties), duties=duties, blocks=blocks)
        log.numbers = np.argsort(order).astype(np.int32)
        vehicles, days = {duty.vehicle for duty in duties}, {duty.day for duty in duties}
        self._summary.detect(
            f"{counted(len(duties), 'duty')} of {counted(len(vehicles), 'vehicle')} "
            f"on {counted(len(days), 'service day')}"
        )

    def _on_duty(self, fixes: Fixes, first_day: int) -> pl.DataFrame:
        rows = pl.DataFrame({name: getattr(fixes, name) for name in ("vehicle", *WORK)})
        wall, wanted = to_wall(fixes.time, fixes.zone), self._window.holds(fixes.time)
        rows = rows.with_columns(wall=wall, wanted=wanted).with_row_index("row")
        rows = _with_service_days(rows, first_day)
        off_duty = rows["day"].null_count()
        self._summary.drop("on no duty, being an hour or more from any row with a route", off_duty)
        return rows.drop_nulls("day")

    def _by_duty(self, fixes: Fixes, rows: pl.DataFrame) -> Fixes:
        rows = rows.with_columns(duty=pl.struct("day", "vehicle").rank("dense") - 1)
        before, duties = len(self._duties), _described(rows, fixes)
        self._duties += duties
        self._blocks += _blocks(rows, fixes.labels, len(duties))
        bare, rows = replace(fixes, route=None, trip=None, block=None, labels=()), rows.sort("row")
        kept = bare[rows["row"].to_numpy().astype(np.int64)]
        duty = rows["duty"].to_numpy().astype(np.int32) + before
        new_track = np.append(False, (np.diff(kept.track) != 0) | (np.diff(duty) != 0))
        return replace(kept, vehicle=duty, track=np.cumsum(new_track, dtype=np.int32))


def _with_service_days(rows: pl.DataFrame, first_day: int) -> pl.DataFrame:
    """Add each row's service day, or null for a row that is far from any with a route.

    A spell of work belongs to the day on which it starts, or to the day before if it lies mostly at
    night, so it stays whole past midnight. Only a spell of over a day is cut, as each night ends.
    """
    wall = pl.col("wall")
    rows = rows.sort("vehicle", "wall")
    spell = ((pl.col("vehicle").diff() != 0) | (wall.diff() > BREAK)).fill_null(True).cum_sum()
    start, end = wall.min().over("spell"), wall.max().over("spell")
    anchor = pl.when(end - start > DAY).then(wall).otherwise((start + end) / 2)
    own_day = pl.when(end - start <= DAY).then(start // DAY)
    day = pl.min_horizontal((anchor - NIGHT_ENDS) // DAY, own_day)
    # The night with which a log opens is not a service day of its own.
    day = pl.max_horizontal(day, first_day).cast(pl.Int32)
    working = rows.filter(pl.col("route") >= 0).with_columns(spell=spell)
    days = working.select("vehicle", "wall", day=day)
    return rows.join_asof(
        days, on="wall", by="vehicle", strategy="nearest", tolerance=BREAK, check_sortedness=False
    )


def _within(rows: pl.DataFrame, options: TimeOptions, summary: Summary) -> pl.DataFrame:
    (first, last), day = service_days(options), pl.col("day").cast(pl.Date)
    kept = rows.filter(
        day.is_between(first or date.min, last or date.max),
        (day.dt.weekday() - 1).is_in(sorted(options.kept_weekdays)),
    )
    summary.drop("outside the time window", rows.height - kept.height)
    return kept


def _described(rows: pl.DataFrame, fixes: Fixes) -> tuple[Duty, ...]:
    """Return the duties with their stints in the wanted hours, by which later days pair them."""
    wanted, wall = pl.col("wanted"), pl.col("wall")
    working = rows.filter(pl.col("route") >= 0).filter(wanted | ~wanted.any().over("duty"))
    changes = pl.any_horizontal(pl.col("duty", "route", "trip").diff() != 0) | (wall.diff() > BREAK)
    clock = (wall - pl.col("day") * DAY).cast(pl.Int64)
    stints = (
        working.sort("duty", "wall")
        .group_by(stint=changes.fill_null(True).cum_sum(), maintain_order=True)
        .agg(
            pl.first("duty", "day", "vehicle", "route", "trip"), first=clock.min(), last=clock.max()
        )
        .group_by("duty", maintain_order=True)
        .agg(pl.first("day", "vehicle"), "route", "first", "last", "trip")
    )
    labels = (*fixes.labels, "")  # so that −1 is no trip
    duties = []
    for _, day, vehicle, *work in stints.iter_rows():
        own = tuple(Stint(labels[r], a, b, labels[t]) for r, a, b, t in zip(*work, strict=True))
        duties.append(Duty(_date(day), fixes.ids[vehicle], own))
    return tuple(duties)


def _blocks(rows: pl.DataFrame, labels: tuple[str, ...], duties: int) -> tuple[str, ...]:
    """Return each duty's block; or its blocks in order, if its vehicle ran several."""
    named = rows.filter(pl.col("block") >= 0, pl.col("route") >= 0).sort("wall")
    found = dict(named.group_by("duty").agg(pl.col("block").unique(maintain_order=True)).rows())
    return tuple(
        "; ".join(labels[block] for block in found.get(duty, ())) for duty in range(duties)
    )


def _date(day: int) -> date:
    return EPOCH.date() + timedelta(day)

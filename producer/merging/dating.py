"""Puts a part's visits on the merged scenario's vehicles, cells and periods, with their days."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from fleetcover.common.arrays import Ints, Longs, distinct
from fleetcover.common.errors import InputError
from fleetcover.common.facts import duration
from fleetcover.common.quantities import DAY
from fleetcover.producer.importer.option_texts import hours_in
from fleetcover.producer.importer.time.periods import Timeline
from fleetcover.producer.merging.parts import Part


class Frame(NamedTuple):
    """The merged scenario's shape. A visit's key is its place in vehicle × period × cell."""

    timeline: Timeline
    vehicles: dict[str, int]
    moving: int  # the vehicles after these are stations
    periods: int
    cells: Longs  # as the space numbers them

    @property
    def keys_a_vehicle(self) -> int:
        return self.periods * len(self.cells)

    def periods_of(self, keys: Longs) -> Longs:
        return keys // len(self.cells) % self.periods


@dataclass(frozen=True)
class Dated:
    """Distinct visits in order of their keys."""

    key: Longs
    mask: Longs | None  # bit d stands for the dth of the latest days; None where days do not share
    count: Ints | None  # of passes, or for chances of days
    days: tuple[date, ...]  # all that have visits, in order; empty where they are not known
    first: float  # UTC
    last: float

    def __getitem__(self, rows: Longs) -> "Dated":
        mask = None if self.mask is None else self.mask[rows]
        count = None if self.count is None else self.count[rows]
        return replace(self, key=self.key[rows], mask=mask, count=count)


def periods_ahead(part: Part, timeline: Timeline) -> float:
    """Return where the part's first period begins on the merged timeline, before folding."""
    if timeline.fold:
        return 0.0
    return round(float(timeline.position(np.array(part.timeline.span_of(0, 0)))[0]), 9)


def dated_visits(part: Part, cells: Longs, frame: Frame) -> Iterator[Dated]:
    """Yield a part's visits, in one piece or several. `cells` are its own, by number."""
    fleet, ahead = part.scenario.fleet, periods_ahead(part, frame.timeline)
    vehicles = np.array([frame.vehicles[name] for name in fleet.ids], np.int64)
    firsts = vehicles * frame.keys_a_vehicle + math.floor(ahead) * len(frame.cells)
    key = np.repeat(firsts, np.diff(fleet.start))
    key += fleet.period * np.int64(len(frame.cells))
    key += np.searchsorted(frame.cells, cells).astype(np.int32)[fleet.cell]
    mask, days = _days_of(part) if part.shares_periods else (None, ())
    count = fleet.passes
    if fleet.chances is not None:
        count = np.rint(fleet.chances * max(len(days), 1)).astype(np.int32)
    visits = Dated(key, mask, count, days, part.logged.first, part.logged.last)
    if (key[1:] <= key[:-1]).any():
        visits = visits[np.unique(key, return_index=True)[1]]
    if ahead.is_integer():
        yield visits
        yield from _stations_evening(part, visits, frame, int(ahead))
    else:
        yield from _day_by_day(part, visits, frame)


def _days_of(part: Part) -> tuple[Longs, tuple[date, ...]]:
    """Return the visits' masks, and the days. A part of under a day's logs has them in no mask."""
    fleet, timeline = part.scenario.fleet, part.timeline
    if fleet.days is not None:
        return fleet.days, part.logged.earlier_days + part.grid.days
    step = timeline.by_day.period
    (first, _), (last, into_last) = (divmod(each * step, DAY) for each in part.steps)
    if last - first > (step < DAY):  # its periods are long, and are all that tells its days apart
        return np.zeros(len(fleet.cell), np.int64), ()
    days = tuple(part.date_of(day) for day in range(int(first), int(last) + 1))
    is_late = (fleet.period * step % DAY <= into_last) & (last > first)
    return is_late + np.int64(1), days


def _day_by_day(part: Part, visits: Dated, frame: Frame) -> Iterator[Dated]:
    """Yield a piece for each day of a part whose long periods begin on another day."""
    timeline, every = frame.timeline, part.grid.pass_every
    splits_passes = every is not None and every != DAY and (len(visits.days) > 1 or DAY % every)
    if visits.mask is None or not visits.days or part.logged.earlier_days or splits_passes:
        raise InputError(
            f"{part.name}: its periods of {duration(timeline.period)} do not line up with those "
            f"that begin at {timeline.start[:19]}; import it again with --start "
            f"{timeline.start[:19]}"
        )
    ahead = round((part.timeline.origin - timeline.origin) / DAY)
    bare = visits.key - frame.periods_of(visits.key) * len(frame.cells)
    for bit, day in enumerate(visits.days):
        period = int(((day - part.date_of(0)).days + ahead) * DAY // timeline.period)
        rows = np.flatnonzero(visits.mask >> bit & 1)
        piece, once = visits[rows], np.ones(len(rows), np.int64)
        count = once.astype(np.int32) if every == DAY else piece.count
        key = bare[rows] + period * len(frame.cells)
        yield replace(piece, key=key, mask=once, count=count, days=(day,))


def _stations_evening(part: Part, visits: Dated, frame: Frame, ahead: int) -> Iterator[Dated]:
    """Yield the stations' visits for the rest of a part's last day, beyond its periods."""
    timeline, grid = frame.timeline, part.grid
    standing = visits.key[np.searchsorted(visits.key, frame.moving * frame.keys_a_vehicle) :]
    if timeline.fold or timeline.period >= DAY or not len(standing):
        return
    last = ahead + part.scenario.periods - 1
    periods = np.arange(last, min(last + math.ceil(DAY / timeline.period) + 2, frame.periods))
    days = timeline.begins(periods) // DAY
    periods = periods[days == days[0]][1:]
    if grid.hours:
        periods = periods[timeline.overlapping(periods, hours_in(grid.hours, part.name))]
    bare = distinct(standing - frame.periods_of(standing) * len(frame.cells))
    key = np.sort((bare[:, None] + periods * len(frame.cells)).ravel())
    count = None
    if grid.pass_every:
        count = np.full(len(key), math.ceil(timeline.period / grid.pass_every), np.int32)
    yield replace(visits, key=key, count=count)

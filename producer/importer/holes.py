"""Finds the hours in which a whole fleet is silent, though it drives then on other days."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from fleetcover.common.arrays import Flags, Longs, distinct
from fleetcover.common.errors import listed
from fleetcover.common.quantities import DAY, HOUR, SATURDAY
from fleetcover.producer.importer.fixes import Fixes
from fleetcover.producer.importer.fleet_log import FleetLog
from fleetcover.producer.importer.time.periods import weekday_of
from fleetcover.producer.importer.time.zones import EPOCH, to_wall

LEAST_HOURS = 2  # of a hole
BUSY = 0.25  # of a usual day's peak; in quieter hours a small fleet may well all be parked
SPARSE = 0.7  # of the hours that vehicles drive on like days; a day with fewer lacks some
LEAST_SIGHTINGS = 4  # of vehicles at that hour on the other days, to call it usual
NEIGHBOURS = 14  # days on each side that a day is compared with
LONGEST_GAP = 2  # whole days without logs; a longer gap was left out on purpose

Sightings = dict[date, tuple[int, ...]]  # the vehicles with fixes in each local hour


class Gaps(NamedTuple):
    holes: tuple[str, ...] = ()  # in words; they lie between the first fix and the last
    partial_days: tuple[date, ...] = ()  # that lack hours, at the ends too, or many vehicles

    @property
    def warning(self) -> str | None:
        if not self.holes:
            return None
        return (
            f"the whole fleet is silent in hours that it drives on other days: "
            f"{listed(self.holes, 3)}. If logs are missing there, the forecast is bent; add "
            f"them, or leave those days out"
        )


def sightings_in(log: FleetLog) -> Sightings:
    hour, counts = map(np.concatenate, zip(*map(_hours_seen, log.parts()), strict=True))
    days, day = np.unique(hour // 24, return_inverse=True)
    table = np.bincount(day * 24 + hour % 24, counts, 24 * len(days)).astype(np.int64)
    dates = (EPOCH.date() + timedelta(each) for each in days.tolist())
    return dict(zip(dates, map(tuple, table.reshape(-1, 24).tolist()), strict=True))


def gaps_in(sightings: Sightings, weekdays: frozenset[int]) -> Gaps:
    if not sightings:
        return Gaps()
    days, vehicles = _with_short_gaps(sightings)
    is_weekend, driven = weekday_of(days) >= SATURDAY, vehicles.sum(axis=1)
    usual, is_sparse = np.zeros(vehicles.shape, np.bool_), np.zeros(len(days), np.bool_)
    for row in np.flatnonzero(np.isin(weekday_of(days), list(weekdays))).tolist():
        others = (driven > 0) & (np.abs(days - days[row]) <= NEIGHBOURS) & (days != days[row])
        alike = others & (is_weekend == is_weekend[row])
        if alike.sum() >= 2:
            usual[row] = _usual_hours(vehicles[alike])
            is_sparse[row] = driven[row] < SPARSE * np.quantile(driven[alike], 0.5, method="lower")
        elif others.any():  # an unlike day may start later or end earlier
            usual[row] = _usual_hours(vehicles[others]) & _between_sightings(vehicles[row])
    missed = usual & (vehicles == 0)
    is_partial = (driven > 0) & (is_sparse | (missed.sum(axis=1) >= LEAST_HOURS))
    inside = missed.ravel() & _between_sightings(vehicles.ravel())
    return Gaps(
        holes=tuple(_in_words((days[:, None] * 24 + np.arange(24)).ravel()[inside])),
        partial_days=tuple(EPOCH.date() + timedelta(day) for day in days[is_partial].tolist()),
    )


def _hours_seen(fixes: Fixes) -> tuple[Longs, Longs]:
    """Return the hours that have fixes, and the number of vehicles in each."""
    quarter = (fixes.time * (4 / HOUR)).astype(np.int64)  # every zone's hours start on one
    is_first = np.append(True, (np.diff(quarter) != 0) | (np.diff(fixes.vehicle) != 0))
    hour = (to_wall(fixes.time[is_first], fixes.zone) // HOUR).astype(np.int64)
    hour = distinct(hour * len(fixes.ids) + fixes.vehicle[is_first]) // len(fixes.ids)
    return np.unique(hour, return_counts=True)


def _with_short_gaps(sightings: Sightings) -> tuple[Longs, Longs]:
    """Return the days, and the vehicles seen in each of their hours. Short gaps are days too."""
    logged = np.array([(day - EPOCH.date()).days for day in sorted(sightings)])
    before_a_gap = logged[:-1][np.diff(logged) <= LONGEST_GAP + 1]
    filled = np.setdiff1d(before_a_gap + 1, logged)
    days = distinct(np.concatenate([logged, filled, filled + 1]))
    vehicles = np.zeros((len(days), 24), np.int64)
    vehicles[np.searchsorted(days, logged)] = [sightings[day] for day in sorted(sightings)]
    return days, vehicles


def _usual_hours(vehicles: Longs) -> Flags:
    """Flag the hours that are busy on most of these days."""
    usual = np.quantile(vehicles, 0.5, axis=0, method="lower")
    return (usual > 0) & (usual >= BUSY * usual.max()) & (vehicles.sum(axis=0) >= LEAST_SIGHTINGS)


def _between_sightings(vehicles: Longs) -> Flags:
    return (np.cumsum(vehicles) > 0) & (np.cumsum(vehicles[::-1])[::-1] > 0)


def _in_words(hours: Longs) -> Iterator[str]:
    for run in np.split(hours, np.flatnonzero(np.diff(hours) > 1) + 1):
        if len(run) >= LEAST_HOURS:
            first, stop = (EPOCH + timedelta(seconds=h * HOUR) for h in (run[0], run[-1] + 1))
            is_one_day = (stop - first).total_seconds() + first.hour * HOUR <= DAY
            end = f"{stop.hour or 24:02}:00" if is_one_day else f"{stop:%a %Y-%m-%d %H:%M}"
            yield f"{first:%a %Y-%m-%d %H:%M} to {end}"

"""Gives a log's columns their roles: by an option, by a published layout, or by the rows."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from fleetcover.common.arrays import Floats
from fleetcover.common.errors import InputError
from fleetcover.common.questions import Question
from fleetcover.producer.importer.columns import vehicles
from fleetcover.producer.importer.columns.hints import (
    HEADINGS,
    Level,
    names_another_time,
    names_the_receiver,
    words_in,
)
from fleetcover.producer.importer.columns.layouts import LAYOUTS, layout_of
from fleetcover.producer.importer.columns.notation import by_speed, converted, notations_of
from fleetcover.producer.importer.columns.positions import FORMS, position_in, with_x_and_y
from fleetcover.producer.importer.columns.sample import Roles, Sample
from fleetcover.producer.importer.columns.times import TimeColumns, seconds_under, times_in
from fleetcover.producer.importer.columns.tracks import Positions, Tracks
from fleetcover.producer.importer.columns.trips import of_the_same_end, trip_roles
from fleetcover.producer.importer.fixes import WORK
from fleetcover.producer.tables.headings import roles_in
from fleetcover.producer.tables.values import degrees

SAME_MOMENT = 1.0  # seconds
SKEW, LONGEST_LAG = (
    5.0,
    600.0,
)  # seconds by which a fetch may seem to come before its fix, and after
MOSTLY = 0.95


class ColumnMapping(NamedTuple):
    """How a table is read: the column of each role, the positions' notation, and any layout."""

    roles: Roles
    notation: str
    layout: str


class _TimeChoice(NamedTuple):
    """A candidate for the time, with the candidates for the vehicle that fit it."""

    time: TimeColumns
    vehicles: list[vehicles.VehicleChoice]

    @property
    def tracks(self) -> Tracks:
        return self.vehicles[0].tracks


def column_mapping(sample: Sample) -> ColumnMapping:
    """Choose the columns of a sample, or raise an error that shows the choices."""
    try:
        return _detected(sample)
    except InputError as error:
        error.question = replace(error.question or Question(), table=sample.for_a_form())
        raise


def _detected(sample: Sample) -> ColumnMapping:
    layout = layout_of(sample)
    of_trips = None if layout else trip_roles(sample)
    if of_trips:
        return _of_trips(sample, of_trips)
    given = sample.given
    known = {r: c for r, c in LAYOUTS.get(layout, {}).items() if c not in given.values()} | given
    position = position_in(sample, known)
    known = {r: c for r, c in known.items() if not any(r in form for form in FORMS)} | position
    by_file = sample.options.fleet.by in ("file", "folder") or (layout and "vehicle" not in known)
    if by_file:
        known.pop("vehicle", None)

    x, y = _as_written(sample, position)
    times = of_the_same_end(sample, times_in(sample, known), position)
    notations = notations_of(sample, position, x, y)
    is_settled = by_file or "vehicle" in known

    def choices_under(notation: str) -> list[_TimeChoice]:
        points = _positions(sample, x, y, notation)
        return _fitting([_time_choice(sample, known, time, points, is_settled) for time in times])

    notation, roles = notations[0], times[0].roles
    if not is_settled or len(times) > 1 or len(notations) > 1:
        choices = choices_under(notation)
        notation = by_speed(sample, position, notations, choices[0].tracks.quick_speed)
        if notation != notations[0]:
            choices = choices_under(notation)
        chosen = _time_among(sample, choices)
        roles = chosen.time.roles
        column = None if is_settled else vehicles.vehicle_among(sample, chosen.vehicles).column
        if column is not None:
            roles = {"vehicle": column} | roles
    known.pop("date", None)
    roles = {r: c for r, c in (known | roles).items() if r == "vehicle"} | known | roles
    if not layout and "polyline" in roles:
        layout = "porto"
    return ColumnMapping(roles | _of_the_work(sample, roles), notation, layout)


def tracked(sample: Sample, mapping: ColumnMapping) -> tuple[Positions, Floats]:
    """Return the sample's positions and times, as a mapping reads them."""
    position = {r: c for r, c in mapping.roles.items() if any(r in form for form in FORMS)}
    time = {r: c for r, c in mapping.roles.items() if r in ("time", "date", "half", "zone")}
    points = _positions(sample, *_as_written(sample, position), mapping.notation)
    return points, seconds_under(sample, time)


def _as_written(sample: Sample, position: Roles) -> tuple[Floats, Floats]:
    rows = with_x_and_y(pl.DataFrame({role: sample.texts(c) for role, c in position.items()}))
    rows = rows.filter(pl.col("later") == 0) if "later" in rows else rows
    return degrees(rows["x"]).to_numpy(), degrees(rows["y"]).to_numpy()


def _positions(sample: Sample, x: Floats, y: Floats, notation: str) -> Positions:
    east, north = converted(x, y, notation, sample.options.reading.crs)
    flat = notation == "metres"
    nowhere = ~np.isfinite(east + north) | ((east == 0) & (north == 0) & (not flat))
    east, north = np.where(nowhere, np.nan, [east, north])
    return Positions(east, north, flat, sample.options.movement.max_speed / 3.6)


def _of_trips(sample: Sample, roles: Roles) -> ColumnMapping:
    """Complete the mapping of a table of trips. Both ends are in the notation of the starts."""
    position = {axis: roles[axis] for axis in ("lat", "lon")}
    x, y = (sample.numbers(position[axis]).to_numpy() for axis in ("lon", "lat"))
    notation = by_speed(sample, position, notations_of(sample, position, x, y), None)
    work = _of_the_work(sample, sample.given | roles)
    return ColumnMapping(roles | work, notation, "")


def _time_choice(
    sample: Sample, known: Roles, time: TimeColumns, points: Positions, is_settled: bool
) -> _TimeChoice:
    if is_settled:
        column = known.get("vehicle")
        tracks = Tracks.of(points, vehicles.groups_under(sample, column), time.seconds)
        return _TimeChoice(time, [vehicles.VehicleChoice(column, (Level.SURE, 0), tracks)])
    taken = {*known.values(), *time.roles.values()}
    columns = vehicles.candidates(
        sample, [c for c in sample.columns if c not in taken], time.seconds
    )
    return _TimeChoice(time, vehicles.fitting(sample, columns, points, time.seconds))


def _fitting(choices: list[_TimeChoice]) -> list[_TimeChoice]:
    """Return the choices that no other beats. The right time is that along which tracks move."""
    unbeaten = [each for each in choices if not any(o.tracks.beats(each.tracks) for o in choices)]
    return unbeaten or choices


def _time_among(sample: Sample, choices: list[_TimeChoice]) -> _TimeChoice:
    """Return the best choice of time, or ask if equally likely columns disagree.

    Of two that agree, a written time is preferred to a number, since it may also state the zone.
    """
    rivals = [each for each in choices if each.time.hint == choices[0].time.hint]
    with np.errstate(invalid="ignore"):
        apart = [abs(each.time.seconds - rivals[0].time.seconds) > SAME_MOMENT for each in rivals]
    if np.any(apart):
        raise sample.ambiguous("time", [{"time": each.time.roles["time"]} for each in rivals])
    best = min(rivals, key=lambda each: sample.numbers(each.time.roles["time"]).count())
    return next((each for each in choices if _is_copied_later(sample, each, best)), best)


def _is_copied_later(sample: Sample, own: _TimeChoice, other: _TimeChoice) -> bool:
    """Return whether one time is the receiver's own, and the other that of fetching its fixes.

    The fetching comes a little later. It is shared by many rows, unless the headings tell.
    """
    heading, theirs = (sample.heading(each.time.roles["time"]) for each in (own, other))
    lag = other.time.seconds - own.time.seconds
    is_known = np.isfinite(lag)
    if is_known.mean() < MOSTLY or names_another_time(heading) or names_the_receiver(theirs):
        return False
    lag = lag[is_known]
    is_later = (lag >= -SKEW).mean() >= MOSTLY and SAME_MOMENT < np.median(lag) <= LONGEST_LAG
    moved = own.tracks.metres > 0
    keeps_up = np.count_nonzero(own.tracks.seconds[moved]) >= MOSTLY * np.count_nonzero(moved)
    moments, fetches = (len(np.unique(each.time.seconds[is_known])) for each in (own, other))
    return bool(is_later and keeps_up and (names_the_receiver(heading) or moments > 1.5 * fetches))


def _of_the_work(sample: Sample, roles: Roles) -> Roles:
    """Return the columns of the route, the trip and the block, which only headings can tell."""
    headings = [sample.heading(c) if c not in roles.values() else "" for c in sample.columns]
    ends = ["".join(words_in(heading)[-2:]) for heading in headings]  # of vehicle.trip.route_id
    found = roles_in(ends, HEADINGS) | roles_in(headings, HEADINGS) | roles
    if sample.options.fleet.by == "duty" and "route" not in found:
        raise sample.lacks("column of routes, which --by duty needs", "route=…")
    return {role: found[role] for role in WORK if role in found}

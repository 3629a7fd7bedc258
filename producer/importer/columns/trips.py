"""Tables in which a row is a trip, with a time and a position for each of its two ends.

The headings say which columns belong to which end. The rows must bear that out: a vehicle makes
one trip at a time, while a log that names its destination in each row seems to make many at once.
"""

import numpy as np
import polars as pl

from fleetcover.common.arrays import Floats
from fleetcover.common.errors import InputError
from fleetcover.producer.importer.columns import vehicles
from fleetcover.producer.importer.columns.hints import (
    Level,
    as_time,
    as_vehicle,
    trip_end_in,
    words_in,
)
from fleetcover.producer.importer.columns.positions import FORMS, pairs_by_words
from fleetcover.producer.importer.columns.sample import Roles, Sample
from fleetcover.producer.importer.columns.times import TimeColumns, times_among

END = "end_"  # before the roles of a trip's second fix
MANY_OVERLAPS = 0.25  # of the trips that follow another of the same vehicle
_BOUND_FOR = {"dest", "destination", "to", "arrival"}


def trip_roles(sample: Sample) -> Roles | None:
    """Return the roles of a table of trips, or None if its rows are single fixes."""
    given = sample.given
    is_stated = any(role.startswith(END) for role in given)
    if not is_stated and given.keys() >= {"time", "lat", "lon"}:
        return None
    places = _places(sample)
    if places and not is_stated and _has_a_moment_of_its_own(sample, places):
        return None
    times = places and _times(sample, places)
    if not places or not times:
        if is_stated:
            raise InputError(
                f"{sample.name}: a trip needs a time, a latitude and a longitude at each end; name "
                f"them with --columns time=…,lat=…,lon=…,end_time=…,end_lat=…,end_lon=…"
            )
        return None
    start, end = times
    roles = start.roles | {END + role: column for role, column in end.roles.items()} | places
    vehicle = _vehicle(sample, roles, start.seconds, end.seconds)
    if not is_stated and _is_destination(sample, places):
        column = (vehicle or {}).get("vehicle")
        if _steps_in_turn(sample, column, start.seconds, end.seconds) is None:
            return None
    if vehicle is None:
        raise InputError(
            f"{sample.name}: each row is a trip, but no column tells whose, so the table cannot "
            f"say which vehicles to recruit; if one does, name it with --columns vehicle=…, or "
            f"give --by file if all trips are one vehicle's"
        )
    return vehicle | roles


def of_the_same_end(sample: Sample, times: list[TimeColumns], position: Roles) -> list[TimeColumns]:
    """Return the times without those of a trip's other end, if the position is headed as one's."""
    side = _side_of(sample, position)
    fitting = [t for t in times if trip_end_in(sample.heading(t.roles["time"])) in (side, None)]
    return fitting if side and fitting else times


def _side_of(sample: Sample, roles: Roles) -> str | None:
    column = next(roles[form[0]] for form in FORMS if form[0] in roles)
    return trip_end_in(sample.heading(column))


def unread_ends(sample: Sample, roles: Roles) -> str | None:
    """Return a warning if a table that is read as single fixes has the ends of trips too."""
    if END + "lat" in roles:
        return None
    places = _places(sample)
    side, of_time = _side_of(sample, roles), trip_end_in(sample.heading(roles["time"]))
    if side and of_time and side != of_time:
        return (
            f"the position is that of a trip's {side}, but {sample.label(roles['time'])} is the "
            f"time of its {of_time}; name a time that goes with it, with --columns time=…"
        )
    if side and of_time and not places:
        return (
            f"each row seems to be a trip, of which only the {side} is read; both ends count if "
            f"each has a column of latitudes and one of longitudes"
        )
    if not places:
        return None
    if _is_destination(sample, places) or _has_a_moment_of_its_own(sample, places):
        return None
    lat, lon = (sample.label(places[END + axis]) for axis in ("lat", "lon"))
    return (
        f"{lat} and {lon} are not read; if each row is a trip, give the time at which it ends "
        f"with --columns end_time=…, and both ends count"
    )


def as_fixes(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the starts and the ends of some trips, each under a fix's roles."""
    of_the_end = [role for role in rows.columns if role.startswith(END)]
    rows = rows.with_row_index("track")
    ends = rows.drop("date", "half", "zone", strict=False).with_columns(
        pl.col(role).alias(role.removeprefix(END)) for role in of_the_end
    )
    return rows.drop(of_the_end), ends.drop(of_the_end)


def _places(sample: Sample) -> Roles | None:
    """Return the columns of the two positions, unless the table has more or fewer."""
    given = sample.given
    if any(given.keys() & form for form in FORMS[1:]):
        return None
    start: Roles = {axis: given[axis] for axis in ("lat", "lon") if axis in given}
    end: Roles = {axis: given[END + axis] for axis in ("lat", "lon") if END + axis in given}
    pairs = pairs_by_words(sample, list(sample.columns), {})
    ends = [pair for pair in pairs if trip_end_in(sample.heading(pair["lat"])) == "end"]
    starts = [pair for pair in pairs if pair not in ends and pair != end]
    if len(start) < 2 and len(starts) == 1:
        start = starts[0] | start
    if len(end) < 2 and len(ends) == 1:
        # A bus's log may give its next stop's position beside its own.
        is_a_stop = "stop" in words_in(sample.heading(ends[0]["lat"]))
        if not is_a_stop or (start and trip_end_in(sample.heading(min(start.values())))):
            end = ends[0] | end
    if len({*start.values(), *end.values()}) < 4:
        return None
    return start | {END + axis: column for axis, column in end.items()}


def _times(sample: Sample, places: Roles) -> tuple[TimeColumns, TimeColumns] | None:
    """Return the columns of the time at which a trip starts, and of that at which it ends."""
    given = sample.given
    taken = {*places.values(), *given.values()}
    headed = {c: trip_end_in(sample.heading(c)) for c in sample.columns if c not in taken}
    plain = [column for column, side in headed.items() if side is None]
    found: list[TimeColumns] = []
    for side, prefix in (("start", ""), ("end", END)):
        known = {role: given[prefix + role] for role in ("time", "date") if prefix + role in given}
        own = [column for column in headed if headed[column] == side]
        shared = plain + [each.roles["date"] for each in found if "date" in each.roles]
        times = times_among(sample, own, shared, known)
        if not times and side == "start":
            times = times_among(sample, plain, plain, known)
        if not times:
            return None
        found.append(_only(sample, times, prefix))
    return found[0], found[1]


def _only(sample: Sample, times: list[TimeColumns], prefix: str) -> TimeColumns:
    """Return the likeliest time of one end, or ask if another that is as likely disagrees."""
    rivals = [each for each in times if each.hint == times[0].hint]
    if any((np.abs(each.seconds - times[0].seconds) > 1).any() for each in rivals):
        choices = [{prefix + "time": each.roles["time"]} for each in rivals]
        raise sample.ambiguous(f"time at which a trip {'ends' if prefix else 'starts'}", choices)
    return times[0]


def _vehicle(sample: Sample, roles: Roles, start: Floats, end: Floats) -> Roles | None:
    """Return the vehicle's role, which is empty if each file is one, or None if nothing fits."""
    if sample.options.fleet.by in ("file", "folder"):
        return {}
    if "vehicle" in sample.given:
        return {"vehicle": sample.given["vehicle"]}
    free = [c for c in sample.columns if c not in (*roles.values(), *sample.given.values())]
    free = [c for c in free if not trip_end_in(sample.heading(c))]
    hints = {c: as_vehicle(sample.heading(c)) for c in vehicles.candidates(sample, free)}
    steps = {column: _steps_in_turn(sample, column, start, end) for column in (None, *hints)}

    sure = [c for c, hint in hints.items() if hint[0] == Level.SURE and steps[c] is not None]
    surest = [c for c in sure if hints[c] == max(hints[each] for each in sure)]
    if len(surest) == 1:
        return {"vehicle": surest[0]}
    joining = [c for c in hints if steps[c] and (hints[c][0] > Level.AGAINST or hints[c][1])]
    if surest or joining:
        likeliest = surest or sorted(joining, key=lambda c: (hints[c], steps[c]), reverse=True)
        by_file = ["--by file"] if steps[None] is not None else []
        raise sample.ambiguous("vehicle", [{"vehicle": c} for c in likeliest], *by_file)
    are_several_files = len(np.unique(sample.file)) > 1
    return {} if are_several_files and steps[None] is not None else None


def _steps_in_turn(sample: Sample, column: int | None, start: Floats, end: Floats) -> int | None:
    """Return how many trips follow another under this column of ids, or None if many overlap."""
    group = vehicles.groups_under(sample, column)
    usable = np.flatnonzero((group >= 0) & np.isfinite(start + end))
    order = usable[np.lexsort((start[usable], group[usable]))]
    follows = group[order[1:]] == group[order[:-1]]
    earlier, later = order[:-1][follows], order[1:][follows]
    is_repeated = (start[later] == start[earlier]) & (end[later] == end[earlier])
    overlaps = (start[later] < end[earlier]) & ~is_repeated
    return None if overlaps.sum() > MANY_OVERLAPS * (~is_repeated).sum() else len(later)


def _has_a_moment_of_its_own(sample: Sample, places: Roles) -> bool:
    """Return whether a row is a fix with a time of its own, that also tells of its journey.

    Such a log has the journey's start beside that time, or the place that it is bound for.
    """
    if trip_end_in(sample.heading(places["lat"])):
        return False
    times = [
        sample.heading(each.roles["time"])
        for each in times_among(sample, [*sample.columns], [], {})
    ]
    if not any(as_time(heading)[0] == Level.SURE for heading in times):
        return False
    is_bound_for = _BOUND_FOR.intersection(words_in(sample.heading(places[END + "lat"])))
    return bool(is_bound_for) or "start" in map(trip_end_in, times)


def _is_destination(sample: Sample, places: Roles) -> bool:
    """Return whether the second position is where a log's vehicle is bound: it varies far less."""

    def variety(*roles: str) -> int:
        return max(sample.texts(places[role]).n_unique() for role in roles)

    is_plain = trip_end_in(sample.heading(places["lat"])) is None
    return is_plain and 2 * variety(END + "lat", END + "lon") <= variety("lat", "lon")

"""The service days that are asked for, of one feed or several, as one fleet's fixes."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, time
from functools import cache
from typing import NamedTuple

import numpy as np

from fleetcover.common.errors import InputError, counted, listed
from fleetcover.common.model.duty import Duty, Stint
from fleetcover.common.questions import Choice, Question
from fleetcover.producer.importer.fixes import Fixes
from fleetcover.producer.importer.options import FleetOptions, ImportOptions, TimeOptions
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.time.periods import Window, service_days
from fleetcover.producer.importer.timetable.buses import CHAIN, buses_of
from fleetcover.producer.importer.timetable.feed import Feed
from fleetcover.producer.importer.timetable.journeys import (
    MAX_POINTS,
    Journey,
    journeys_of,
)


class DatedJourney(NamedTuple):
    """A journey on a date."""

    day: date
    vehicle: str
    origin: float  # UTC, of the service day's clock
    journey: Journey


def read_feeds(
    feeds: list[Feed], options: ImportOptions, on_streets: bool, summary: Summary
) -> Fixes:
    """Return the points of all trips on the days that are asked for, with each run as a track."""
    calendars = [feed.services() for feed in feeds]
    days = _days_asked_for(feeds[0].name, sorted(set[date]().union(*calendars)), options.time)
    runs: list[DatedJourney] = []
    for feed, prefix, calendar in zip(feeds, _prefixes(feeds), calendars, strict=True):
        idle = [day for day in days if day not in calendar]
        if idle:
            summary.warn(f"{feed.name} has no service on {listed(idle)}")
        services = {day: frozenset(calendar[day]) for day in days if day in calendar}
        runs += _runs(feed, prefix, services, options.fleet, on_streets, summary)
    lengths = [len(run.journey.times) for run in runs]
    if not runs:
        causes = "; ".join(summary.losses())
        raise InputError(
            f"{feeds[0].name}: no trip of {listed(days)} has times and stops; {causes}"
        )
    if sum(lengths) > MAX_POINTS:
        raise InputError(f"{feeds[0].name}: has over {MAX_POINTS:,} points; import fewer days")

    zone = feeds[0].zone()
    names = [run.vehicle for run in runs]
    duties = {}
    if options.fleet.by == "duty":
        duties = _duties(runs, Window.asked_for(options.time, zone, by_service_day=True))
        names = [duties[run.day, run.vehicle].id for run in runs]
    in_order = sorted(duties.values(), key=lambda duty: duty.id)
    ids, numbers = np.unique(names, return_inverse=True)
    x, y = np.concatenate([run.journey.points for run in runs]).T
    return Fixes(
        ids=tuple(ids.tolist()),
        vehicle=np.repeat(numbers.astype(np.int32), lengths),
        track=np.repeat(np.arange(len(runs), dtype=np.int32), lengths),
        time=np.concatenate([run.origin + run.journey.times for run in runs]),
        x=x,
        y=y,
        flat=False,
        zone=zone,
        made_from="timetable",
        duties=tuple(in_order),
        blocks=tuple("" if CHAIN in duty.vehicle else duty.vehicle for duty in in_order),
    )


def _days_asked_for(name: str, running: list[date], options: TimeOptions) -> list[date]:
    first, last = service_days(options)
    problem = "a timetable needs --date, or --start and --end"
    if first and last:
        kept = options.kept_weekdays
        days = [day for day in running if first <= day <= last and day.weekday() in kept]
        if days:
            return days
        problem = "no service " + (f"on {first}" if first >= last else f"from {first} to {last}")
        problem += f" under --weekdays {options.weekdays}" if options.weekdays else ""
    error = InputError(f"{name}: {problem}; {_dates_in_words(running, first)}")
    if first or last:
        raise error
    # Holidays aside, the week in the middle of a feed is as ordinary as any.
    week = running[max(len(running) // 2 - 3, 0) :][:7]
    choices = tuple(Choice(f"{day:%A} {day}", "date", str(day)) for day in week)
    span = f"from {running[0]} to {running[-1]}" if running else "on no date"
    raise error.asking(Question(f"A timetable needs a day. This one has service {span}", choices))


def _dates_in_words(dates: list[date], wanted: date | None) -> str:
    if not dates:
        return "no date has service"
    words = f"{counted(len(dates), 'date')} from {dates[0]} to {dates[-1]} have service"
    nearest = sorted(dates, key=lambda day: abs(day - (wanted or dates[0])))[:5]
    return f"{words}, such as {listed(sorted(nearest))}"


def _prefixes(feeds: list[Feed]) -> list[str]:
    """Return the prefixes that keep the vehicle ids of several feeds apart."""
    names = [feed.name.rpartition("/")[2].removesuffix(".zip") for feed in feeds]
    if len(set(names)) < len(names):
        names = [f"{name}-{number}" for number, name in enumerate(names, 1)]
    return [f"{name}:" for name in names] if len(feeds) > 1 else [""]


def _runs(
    feed: Feed,
    prefix: str,
    services: dict[date, frozenset[str]],
    options: FleetOptions,
    on_streets: bool,
    summary: Summary,
) -> Iterator[DatedJourney]:
    @cache  # most days are like another
    def work_of(running: frozenset[str]) -> list[tuple[str, Journey]]:
        journeys = list(journeys_of(feed, running, on_streets, summary))
        buses = buses_of(journeys, feed, options, summary)
        return list(zip(buses, journeys, strict=True))

    for day, running in services.items():
        # GTFS counts from twelve hours before noon, which is not midnight when the clocks change.
        origin = datetime.combine(day, time(12), feed.zone()).timestamp() - 12 * 3600
        midnight = datetime.combine(day, time.min, feed.zone()).timestamp()
        for vehicle, journey in work_of(running):
            # In spring that would put the first hour's trips on the evening before.
            is_early = origin + journey.times[0] < midnight
            yield DatedJourney(day, prefix + vehicle, midnight if is_early else origin, journey)


def _duties(runs: list[DatedJourney], window: Window) -> dict[tuple[date, str], Duty]:
    """Return the duties with their trips in the wanted hours, by which later days pair them."""
    ends = np.array([run.origin + run.journey.times[[0, -1]] for run in runs])
    wanted = window.holds(ends[:, 0]) | window.holds(ends[:, 1])
    work: dict[tuple[date, str], dict[bool, list[Stint]]] = defaultdict(lambda: defaultdict(list))
    for number in np.argsort(ends[:, 0], kind="stable").tolist():
        day, vehicle, _, journey = runs[number]
        first, last = int(journey.times[0]), int(journey.times[-1])
        stint = Stint(journey.route or "", first, last, journey.trip)
        work[day, vehicle][bool(wanted[number])].append(stint)
    return {key: Duty(*key, tuple(stints[True] or stints[False])) for key, stints in work.items()}

"""Periods: where they begin, which of them are wanted, and how they fold."""

import math
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta, tzinfo

import numpy as np

from fleetcover.common.arrays import Flags, Floats, Ints, Longs
from fleetcover.common.errors import InputError
from fleetcover.common.model.duty import Duty
from fleetcover.common.model.grid import Fold, Grid
from fleetcover.common.model.scenario import MAX_PERIODS
from fleetcover.common.quantities import DAY
from fleetcover.producer.importer.option_texts import Hours, hours_in
from fleetcover.producer.importer.options import TimeOptions
from fleetcover.producer.importer.time.zones import EPOCH, to_utc, to_wall, zone_named
from fleetcover.producer.space.movements import PeriodsAt

CYCLES = {"day": DAY, "week": 7 * DAY}
FIRST_MONDAY = 4 * DAY


def _written(text: str, option: str) -> datetime:
    try:
        return datetime.fromisoformat(text.strip())
    except ValueError:
        raise InputError(
            f"{option}: {text!r} is no date; write it like 2025-03-04 or 2025-03-04T06:30"
        ) from None


def moment(text: str, zone: tzinfo, option: str) -> float:
    """Return the UTC seconds of an ISO date or time, which is local unless it has an offset."""
    written = _written(text, option)
    return (written if written.tzinfo else written.replace(tzinfo=zone)).timestamp()


def weekday_of(day: Floats | Longs) -> Longs:
    """Return the weekday, with 0 for Monday, of days that are counted from 1970."""
    return ((day - FIRST_MONDAY / DAY) % 7).astype(np.int64)


def service_days(options: TimeOptions) -> tuple[date | None, date | None]:
    """Return the first and the last service day that are asked for, or None for an open end."""
    if options.day:
        return options.day, options.day
    first = _written(options.start, "--start").date() if options.start else None
    if not options.end:
        return first, None
    end = _written(options.end, "--end")
    return first, date.fromordinal(max(1, end.toordinal() - (end.time() == time.min)))


@dataclass(frozen=True)
class Window:
    """The times that an import keeps."""

    zone: tzinfo
    start: float = -math.inf  # UTC
    end: float = math.inf
    hours: Hours | None = None
    weekdays: frozenset[int] | None = None  # of calendar days; service days are chosen apart

    @classmethod
    def asked_for(cls, options: TimeOptions, zone: tzinfo, by_service_day: bool) -> "Window":
        """Return the window of the options. A service day runs on past midnight."""
        first, last = options.start, options.end
        day = options.day
        if day:
            first = first or day.isoformat()
            if not by_service_day:
                last = last or (day + timedelta(1)).isoformat()
        start = moment(first, zone, "--start") if first else -math.inf
        end = moment(last, zone, "--end") if last else math.inf
        if start >= end:
            raise InputError(
                f"--end: {last!r} is not after the start, {first!r}; the end itself is left out"
            )
        if by_service_day and last and not day and _written(last, "--end").time() == time.min:
            end = math.inf  # `service_days` draws that line
        hours = hours_in(options.hours, "--hours") if options.hours else None
        weekdays = options.kept_weekdays if options.weekdays and not by_service_day else None
        return cls(zone, start, end, hours, weekdays)

    def holds(self, utc: Floats) -> Flags:
        """Return whether each time is in the window."""
        inside = (utc >= self.start) & (utc < self.end)
        if self.hours:
            clock = to_wall(utc, self.zone) % DAY
            inside &= np.logical_or.reduce([(clock >= a) & (clock < b) for a, b in self.hours])
        if self.weekdays:
            inside &= np.isin(weekday_of(to_wall(utc, self.zone) // DAY), list(self.weekdays))
        return inside


@dataclass(frozen=True)
class Timeline:
    """Where periods begin on the local clock, how long they are, and how they fold."""

    zone: tzinfo
    origin: float  # where period 0 begins, on the wall clock
    period: float
    fold: Fold | None
    part_of: float | None = None  # the length of the periods that these are steps within

    @classmethod
    def covering(
        cls, window: Window, earliest: float, options: TimeOptions, like: datetime | None
    ) -> "Timeline":
        """Return a timeline from the window's start, or else from midnight.

        A folded week starts on Monday. To be `like` another timeline, it starts at that one's time
        of day.
        """
        period, fold = options.period_seconds, options.fold
        if fold and CYCLES[fold] % period:
            raise InputError(f"--period: {period:g} s do not divide a {fold}; choose one that does")
        first = window.start if math.isfinite(window.start) and not fold else earliest
        origin = float(to_wall(np.array([first]), window.zone)[0])
        if like or first != window.start or fold:
            mark = (like.replace(tzinfo=None) - EPOCH).total_seconds() if like else FIRST_MONDAY
            origin -= (origin - mark) % CYCLES[fold or "day"]
        return cls(window.zone, origin, period, fold)

    @classmethod
    def of(cls, grid: Grid) -> "Timeline":
        """Return the timeline of a scenario that was imported."""
        start = datetime.fromisoformat(grid.start)
        zone = zone_named(grid.timezone, "its grid") if grid.timezone else start.tzinfo or UTC
        origin = (start.replace(tzinfo=None) - EPOCH).total_seconds()
        return cls(zone, origin, grid.period, grid.fold)

    @property
    def start(self) -> str:
        wall = EPOCH + timedelta(seconds=self.origin)
        return wall.replace(tzinfo=self.zone).isoformat().removesuffix("+00:00")

    @property
    def cycle(self) -> int | None:
        """The number of periods, if they fold."""
        return round(CYCLES[self.fold] / self.period) if self.fold else None

    @property
    def by_day(self) -> "Timeline":
        """This timeline, with any period of several whole days cut into days."""
        return replace(self, period=DAY) if self.period % DAY == 0 else self

    def count(self, live: Longs) -> int:
        """Return a scenario's number of periods, given those in which its vehicles are out."""
        return self.cycle or int(live[-1]) + 1

    @property
    def _counts_elapsed_time(self) -> bool:
        """Whether periods go on evenly when the clocks change. Only short, unfolded ones do."""
        return not self.fold and 3600 % self.whole_period == 0

    @property
    def whole_period(self) -> float:
        return self.part_of or self.period

    def position(self, utc: Floats) -> Floats:
        """Return times as periods from the origin, before folding."""
        if self._counts_elapsed_time:
            return (utc - self._utc_origin) / self.period
        return np.maximum(to_wall(utc, self.zone) - self.origin, 0) / self.period

    def begins(self, periods: Longs) -> Floats:
        """Return the wall time at which each period begins."""
        if self._counts_elapsed_time:
            return to_wall(self._utc_origin + periods * self.period, self.zone)
        return self.origin + periods * self.period

    def by_the_clock(self, periods: Longs) -> Longs:
        """Return the numbers that periods would have if they followed changes of the clocks."""
        return np.rint((self.begins(periods) - self.origin) / self.period).astype(np.int64)

    def span_of(self, first: int, last: int) -> tuple[float, float]:
        """Return the UTC times at which one period begins, and just before another ends."""
        periods = np.array([first, last + 1 - 1e-3 / self.period])
        if self._counts_elapsed_time:
            begin, end = self._utc_origin + periods * self.period
        else:
            wall = self.origin + periods * self.period
            begin, end = to_utc(wall, self.zone)[0], to_utc(wall, self.zone, fold=1)[1]
        return float(begin), float(end)

    def overlapping(self, periods: Longs, hours: Hours) -> Flags:
        """Return whether each period has a part within these hours of the day."""
        begin = self.begins(periods) % DAY
        spans = [(a + day, b + day) for a, b in hours for day in (0, DAY) if a < b]
        return np.logical_or.reduce([(begin < b) & (begin + self.period > a) for a, b in spans])

    @property
    def _utc_origin(self) -> float:
        return float(to_utc(np.array([self.origin]), self.zone)[0])


def period_finder(timeline: Timeline, duties: tuple[Duty, ...]) -> PeriodsAt:
    """Return the function that places times on the timeline, given the vehicle of each.

    Under periods of whole days, what a duty does past midnight counts for its own day.
    """
    days = [duty.day for duty in duties if timeline.whole_period % DAY == 0]
    ends = (datetime.combine(day, time(23, 59, 59), timeline.zone) for day in days)
    latest = np.array([end.timestamp() for end in ends])

    def periods_at(utc: Floats, vehicle: Ints) -> Floats:
        if not len(utc):
            return utc
        periods = timeline.position(np.minimum(utc, latest[vehicle]) if days else utc)
        if periods.max() >= MAX_PERIODS - 1:
            raise InputError(
                "the times span too many periods; use a longer --period, or --start and --end"
            )
        return periods

    return periods_at

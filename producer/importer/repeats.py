"""Counts how often a visit was made: passes for `--pass-every`, or chances for `--chances`."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from fleetcover.common.arrays import Longs
from fleetcover.common.errors import counted
from fleetcover.common.model.usual_days import are_thin
from fleetcover.producer.importer.options import TimeOptions
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.time.periods import Timeline
from fleetcover.producer.space.visits import Visits, firsts, without_repeats

TICK = 1000  # to a second; lengths of time are compared in whole ticks


class Repeats:
    """Counts a visit once in each slice of time: one of `--pass-every`, or a day for chances.

    Visits are given in the steps of `for_tracing`.
    """

    def __init__(
        self,
        timeline: Timeline,
        options: TimeOptions,
        steps: Longs,
        counts: Longs,
        summary: Summary,
    ) -> None:
        """`counts` has the visits in each of the `steps`."""
        self._timeline, self._every = timeline, options.pass_seconds
        self._step = _ticks(for_tracing(timeline, options).period)
        self._days = 0  # that chances are shares of
        if options.chances:
            self._days = _days_with_data(np.bincount(self._slices(steps), counts), summary)

    def by_day(self, steps: Longs) -> Longs:
        """Return the periods of `timeline.by_day` that these steps lie in."""
        if self._every is None:
            return steps
        return steps * np.int64(self._step) // _ticks(self._timeline.by_day.period)

    def columns(self, visits: Visits, final: Longs, cells: int, periods: int) -> dict[str, Any]:
        """Return the fleet's `passes` or `chances`, if it has any, for each distinct visit.

        `final` has the visits' final periods.
        """
        if self._every is None and not self._days:
            return {}
        slices = self._slices(visits.period)
        width = int(slices.max()) + 1
        sliced = Visits(visits.vehicle, visits.cell * np.int64(width) + slices, final)
        sliced = without_repeats(sliced, cells * width, periods)
        starts = firsts(sliced._replace(cell=sliced.cell // width))
        counts = np.diff(starts, append=len(sliced.cell))
        if self._days:
            return {"chances": counts / self._days}
        return {"passes": counts.astype(np.int32)}

    def _slices(self, steps: Longs) -> Longs:
        cycle = self._timeline.cycle
        if self._every is None:
            return steps // (cycle or 1)
        length, every = _ticks(self._timeline.period), _ticks(self._every)
        period, within = np.divmod(steps * np.int64(self._step), length)
        return (period // cycle if cycle else 0) * math.ceil(length / every) + within // every


def for_tracing(timeline: Timeline, options: TimeOptions) -> Timeline:
    """Return the timeline in steps that are short enough to tell periods, days and slices apart."""
    by_day = timeline.by_day
    if options.pass_seconds is None:
        return by_day
    step = math.gcd(_ticks(by_day.period), _ticks(options.pass_seconds)) / TICK
    return replace(by_day, period=step, part_of=by_day.period)


def _days_with_data(visits: Longs, summary: Summary) -> int:
    """Count the days, given the visits on each, and warn of those with almost no data."""
    days = int(np.count_nonzero(visits))
    summary.detect(f"{counted(days, 'day')} with data, of which the chances are shares")
    thin = int(np.count_nonzero(are_thin(visits[visits > 0])))
    if thin:
        summary.warn(
            f"{thin:,} of the {days:,} days have almost no data, which lowers every chance; "
            f"cut them off with --start and --end"
        )
    return days


def _ticks(seconds: float) -> int:
    return round(seconds * TICK)

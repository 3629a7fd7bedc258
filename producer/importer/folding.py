"""Folds days onto a typical day or week, and keeps each visit's own day for the forecast."""

from datetime import date, timedelta

import numpy as np

from fleetcover.common.arrays import Longs
from fleetcover.common.model.grid import MAX_DAYS
from fleetcover.common.model.usual_days import days_spanned
from fleetcover.common.quantities import DAY
from fleetcover.producer.importer.time.periods import Timeline
from fleetcover.producer.importer.time.zones import EPOCH
from fleetcover.producer.space.visits import Visits, firsts, without_repeats

FORGOTTEN = MAX_DAYS  # the index of every day before the latest MAX_DAYS


class Folding:
    """Takes visits from the periods of `timeline.by_day`, or steps, to their final periods."""

    def __init__(self, timeline: Timeline, steps: Longs, counts: Longs, of_duties: bool) -> None:
        """`counts` has the visits in each of the `steps`."""
        self._timeline, self._step = timeline, timeline.by_day.period
        self.days: tuple[date, ...] = ()  # that the visits' masks stand for
        self.earlier_days: tuple[date, ...] = ()
        day = self._day_of(steps)
        if not of_duties and keeps_days(timeline, int(np.ptp(steps)), days_spanned(day, counts)):
            latest = np.unique(day)[-MAX_DAYS:]
            self._day_index = np.full(latest[-1] + 1, FORGOTTEN)
            self._day_index[latest] = np.arange(len(latest))
            first = EPOCH + timedelta(seconds=timeline.origin)
            dates = tuple((first + timedelta(n)).date() for n in np.unique(day).tolist())
            self.earlier_days, self.days = dates[:-MAX_DAYS], dates[-MAX_DAYS:]

    def periods_of(self, steps: Longs) -> Longs:
        timeline = self._timeline
        if self._step < timeline.period:
            steps = steps // round(timeline.period / self._step)
        return steps % timeline.cycle if timeline.cycle else steps

    def merged(self, visits: Visits, cells: int, periods: int) -> tuple[Visits, Longs | None]:
        """Return each visit once in its final period, with a bit mask of its days."""
        steps, visits = visits.period, visits._replace(period=self.periods_of(visits.period))
        if not self.days:
            return without_repeats(visits, cells, periods), None
        width, day_index = FORGOTTEN + 1, self._day_index[self._day_of(steps)]
        dated = visits._replace(cell=visits.cell * np.int64(width) + day_index)
        dated = without_repeats(dated, cells * width, periods)
        cell, day_index = np.divmod(dated.cell, width)
        visits = dated._replace(cell=cell)
        first = firsts(visits)
        bits = np.bitwise_or.reduceat(np.int64(1) << day_index, first) & ((1 << FORGOTTEN) - 1)
        return Visits(*(column[first] for column in visits)), bits

    def _day_of(self, steps: Longs) -> Longs:
        return (steps * self._step // DAY).astype(np.int64)


def keeps_days(timeline: Timeline, steps_apart: int, days: int) -> bool:
    """Return whether a forecast needs each visit's days, given how far the visits reach.

    It does not for one day's data, nor where the periods already tell the days apart.
    """
    step = timeline.by_day.period
    if not (timeline.cycle or step < timeline.period) or step > DAY:
        return False
    has_two_periods = not timeline.cycle and days * DAY >= 2 * timeline.period
    return not has_two_periods and steps_apart * step >= DAY

"""The scenarios to merge: whether they fit together, and when their visits were made."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property

import numpy as np

from fleetcover.common.errors import InputError
from fleetcover.common.model.grid import MAX_DAYS, Grid, Logged
from fleetcover.common.model.scenario import Scenario
from fleetcover.common.quantities import DAY
from fleetcover.producer.importer.time.periods import Timeline
from fleetcover.producer.importer.time.zones import EPOCH

# The fields of a grid that parts must share, each with what to call it.
_RECIPE = {"cells": "cells", "points": "points of demand", "districts": "districts"}
_RECIPE |= {
    name: f"--{name.replace('_', '-')}"
    for name in """period fold timezone bbox max_gap hours weekdays by layover deadhead_speed
    pass_every chances sensing_radius meet_within""".split()  # noqa: SIM905
}


@dataclass(frozen=True)
class Part:
    name: str  # for messages
    scenario: Scenario

    @cached_property
    def grid(self) -> Grid:
        grid = self.scenario.grid
        if grid is None or grid.local_start is None:
            raise InputError(f"{self.name}: has no true times; merge scenarios that `import` made")
        return grid

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline.of(self.grid)

    @property
    def shares_periods(self) -> bool:
        """Whether several days fall in one period, so that visits must say on which they were."""
        step, timeline = self.timeline.by_day.period, self.timeline
        is_shared = bool(timeline.cycle) or step < timeline.period
        return is_shared and step <= DAY and not self.scenario.fleet.duties

    @cached_property
    def logged(self) -> Logged:
        """When the visits were made. Of an earlier release's scenario, as its periods tell."""
        scenario, grid, timeline = self.scenario, self.grid, self.timeline
        if scenario.notes.logged:
            return scenario.notes.logged
        is_one_long_period = timeline.by_day.period < timeline.period and not grid.days
        is_unknown = grid.fold and (not grid.made_from or is_one_long_period)
        if is_unknown or scenario.fleet.meetings or (grid.chances and len(grid.days) == MAX_DAYS):
            raise self.too_old()
        days = grid.days or sorted(duty.day for duty in scenario.fleet.duties)
        if days:
            ends = ((day - self.date_of(0)).days for day in (days[0], days[-1]))
            return Logged(*Timeline(timeline.zone, timeline.origin, DAY, "day").span_of(*ends))
        period = scenario.fleet.period
        return Logged(*timeline.span_of(int(period.min()), int(period.max())))

    def too_old(self) -> InputError:
        return InputError(
            f"{self.name}: was imported by an earlier release, which did not note all that a merge "
            f"needs; import its logs again, --like this scenario"
        )

    def date_of(self, day: int) -> date:
        """Return the date of a day that is counted from the first period."""
        return (EPOCH + timedelta(seconds=self.timeline.origin + day * DAY)).date()

    def reaches_into(self, day: date) -> bool:
        ends = (self.logged.first, self.logged.last)
        first, last = (datetime.fromtimestamp(end, self.timeline.zone).date() for end in ends)
        return first <= day <= last

    @property
    def steps(self) -> tuple[int, int]:
        """The first and the last of the periods of `timeline.by_day` that have visits."""
        times = np.array([self.logged.first, self.logged.last])
        first, last = self.timeline.by_day.position(times).astype(np.int64).tolist()
        return first, last


def check_alike(parts: list[Part]) -> None:
    first = parts[0]
    for part in parts[1:]:
        differ = [
            w
            for name, w in _RECIPE.items()
            if getattr(part.grid, name) != getattr(first.grid, name)
        ]
        if part.scenario.default_weight != first.scenario.default_weight:
            differ.append("--default-weight")
        if (part.grid.made_from == "timetable") != (first.grid.made_from == "timetable"):
            differ.append("kinds of input, a timetable and logs")
        if _stations_of(part) != _stations_of(first):
            differ.append("stations")
        if differ:
            raise InputError(
                f"{part.name} and {first.name} have different {', '.join(differ)}; import one "
                f"--like the other, with no option that changes those"
            )


def _stations_of(part: Part) -> dict[str, object]:
    fleet = part.scenario.fleet
    return dict(zip(fleet.ids[fleet.moving :], fleet.stations, strict=True))

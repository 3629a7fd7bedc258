"""`calibrate_every`: the longest that a selected vehicle may go without meeting a station.

It is a limit of none on the vehicles that wait longer. They stay eligible, so the rule does not
shrink the reachable weight that `target`, the floors and the shares are counted from.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import compress
from typing import TYPE_CHECKING, Annotated

from fleetcover.common.errors import InputError, listed
from fleetcover.common.model.rules.base import Loosening, Selection, rule_flag
from fleetcover.common.model.rules.counting import CountLimit, CountRule, Vehicles
from fleetcover.common.quantities import DAY, rounded_up, seconds_in
from fleetcover.common.schema import Amount, Name

if TYPE_CHECKING:
    from fleetcover.common.arrays import Flags
    from fleetcover.common.model.outline import Outline
    from fleetcover.common.model.problem import Problem
    from fleetcover.common.model.rules import Rules

LEAST_BARE_NUMBER = 600  # seconds; a smaller number without a unit was meant as days or hours

CalibrateEveryField = Annotated[
    Name | Amount | None,
    rule_flag(
        "The longest that a vehicle may go without meeting a station, such as 4d.",
        "TIME",
        format_version=3,
    ),
]


def interval_of(rules: Rules) -> float:
    """Return the rule's value in seconds, or infinity if it is not set."""
    given = rules.calibrate_every
    if given is None:
        return math.inf
    seconds = seconds_in(given, "calibrate_every")
    if not seconds or (seconds < LEAST_BARE_NUMBER and str(given).strip()[-1].isdigit()):
        raise InputError(
            f"calibrate_every: {given!r} is not allowed; give a time with its unit, such as 4d"
        )
    return seconds


class Calibration(CountRule):
    fields = ("calibrate_every",)
    feature = "calibration"

    def check(self, rules: Rules, outline: Outline) -> None:
        if math.isfinite(interval_of(rules)) and not outline.has_meetings:
            raise InputError(
                "calibrate_every: this scenario has no station to calibrate at; import it with "
                "--stations, where one without a cost exists already"
            )

    def warnings(self, given: Rules, outline: Outline, objectives: Collection[str]) -> list[str]:
        if outline.has_duties and interval_of(given) < DAY:
            return ["calibrate_every only asks of a duty that it meets a station once in its day"]
        if outline.never_met <= interval_of(given) < math.inf:
            return [
                f"calibrate_every: the logs span only {rounded_up(outline.never_met)}, so even a "
                f"vehicle that meets no station keeps it; give longer logs, or a shorter time"
            ]
        return []

    def count_limits(self, rules: Rules, vehicles: Vehicles) -> Iterator[CountLimit]:
        interval = interval_of(rules)
        late = [number for number, wait in enumerate(_waits(vehicles)) if wait > interval]
        yield CountLimit(f"calibration every {rules.calibrate_every}", late, most=0)

    def barred(self, problem: Problem) -> Flags:
        """Flag the vehicles that wait too long."""
        return problem.limits.of_rule(self.feature).members.sum(axis=1) > 0

    def lifted(self, problem: Problem) -> Problem:
        return self._barring(problem, [])

    def _barring(self, problem: Problem, vehicles: Sequence[int]) -> Problem:
        members, limit = problem.limits.members.copy(), problem.limits.rules.index(self.feature)
        members[:, limit] = False
        members[vehicles, limit] = True
        return replace(problem, limits=replace(problem.limits, members=members))

    def violations(self, problem: Problem, selection: Selection) -> list[str]:
        if self.feature not in problem.limits.rules:
            return []
        late = selection.selected & self.barred(problem)
        return [f"breaks {self._name(problem)}: {_waiting(problem, late)}"] if late.any() else []

    def obstacle(self, problem: Problem) -> str | None:
        if self.feature not in problem.limits.rules:
            return None
        late = problem.included & self.barred(problem)
        if not late.any():
            return None
        needed = _setting(max(compress(_waits(problem.scenario.fleet), late)))
        broken = f"the included break {self._name(problem)}: {_waiting(problem, late)}"
        return f"{broken}; it takes {needed}"

    def loosenings(self, problem: Problem) -> Iterator[Loosening]:
        if self.feature not in problem.limits.rules:
            return
        waits = _waits(problem.scenario.fleet)
        longer = sorted(set(compress(waits, self.barred(problem) & problem.eligible)))

        def loosened(problem: Problem, steps: int) -> Problem:
            late = [number for number, wait in enumerate(waits) if wait > longer[steps - 1]]
            return self._barring(problem, late)

        if longer:
            yield Loosening(
                name=self._name(problem),
                steps=len(longer),
                loosened=loosened,
                setting=lambda steps: _setting(longer[steps - 1]),
                values=lambda rules, steps: {"calibrate_every": _written(longer[steps - 1])},
            )

    def _name(self, problem: Problem) -> str:
        return problem.limits.of_rule(self.feature).names[0]


def _waits(vehicles: Vehicles) -> list[float]:
    """Return each moving vehicle's wait. A duty that meets a station at all has none."""
    waits = [each.wait for each in vehicles.meetings]
    return [wait if wait == math.inf else 0.0 for wait in waits] if vehicles.duties else waits


def _waiting(problem: Problem, vehicles: Flags) -> str:
    fleet = problem.scenario.fleet
    waits = compress(zip(fleet.ids, _waits(fleet), strict=False), vehicles)
    return listed(
        [
            f"{name} waits {rounded_up(wait)}" if wait < math.inf else f"{name} meets no station"
            for name, wait in waits
        ]
    )


def _written(wait: float) -> str | None:
    return rounded_up(wait) if wait < math.inf else None


def _setting(wait: float) -> str:
    return f"calibration every {rounded_up(wait)}" if wait < math.inf else "no calibration"


CALIBRATION = Calibration()

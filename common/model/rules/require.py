"""`require`: places that some selected vehicle must visit.

Each is a minimum of one on the vehicles that go there. A required target of the demand is stricter:
it needs its passes, and does so in each of its periods.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from fleetcover.common.errors import InputError, listed
from fleetcover.common.model.rules.base import Loosening, Selection, rule_flag
from fleetcover.common.model.rules.counting import CountLimit, CountRule, Vehicles, loosened_limit
from fleetcover.common.schema import Name

if TYPE_CHECKING:
    from fleetcover.common.arrays import Flags
    from fleetcover.common.model.outline import Outline
    from fleetcover.common.model.problem import Problem
    from fleetcover.common.model.rules import Rules
    from fleetcover.common.model.scenario import Cell, Scenario

RequireField = Annotated[
    tuple[Name | int, ...] | None,
    rule_flag(
        "Cells that a selected vehicle must visit: at any time, or as CELL@PERIOD in that period.",
        "CELL",
        format_version=3,
    ),
]


class Place(NamedTuple):
    cell: str
    period: int | None  # None for any

    def __str__(self) -> str:
        return f"cell {self.cell}" + ("" if self.period is None else f" in period {self.period}")


def numbers_of(cells: Iterable[Cell]) -> dict[str, int]:
    return {str(cell): number for number, cell in enumerate(cells)}


def place_in(given: str | int, cells: Mapping[str, int]) -> Place:
    """Read `CELL` or `CELL@PERIOD`. A cell whose own name has an @ is found as it stands."""
    cell, _, period = str(given).rpartition("@")
    if str(given) in cells or not (cell and period.isdecimal() and len(period) < 11):
        return Place(str(given), None)
    return Place(cell, int(period))


def places_of(rules: Rules, scenario: Scenario) -> Iterator[tuple[str | int, Place, int | None]]:
    """Yield each place as it was given, as it is read, and with its number among the cells."""
    cells = numbers_of(scenario.cells) if rules.require else {}
    for place, given in {place_in(each, cells): each for each in rules.require or ()}.items():
        yield given, place, cells.get(place.cell)


class RequiredPlaces(CountRule):
    fields = ("require",)
    feature = "require"
    constraint = "minimum count"
    binds_baselines = False  # a random fleet seeks no place

    def is_in_use(self, rules: Rules, outline: Outline) -> bool:
        return bool(rules.require)

    def check(self, rules: Rules, outline: Outline) -> None:
        if not rules.require or outline.cells is None:
            return
        cells = numbers_of(outline.cells)
        for place in (place_in(given, cells) for given in rules.require):
            if place.cell not in cells:
                raise InputError(
                    f"require: the scenario has no cell {place.cell!r}; a plan's GeoJSON gives "
                    f"each place's `cell`"
                )
            if (place.period or 0) >= outline.periods:
                raise InputError(
                    f"require: there is no period {place.period}; give 0 to {outline.periods - 1}"
                )

    def carried_over(self, rules: Rules, outline: Outline) -> Rules:
        """On another day no vehicle may go there. The place is then reported as missed."""
        return rules

    def count_limits(self, rules: Rules, vehicles: Vehicles) -> Iterable[CountLimit]:
        """These limits follow from the visits, which only a problem has, so `pose` adds them."""
        return ()

    def pose(self, rules: Rules, problem: Problem) -> Problem:
        fleet, limits = problem.scenario.fleet, []
        for _, place, cell in places_of(rules, problem.scenario):
            visits = (fleet.cell == (-1 if cell is None else cell)).nonzero()[0]
            if place.period is not None:
                visits = visits[fleet.period[visits] == place.period]
            visitors = fleet.start.searchsorted(visits, side="right") - 1
            limits.append((self.feature, CountLimit(str(place), visitors.tolist(), least=1)))
        return replace(problem, limits=problem.limits.adding(limits))

    def violations(self, problem: Problem, selection: Selection) -> list[str]:
        missed = self._unvisited(problem, selection.selected)
        return [f"does not visit the required {missed}"] if missed else []

    def obstacle(self, problem: Problem) -> str | None:
        missed = self._unvisited(problem, problem.eligible)
        return missed and f"no eligible vehicle visits the required {missed}"

    def _unvisited(self, problem: Problem, vehicles: Flags) -> str | None:
        if self.feature not in problem.limits.rules:
            return None
        own = problem.limits.of_rule(self.feature)
        rows = (own.counts(vehicles) < own.least).nonzero()[0]
        return listed([own.names[row] for row in rows]) or None

    def loosenings(self, problem: Problem) -> Iterator[Loosening]:
        limits = problem.limits
        for row in (limits.rows_of(self.feature) & (limits.least > 0)).nonzero()[0].tolist():
            yield _dropping(problem, row)


def _dropping(problem: Problem, row: int) -> Loosening:
    name = problem.limits.names[row]

    def values(rules: Rules, count: int) -> dict[str, Any]:
        places = places_of(rules, problem.scenario)
        return {"require": tuple(given for given, place, _ in places if str(place) != name)}

    return loosened_limit(name, problem.limits.only(row), 1, 0, values)._replace(
        name=f"the required {name}", setting=lambda steps: f"{name} no longer required"
    )

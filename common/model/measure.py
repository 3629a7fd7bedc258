"""What a scenario's coverage counts, and what a share of it is a share of, in a planner's words."""

from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

from msgspec import Struct

from fleetcover.common.errors import counted, plural
from fleetcover.common.facts import duration
from fleetcover.common.model.grid import Areas, Grid, Hexagons, Squares, Streets
from fleetcover.common.model.problem import Problem
from fleetcover.common.model.scenario import Scenario
from fleetcover.common.quantities import DAY, HOUR

ONCE, WITH_PASSES = "covered at least once", "given all the passes needed in at least one period"
BY_CHANCE = "covered, counting only the chance in the likeliest period"
_PERIODS = {HOUR: "hour", DAY: "day", 7 * DAY: "week"}


class Measure(Struct, frozen=True, omit_defaults=True):
    reach: float  # the coverage of all the scenario's vehicles, whatever the rules
    fleet: str  # "all 120 vehicles"
    unit: str = "weight"  # "street-hours"
    meaning: str = ""  # of the unit
    days: str = ""  # "from 2025-03-03 to 2025-03-06"
    demand: str = ""  # what `demand_share` counts, as words that follow the share
    once: str = ONCE  # what makes a place count in that, or in the kilometres

    @property
    def whole(self) -> str:
        """Words that can follow a share."""
        return f"of the {self.unit} that {self.fleet} can reach"

    def share(self, coverage: float) -> float:
        return coverage / self.reach if self.reach else 0.0


def measure_of(problem: Problem) -> Measure:
    scenario, reach = problem.scenario, problem.fleet_reach.coverage
    fleet, grid = scenario.fleet, scenario.grid
    who = (
        f"all {counted(fleet.moving, fleet.noun)}" if fleet.moving != 1 else f"the one {fleet.noun}"
    )
    who += f" and {counted(len(fleet.stations), 'station')}" if fleet.stations else ""
    once = BY_CHANCE if problem.has_chances else WITH_PASSES if problem.has_passes else ONCE
    if grid is None:
        return Measure(reach, who, once=once)
    unit, meaning = unit_of(scenario, grid)
    if problem.has_passes:
        meaning += "; each pass that is needed earns an equal part"
    elif problem.has_chances:
        meaning += "; each counts by the chance of that"
    return Measure(
        reach, who, unit, meaning, _days(scenario, grid), _demand(problem, grid, once), once
    )


def unit_of(scenario: Scenario, grid: Grid) -> tuple[str, str]:
    """Return the unit's name, and what one of it is."""
    place, one = _place(grid)
    counts_people, weighs_demand = scenario.notes.counts_people, bool(len(scenario.demand))
    is_all_demand = weighs_demand and not scenario.default_weight
    if is_all_demand:
        place, one = ("resident", "a person") if counts_people else ("demand", "a unit of weight")
    covered = "covered"
    if grid.sensing_radius and (is_all_demand or not weighs_demand):
        covered = f"within {grid.sensing_radius:g} m of a reading"
    if scenario.periods == 1:
        unit = {"street": "kilometres of street", "demand": "demand"}.get(place, plural(place))
        meaning = f"{one} counts once, if {covered} at any time"
    else:
        period = _PERIODS.get(grid.period, "period")
        length = f"period of {duration(grid.period)}" if period == "period" else period
        unit = f"{place}-{period}s"
        meaning = f"one {place}-{period} is {one}, {covered} in one {length}"
    if is_all_demand or not (weighs_demand or scenario.default_weight != 1):
        return unit, meaning
    return f"weighted {unit}", f"{meaning}, times its weight"


def _place(grid: Grid) -> tuple[str, str]:
    match grid.cells:
        case Squares(size=size):
            return "cell", f"a square of {size:g} m"
        case Hexagons(resolution=resolution):
            return "cell", f"an H3 cell of resolution {resolution}"
        case Areas():
            return "area", "an area"
    return "street", "a kilometre of street"


def _days(scenario: Scenario, grid: Grid) -> str:
    dates = (
        sorted({duty.day for duty in scenario.fleet.duties}) or grid.days or _ends(scenario, grid)
    )
    if not dates:
        return ""
    words = f"on {dates[0]}" if dates[0] == dates[-1] else f"from {dates[0]} to {dates[-1]}"
    kept = filter(None, [grid.weekdays, grid.hours and f"hours {grid.hours}"])
    return ", ".join([words, *kept])


def _ends(scenario: Scenario, grid: Grid) -> list[date]:
    """Return the first and the last day that the visited periods have a part in."""
    period, start = scenario.fleet.period, grid.local_start
    if start and len(period) and (grid.made_from or not grid.fold):
        seconds = int(period.min()) * grid.period, (int(period.max()) + 1) * grid.period - 1
        with suppress(OverflowError):
            return [_clock_after(start, each, grid).date() for each in seconds]
    return []


def _clock_after(start: datetime, seconds: float, grid: Grid) -> datetime:
    """Periods that divide an hour run on evenly when the clocks change, unless they are folded."""
    if grid.timezone and not grid.fold and HOUR % grid.period == 0:
        with suppress(KeyError, ValueError, OSError):  # an offset from UTC, which never changes
            zone = ZoneInfo(grid.timezone)
            utc = start.replace(tzinfo=zone).astimezone(UTC)
            return (utc + timedelta(seconds=seconds)).astimezone(zone)
    return start + timedelta(seconds=seconds)


def _demand(problem: Problem, grid: Grid, once: str) -> str:
    notes = problem.scenario.notes
    who, lie = ("the residents", "live") if notes.counts_people else ("the demand", "lies")
    if grid.points and once == ONCE:
        return f"of {who} {lie} within {grid.sensing_radius:g} m of at least one reading"
    where = "along a street" if isinstance(grid.cells, Streets) else "in a cell"
    words = f"of {who} {lie} {'at a point' if grid.points else where} that is {once}"
    if notes.demand_left_out:
        words += f", not counting the {notes.demand_left_out:.1%} that the import left out"
    return words

"""Turns the places that matter, from a table of points or from a map, into a scenario's demand."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import shapely

from fleetcover.common.arrays import Longs
from fleetcover.common.errors import InputError, counted, listed
from fleetcover.common.facts import figure
from fleetcover.common.model.grid import Notes
from fleetcover.common.model.scenario import BY_THE_RULE, EVERY_PERIOD, Scenario
from fleetcover.common.quantities import DAY
from fleetcover.common.schema import MAX_PASSES
from fleetcover.producer.importer.columns.hints import words_in
from fleetcover.producer.importer.option_texts import Hours, hours_in
from fleetcover.producer.importer.options import ImportOptions
from fleetcover.producer.importer.planner.choosing import ColumnChooser
from fleetcover.producer.importer.planner.located import POSITIONS, read_located
from fleetcover.producer.importer.planner.places import PlannerMaps
from fleetcover.producer.importer.planner.vehicles import sensor_names
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.time.periods import Timeline
from fleetcover.producer.maps.layer import MapKind
from fleetcover.producer.space.cells import Space
from fleetcover.producer.space.points import SpaceWithPoints
from fleetcover.producer.space.spreading import points_for
from fleetcover.producer.space.streets.space import StreetSpace
from fleetcover.producer.tables.table import Table

HEADINGS = {
    **POSITIONS,
    "weight": ["weight", "gewicht", "poids", "peso"],
    "required": ["required", "mandatory"],
    "sensor": ["sensor", "sensors"],
    "passes": ["passes", "passesneeded", "minpasses"],
    "hours": ["hours", "hour"],
    "name": ["name", "label", "id"],
}
_OF_PEOPLE = ["population", "pop", "people", "residents", "inhabitants", "einwohner", "habitants"]
_OF_PEOPLE += ["poblacion", "populacao", "popolazione", "inwoners"]
_OF_A_WEIGHT = [*HEADINGS["weight"], "demand", "importance", *_OF_PEOPLE]
PLACES = MapKind(("Point", "Line", "Polygon"), "places")
MAX_ENTRIES = 20_000_000


class DemandPlace(NamedTuple):
    """A row or a feature of `--demand`."""

    label: str  # for messages
    geometry: Any
    weight: float
    required: bool
    sensors: tuple[str, ...]
    hours: Hours | None
    passes: int
    name: str  # of a point, if it has one


class DemandTable(NamedTuple):
    places: list[DemandPlace]
    counts_people: bool = False


class CellDemand(NamedTuple):
    """An entry of the scenario's demand."""

    cell: int  # as the space numbers them
    period: int
    sensor: str | None
    weight: float
    required: bool
    passes: int


class LivePeriods(NamedTuple):
    driven: Longs  # in which any vehicle is out
    sensed: Longs  # those, and the others in which stations stand


class Entries(NamedTuple):
    """A scenario's demand, and what its reader should know of it."""

    entries: list[CellDemand]
    notes: Notes


def read_demand(options: ImportOptions, maps: PlannerMaps) -> DemandTable:
    """Read `--demand`, if it is given. Under a sensing radius, all its places become points."""
    tables, reading, summary = options.tables, options.reading, maps.summary
    source, radius = tables.demand, options.sensing.sensing_radius
    if not source:
        return DemandTable([])
    chooser = ColumnChooser(HEADINGS, "--demand-columns", tables.demand_columns, summary)
    table, geometries = read_located(source, PLACES, chooser, reading, maps)
    has_terms = any(role in table for role in ("required", "sensor", "hours", "passes"))
    table = chooser.with_amounts(table, "weight", _OF_A_WEIGHT, idle=not has_terms)
    table.warn_of_unused(HEADINGS, summary)
    weights, required, passes = table.amounts("weight"), table.flags("required"), _passes(table)
    sensors, hours = table.texts("sensor"), table.texts("hours")
    places = [
        DemandPlace(
            label=table.place(row, "").rstrip(": "),
            geometry=geometries[row],
            weight=1.0 if weight is None else weight,
            required=required[row],
            sensors=sensor_names(sensors[row]),
            hours=hours_in(hours[row], table.place(row, "hours")) if hours[row] else None,
            passes=passes[row],
            name=name if geometries[row].geom_type == "Point" else "",
        )
        for row, (weight, name) in enumerate(zip(weights, table.texts("name"), strict=True))
    ]
    if radius and places:
        places = [
            place._replace(geometry=point, weight=place.weight / len(points))
            for place, points in zip(
                places, points_for(geometries, radius, maps.fixes.flat), strict=True
            )
            for point in shapely.points(points)
        ]
    words = words_in(table.headings.get("weight", ""))
    return DemandTable(places, counts_people=not set(_OF_PEOPLE).isdisjoint(words))


def _passes(table: Table) -> list[int]:
    amounts = table.amounts("passes")
    for row, amount in enumerate(amounts):
        if amount is not None and not (1 <= amount <= MAX_PASSES and amount == int(amount)):
            raise InputError(
                f"{table.place(row, 'passes')}: {table.texts('passes')[row]!r} is not allowed; "
                f"give a whole number of 1 or more, or nothing"
            )
    return [int(amount or BY_THE_RULE) for amount in amounts]


def entries_for(
    table: DemandTable, space: Space, timeline: Timeline, live: LivePeriods, summary: Summary
) -> Entries:
    """Return the demand that the places make in each cell, period and sensor.

    Places in one cell add their weights, and it needs the most passes that any of them states.
    A place is required only in periods in which any vehicle is out.
    """
    by_cell = defaultdict(list)
    outside = []
    for place in table.places:
        cells, shares = space.shares_of(place.geometry)
        parts = dict(zip(cells.tolist(), (place.weight * shares).tolist(), strict=True))
        own = set(space.cells_of(place.geometry).tolist()) if place.required else set()
        if place.required and not own:
            raise InputError(f"{place.label}: is required, but lies {space.beyond}; {space.remedy}")
        if not parts:
            outside.append(place)
        for cell in dict.fromkeys([*parts, *own]):
            by_cell[cell].append(place._replace(weight=parts.get(cell, 0.0), required=cell in own))
    if outside:
        summary.warn(
            f"left out {counted(len(outside), 'demand place')} {space.beyond}: "
            f"{listed([place.label for place in outside], 3)}; that is a weight of "
            f"{figure(sum(place.weight for place in outside))}"
        )

    whole = math.fsum(place.weight for place in table.places)
    notes = Notes(
        names=_names(by_cell, space),
        counts_people=table.counts_people,
        demand_left_out=sum(place.weight for place in outside) / whole if whole else 0.0,
    )
    entries = _summed(by_cell, timeline, live, summary)
    if isinstance(space, SpaceWithPoints):  # a point has no default weight outside its hours
        always = {entry.cell for entry in entries if entry.period == EVERY_PERIOD}
        idle = (cell for cell in by_cell if cell not in always)
        entries += [CellDemand(cell, EVERY_PERIOD, None, 0.0, False, BY_THE_RULE) for cell in idle]
    return Entries(entries, notes)


def _names(by_cell: dict[int, list[DemandPlace]], space: Space) -> dict[str, str]:
    """Name the cells after the points in them. Streets have names of their own."""
    if isinstance(space, StreetSpace):
        return {}
    names = {cell: [p.name for p in here if p.name] for cell, here in by_cell.items()}
    return {
        str(space.name_of(cell)): listed(list(dict.fromkeys(own)), 3)
        for cell, own in names.items()
        if own
    }


def _summed(
    by_cell: dict[int, list[DemandPlace]], timeline: Timeline, live: LivePeriods, summary: Summary
) -> list[CellDemand]:
    totals: dict[tuple[int, int, str | None], tuple[float, bool, int]] = {}
    driven = set(live.driven.tolist())
    for cell, here in by_cell.items():
        is_constant = not any(place.hours or place.required for place in here)
        for place in here:
            periods = live.sensed
            if place.hours:
                periods = periods[timeline.overlapping(periods, place.hours)]
            if place.required and driven.isdisjoint(periods.tolist()):
                summary.warn(
                    f"{place.label}: is required only in hours when no vehicle is out, so never"
                )
            # The entry for every period serves the hours in which only another day has visits.
            every = [] if place.hours else [EVERY_PERIOD]
            for period in every + ([] if is_constant else periods.tolist()):
                is_required = place.required and period in driven
                for sensor in place.sensors or [None]:
                    key = cell, period, sensor
                    weight, required, passes = totals.get(key, (0.0, False, BY_THE_RULE))
                    passes = max(passes, place.passes)
                    totals[key] = weight + place.weight, required or is_required, passes
        if len(totals) > MAX_ENTRIES:
            raise InputError(
                f"the demand makes over {MAX_ENTRIES:,} targets; use larger cells or periods, "
                f"or --fold"
            )
    return [CellDemand(*key, *value) for key, value in totals.items()]


def entries_like(like: Scenario, space: Space, timeline: Timeline, live: LivePeriods) -> Entries:
    """Return another scenario's demand, repeated at the same time of day on these days."""
    a_day = DAY / timeline.period
    cycle = timeline.cycle
    if not cycle and a_day.is_integer():
        cycle = round(math.ceil(like.periods / a_day) * a_day)
    same_time = defaultdict(list, {EVERY_PERIOD: [EVERY_PERIOD]})
    for period in live.sensed.tolist():
        same_time[period % cycle if cycle else period].append(period)
    columns = (column.tolist() for column in vars(like.demand).values())
    entries, driven = [], {EVERY_PERIOD, *live.driven.tolist()}
    for cell, period, sensor, weight, required, passes in zip(*columns, strict=True):
        number = space.number_of(like.cells[cell])
        name = like.sensors[sensor] if sensor >= 0 else None
        entries += [
            CellDemand(number, own, name, weight, required and own in driven, passes)
            for own in same_time[period]
        ]
    its = like.notes
    notes = Notes(
        names=its.names, counts_people=its.counts_people, demand_left_out=its.demand_left_out
    )
    return Entries(entries, notes)

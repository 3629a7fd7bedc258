"""What an import notes in a scenario for those who read its plans."""

from dataclasses import replace
from typing import Any

import msgspec
import numpy as np

from fleetcover.common.declaration import option_values
from fleetcover.common.model.duty import size_on_a_day
from fleetcover.common.model.grid import Notes
from fleetcover.common.model.scenario import Scenario
from fleetcover.producer.importer.fleet_log import FleetLog
from fleetcover.producer.importer.holes import gaps_in, sightings_in
from fleetcover.producer.importer.options import ImportOptions, MovementOptions
from fleetcover.producer.importer.recipe import is_on_streets
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.space.earth import wrapped
from fleetcover.producer.space.traces import traces_of

TRACED_FIXES = 100_000
GOLDEN = 0.618034  # its multiples spread the trips of one path evenly along each line


def with_notes(
    scenario: Scenario,
    like: Scenario | None,
    log: FleetLog,
    options: ImportOptions,
    summary: Summary,
) -> Scenario:
    assert scenario.grid
    fixes = log.head
    sightings = {} if fixes.timetabled else sightings_in(log)
    gaps, logged = gaps_in(sightings, options.time.kept_weekdays), scenario.notes.logged
    notes = msgspec.structs.replace(
        scenario.notes,
        reading=(like.notes.reading if like else {}) | _reading(options),
        usual_vehicles=_usual_vehicles(scenario, like) if like else None,
        blocks={d.id: block for d, block in zip(fixes.duties, fixes.blocks, strict=True) if block},
        has_estimated_ways=fixes.are_trips and _joins_any(log, options, like),
        logged=logged and msgspec.structs.replace(logged, sightings=sightings),
        holes=gaps.holes,
        partial_days=gaps.partial_days,
        traces=None if is_on_streets(options.space, like) else _traces(log),
    )
    summary.warn(gaps.warning)
    grid = msgspec.structs.replace(scenario.grid, notes=None if notes == Notes() else notes)
    return replace(scenario, grid=grid)


def _traces(log: FleetLog) -> bytes:
    """Sketch the streets from a sample of the fixes, or of the lines of a timetable's paths."""
    points = []
    for part, rows in log.spread(TRACED_FIXES):
        here = np.arange(*rows.indices(len(part)))
        point = np.stack([part.x[here], part.y[here]])
        if part.timetabled:
            ahead = np.minimum(here + 1, len(part) - 1)
            step = np.stack([wrapped(part.x[ahead] - point[0]), part.y[ahead] - point[1]])
            point += step * (part.track[ahead] == part.track[here]) * (here * GOLDEN % 1)
        points.append(point)
    x, y = np.hstack(points)
    return traces_of(x, y, log.head.flat)


def _joins_any(log: FleetLog, options: ImportOptions, like: Scenario | None) -> bool:
    on_streets = is_on_streets(options.space, like)
    return any(part.movements(options.movement, on_streets).joined().any() for part in log.parts())


def _usual_vehicles(scenario: Scenario, like: Scenario) -> int | None:
    """Return the size of the `like` scenario's fleet, if this one is smaller."""
    own, usual = (size_on_a_day(each.fleet.moving, each.fleet.duties) for each in (scenario, like))
    usual = max(usual, like.notes.usual_vehicles or 0)
    return usual if usual > own and scenario.fleet.noun == like.fleet.noun else None


def _reading(options: ImportOptions) -> dict[str, Any]:
    """Return the options that were given on how to read and clean the logs."""
    given = {name: value for name, value in option_values(options.reading).items() if value}
    speed = options.movement.max_speed
    return given if speed == MovementOptions().max_speed else given | {"max_speed": speed}

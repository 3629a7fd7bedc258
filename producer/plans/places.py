"""A scenario's cells as a planner knows them: by name, and on a map."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from fleetcover.common.errors import InputError
from fleetcover.common.model.grid import Areas, Streets
from fleetcover.common.model.scenario import Cell, Scenario
from fleetcover.producer.space.cells import Space
from fleetcover.producer.space.kinds import space_of
from fleetcover.producer.space.points import PREFIX
from fleetcover.producer.space.streets.network import Network

OSM_CREDIT = "Streets © OpenStreetMap contributors, under the ODbL"


def space_for(scenario: Scenario) -> Space:
    if scenario.grid is None:
        raise InputError("only an imported fleet has cells on a map; write the plan as .csv")
    return space_of(scenario.grid.cells, points=scenario.grid.points)


def outlines_of(scenario: Scenario, cells: Sequence[Cell]) -> list[Any]:
    space = space_for(scenario)
    try:
        return space.outlines(np.array([space.number_of(cell) for cell in cells], np.int64))
    except (ValueError, LookupError):
        raise InputError(
            "the scenario has cells that are not in its grid; import it again"
        ) from None


def names_of(scenario: Scenario, cells: Sequence[Cell]) -> list[str | None]:
    """Return the name of each cell's street, area or place of the demand, where it has one."""
    kind, names = scenario.grid and scenario.grid.cells, scenario.notes.names
    if isinstance(kind, Streets):
        found = _streets_of(scenario, Network.unpacked(kind.network).names, cells)
    else:
        found = [str(c) if isinstance(kind, Areas) and c in kind.shapes else None for c in cells]
    return [names.get(str(cell)) or name for cell, name in zip(cells, found, strict=True)]


def _streets_of(scenario: Scenario, streets: list[str], cells: Sequence[Cell]) -> list[str | None]:
    """Name each segment's street, and the nearest to each point of demand."""
    names: dict[Cell, str | None] = dict(enumerate(streets))
    points = [cell for cell in cells if isinstance(cell, str)]
    if points:
        space = space_for(scenario)
        places = space.place(*shapely.get_coordinates(outlines_of(scenario, points)).T)
        for point, segment in zip(points, space.cell_at(*places).tolist(), strict=True):
            names[point] = names.get(segment) and f"near {names[segment]}"
    return [names.get(cell) or None for cell in cells]


def label_of(cell: Cell, name: str | None) -> str:
    """Return what to call a cell in a sentence."""
    return name or (str(cell) if str(cell).startswith(PREFIX) else f"cell {cell}")


def credit_for(scenario: Scenario) -> str | None:
    cells = scenario.grid and scenario.grid.cells
    return OSM_CREDIT if isinstance(cells, Streets) and cells.from_osm else None

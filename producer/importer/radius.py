"""Traces a fleet under a sensing radius: a place is visited when a path comes that near to it.

The places are the demand's points. Without any, they are the middles of the cells.
"""

from typing import Any

import numpy as np
import shapely

from fleetcover.common.arrays import Longs, distinct
from fleetcover.producer.space.cells import Space, Tracing
from fleetcover.producer.space.movements import Movements
from fleetcover.producer.space.nearness import Approaches, Watch
from fleetcover.producer.space.points import SpaceWithPoints
from fleetcover.producer.space.visits import Traced, Visits, joined, visits_between


def trace_within(radius: float | None, space: Space, tracing: Tracing) -> Traced:
    """Pass on the visits to the cells that are entered, and to the places within the radius."""
    if not radius:
        return space.trace(tracing)
    if isinstance(space, SpaceWithPoints):
        cells, x, y = np.arange(space.base.end, space.end), space.x, space.y
    else:
        cells = space.around(lambda: _cells_entered(space, tracing), radius)
        if not len(cells):
            return space.trace(tracing)
        x, y = shapely.get_coordinates(space.middles(cells)).T
    numbers: Any = cells.astype(np.int32 if space.end < 2**31 else np.int64)
    nearby: list[Visits] = []

    def note(near: Approaches) -> None:
        visits = visits_between(*near, tracing.periods_at)
        nearby.append(visits._replace(cell=numbers[visits.cell]))

    def take(part: Movements, entered: Visits) -> None:
        tracing.take(part, joined([entered, *nearby]))
        nearby.clear()

    watches = (*tracing.watches, Watch(x, y, radius, note))
    return space.trace(tracing._replace(watches=watches, take=take))


def _cells_entered(space: Space, tracing: Tracing) -> Longs:
    cells = np.empty(0, np.int64)

    def take(part: Movements, visits: Visits) -> None:
        nonlocal cells
        cells = distinct(np.append(cells, visits.cell))

    space.trace(tracing._replace(watches=(), take=take, on_progress=lambda share: None))
    return cells

"""The interface that every kind of cell has."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely

from fleetcover.common.arrays import Floats, Longs
from fleetcover.common.errors import InputError
from fleetcover.common.model.scenario import Cell
from fleetcover.producer.space.movements import Movements, OnProgress, PeriodsAt
from fleetcover.producer.space.nearness import Watch
from fleetcover.producer.space.shares import Shares
from fleetcover.producer.space.visits import Traced, Visits

NOWHERE = -1
MAX_CELLS_IN_A_SHAPE = 10_000_000
POINTS_A_LINE, LINES = 2000, 500  # at which a line's cells are looked up; and lines at a time


class Tracing(NamedTuple):
    """What a space is asked to trace: movements in parts, of which only one is held at a time."""

    parts: Callable[[], Iterator[Movements]]
    size: int  # the fixes in all
    sample: Callable[[int], Movements]  # up to that many, evenly spaced
    take: Callable[[Movements, Visits], None]  # gets each part's visits, some more than once
    periods_at: PeriodsAt
    on_progress: OnProgress
    watches: tuple[Watch, ...] = ()


class Space(ABC):
    """A set of numbered cells. The numbers ascend as the cells' names do."""

    unplaced = "outside the grid"  # why a fix with no cell is dropped
    beyond, remedy = "outside the grid", "move it or widen the box"  # of a place with no cell
    end: int  # all cells' numbers are below it
    is_finite = False  # whether the cells are the city's own, so that it makes sense to list all

    @abstractmethod
    def trace(self, tracing: Tracing) -> Traced:
        """Pass on the visits that the movements make to these cells, and report to the watches."""

    def around(self, cells: Callable[[], Longs], metres: float) -> Longs:
        """Return at least the cells whose middles are that near to some cells.

        Those are asked for only if they are needed.
        """
        return np.arange(self.end) if self.is_finite else self._around(cells(), metres)

    def _around(self, cells: Longs, metres: float) -> Longs:
        raise NotImplementedError

    def place(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Project positions onto the plane in which a vehicle's path is taken to be straight."""
        return x, y

    @abstractmethod
    def cell_at(self, u: Floats, v: Floats) -> Longs:
        """Return the cells of points from `place`, with NOWHERE for a point outside all."""

    @abstractmethod
    def _centred_in(self, polygons: Any) -> tuple[Longs, Longs]:
        """Return pairs of a polygon and a cell whose centre it holds."""

    @abstractmethod
    def _by_area(self, polygons: Any) -> Shares:
        """Return the share of each polygon's area that counts for each cell."""

    @abstractmethod
    def outlines(self, cells: Longs) -> list[Any]: ...

    @abstractmethod
    def name_of(self, number: int) -> Cell: ...

    @abstractmethod
    def number_of(self, name: Cell) -> int: ...

    @abstractmethod
    def describe(self) -> str: ...

    def cells_of(self, shapes: Any) -> Shares:
        """Return the cells whose centres a polygon holds, or else those that a shape lies in."""
        parts, owner = shapely.get_parts(shapes, return_index=True)
        polygons = np.flatnonzero(shapely.area(parts) > 0)
        polygon, cells = self._centred_in(parts[polygons])
        found = [(polygons[polygon], cells)]
        small = np.setdiff1d(polygons, polygons[polygon])
        parts[small] = shapely.point_on_surface(parts[small])
        rest = np.setdiff1d(np.arange(len(parts)), polygons[polygon])
        are_lines = shapely.length(parts[rest]) > 0
        batches = np.array_split(rest[are_lines], np.count_nonzero(are_lines) // LINES + 1)
        for rows in (rest[~are_lines], *batches):
            lengths, own = shapely.length(parts[rows]), parts[rows]
            own = shapely.segmentize(own, lengths / POINTS_A_LINE) if lengths.any() else own
            points, part = shapely.get_coordinates(own, return_index=True)
            if len(points):
                cells = self.cell_at(*self.place(*points.T))
                is_new = (np.diff(cells, prepend=-2) != 0) | (np.diff(part, prepend=-1) != 0)
                found.append((rows[part[is_new]], cells[is_new]))
        part, cells = map(np.concatenate, zip(*found, strict=True))
        return Shares.whole(owner[part[cells != NOWHERE]], cells[cells != NOWHERE])

    def shares_of(self, shapes: Any) -> Shares:
        """Return the cells that each place's plain weight goes to."""
        return self.cells_of(shapes)

    def people_in(self, shapes: Any) -> Shares:
        """Share out each place's people, so that they count once. A polygon's go by area."""
        has_area = shapely.area(shapes) > 0
        polygons, others = np.flatnonzero(has_area), np.flatnonzero(~has_area)
        return Shares.joined(
            *([self._by_area(shapes[polygons]).of(polygons)] if len(polygons) else []),
            *([self._once(shapes[others]).of(others)] if len(others) else []),
        )

    def _once(self, shapes: Any) -> Shares:
        return self.cells_of(shapes).adding_up_to_one()

    def middles(self, cells: Longs) -> Any:
        return shapely.point_on_surface(self.outlines(cells))

    def kilometres(self, cells: Longs) -> Floats | None:
        """Return the cells' lengths, or None if they have none."""
        return None

    def warnings(self, x: Floats, y: Floats) -> list[str]:
        """Return warnings about how well these cells suit a fleet's positions."""
        return []


def check_size(cells: float) -> None:
    if cells > MAX_CELLS_IN_A_SHAPE:
        raise InputError(
            "a demand polygon or a radius spans too many cells; use larger cells or a --bbox"
        )

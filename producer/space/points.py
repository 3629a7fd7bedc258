"""Points of demand as cells, beside those of another space."""

from functools import cached_property
from typing import Any

import numpy as np
import shapely

from fleetcover.common.arrays import Floats, Longs
from fleetcover.common.errors import counted
from fleetcover.common.model.grid import Points
from fleetcover.common.model.scenario import Cell
from fleetcover.producer.space.cells import Space, Tracing
from fleetcover.producer.space.shares import Shares
from fleetcover.producer.space.visits import Traced

PREFIX = "point "  # of a point's name as a cell, which goes on with its number from 1


class SpaceWithPoints(Space):
    """The points are numbered after the cells of `base`. Only a radius makes visits to them."""

    def __init__(self, base: Space, points: Points) -> None:
        self.base, self.x, self.y = base, np.array(points.x), np.array(points.y)
        self.end, self.is_finite = base.end + len(self.x), base.is_finite
        self.unplaced, self.beyond = base.unplaced, base.beyond

    def trace(self, tracing: Tracing) -> Traced:
        return self.base.trace(tracing)

    def place(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return self.base.place(x, y)

    def cell_at(self, u: Floats, v: Floats) -> Longs:
        return self.base.cell_at(u, v)

    @cached_property
    def _numbers(self) -> dict[tuple[float, float], int]:
        places = zip(self.x.tolist(), self.y.tolist(), strict=True)
        return {place: number for number, place in enumerate(places, self.base.end)}

    def cells_of(self, shapes: Any) -> Shares:
        """Return the cell that each of these points is."""
        places = map(tuple, shapely.get_coordinates(shapes).tolist())
        cells = np.array([self._numbers[place] for place in places], np.int64)
        return Shares(np.arange(len(cells)), cells, np.ones(len(cells)))

    def _centred_in(self, polygons: Any) -> tuple[Longs, Longs]:
        return self.base._centred_in(polygons)

    def _by_area(self, polygons: Any) -> Shares:
        return self.base._by_area(polygons)

    def outlines(self, cells: Longs) -> list[Any]:
        return list(self._shapes(cells, self.base.outlines))

    def middles(self, cells: Longs) -> Any:
        return self._shapes(cells, self.base.middles)

    def _shapes(self, cells: Longs, of_base: Any) -> Any:
        shapes, is_point = np.empty(len(cells), object), cells >= self.base.end
        point = cells[is_point] - self.base.end
        shapes[is_point] = shapely.points(self.x[point], self.y[point])
        if not is_point.all():
            shapes[~is_point] = of_base(cells[~is_point])
        return shapes

    def kilometres(self, cells: Longs) -> Floats | None:
        is_point = cells >= self.base.end
        lengths = self.base.kilometres(np.where(is_point, 0, cells))
        return None if lengths is None else np.where(is_point, 0.0, lengths)

    def name_of(self, number: int) -> Cell:
        if number < self.base.end:
            return self.base.name_of(number)
        return f"{PREFIX}{number - self.base.end + 1:0{len(str(len(self.x)))}}"

    def number_of(self, name: Cell) -> int:
        digits = str(name).removeprefix(PREFIX)
        if digits == str(name) or not digits.isdecimal():
            return self.base.number_of(name)
        return self.base.end + int(digits) - 1

    def describe(self) -> str:
        return f"{self.base.describe()}; {counted(len(self.x), 'point')} of demand"

    def warnings(self, x: Floats, y: Floats) -> list[str]:
        return self.base.warnings(x, y)

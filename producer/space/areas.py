"""The user's own polygons as cells."""

import math
from bisect import bisect_left
from typing import Any

import numpy as np
import shapely

from fleetcover.common.arrays import Floats, Longs
from fleetcover.common.errors import counted
from fleetcover.common.model.grid import Areas
from fleetcover.common.model.scenario import Cell
from fleetcover.producer.space.cells import NOWHERE
from fleetcover.producer.space.earth import METRES_A_DEGREE
from fleetcover.producer.space.overlaps import shares_in_outlines
from fleetcover.producer.space.polygons import PolygonSpace
from fleetcover.producer.space.shares import Shares


class AreaSpace(PolygonSpace):
    """Cells that are the user's polygons. Where they overlap, a point belongs to the smallest."""

    is_convex, is_finite = False, True

    def __init__(self, areas: Areas) -> None:
        self._names = sorted(areas.shapes)
        self._shapes = np.array([shapely.geometry.shape(areas.shapes[n]) for n in self._names])
        self._tree, self.end = shapely.STRtree(self._shapes), len(self._names)
        self._sizes = shapely.area(self._shapes)
        in_degrees = np.abs(shapely.total_bounds(self._shapes)).max() <= 360
        width = math.sqrt(self._sizes.min()) * (METRES_A_DEGREE if in_degrees else 1)
        self.spacing = float(np.clip(width / 10, 10, 100))

    def cell_at(self, u: Floats, v: Floats) -> Longs:
        point, area = self._tree.query(shapely.points(u, v))
        cells = np.full(len(u), NOWHERE)
        order = np.lexsort((area, -self._sizes[area]))
        if not len(order):
            return cells
        for same in np.split(order, np.flatnonzero(np.diff(area[order])) + 1):
            number, points = area[same[0]], point[same]
            shape = shapely.from_wkb(self._shapes[number].wkb)  # a prepared one is for one thread
            cells[points[shapely.intersects_xy(shape, u[points], v[points])]] = number
        return cells

    def _centred_in(self, polygons: Any) -> tuple[Longs, Longs]:
        middles = shapely.STRtree(shapely.point_on_surface(self._shapes))
        polygon, area = middles.query(polygons, "contains")
        return polygon, area

    def _by_area(self, polygons: Any) -> Shares:
        own, rank = self._shapes.copy(), np.argsort(np.lexsort((-np.arange(self.end), self._sizes)))
        one, other = self._tree.query(self._shapes, "intersects")
        one, other = one[rank[other] < rank[one]], other[rank[other] < rank[one]]
        overlap = ~shapely.touches(self._shapes[one], self._shapes[other])
        for larger, smaller in zip(one[overlap].tolist(), other[overlap].tolist(), strict=True):
            own[larger] = own[larger].difference(self._shapes[smaller])
        return shares_in_outlines(polygons, own)

    def outlines(self, cells: Longs) -> list[Any]:
        return list(self._shapes[cells])

    def name_of(self, number: int) -> Cell:
        return self._names[number]

    def number_of(self, name: Cell) -> int:
        return bisect_left(self._names, str(name))

    def describe(self) -> str:
        return counted(len(self._names), "area")

"""H3 cells."""

import math
from itertools import repeat
from typing import Any

import numpy as np
import polars as pl
import shapely
from h3.api import basic_int as h3

from fleetcover.common.arrays import Floats, Longs
from fleetcover.common.model.grid import Hexagons
from fleetcover.common.model.scenario import Cell
from fleetcover.producer.space.cells import check_size
from fleetcover.producer.space.earth import METRES_A_DEGREE, wrapped
from fleetcover.producer.space.overlaps import shares_in_outlines
from fleetcover.producer.space.polygons import PolygonSpace
from fleetcover.producer.space.shares import Shares


class HexagonSpace(PolygonSpace):
    end = 2**60

    def __init__(self, hexagons: Hexagons) -> None:
        self._resolution = hexagons.resolution
        self.spacing = h3.average_hexagon_edge_length(self._resolution, "m") / 8

    def cell_at(self, u: Floats, v: Floats) -> Longs:
        cells = map(h3.latlng_to_cell, v.tolist(), u.tolist(), repeat(self._resolution))
        return np.fromiter(cells, np.int64, len(u))

    def _around(self, cells: Longs, metres: float) -> Longs:
        edge = h3.average_hexagon_edge_length(self._resolution, "m")
        rings = int(metres / edge) + 1  # a ring is at least that wide, also where cells are small
        check_size(len(cells) * 3 * rings**2 / 10)
        around = {other for cell in cells.tolist() for other in h3.grid_disk(cell, rings)}
        return np.array(sorted(around), np.int64)

    def _near(self, polygons: Any) -> Longs:
        """Return at least the cells that these polygons touch."""
        size = h3.average_hexagon_area(self._resolution, "m^2") / METRES_A_DEGREE**2
        areas = shapely.area(polygons)
        check_size(max(areas.max(initial=0), areas.sum() / 10) / size)
        step = math.sqrt(size) / 4
        is_long = shapely.length(polygons) > 4 * step
        borders = [polygons[~is_long], shapely.segmentize(polygons[is_long], step)]
        points = np.rint(shapely.get_coordinates(np.concatenate(borders)) / step)
        x, y = (pl.DataFrame(points, ["x", "y"]).unique().to_numpy() * step).T
        on_borders = set(self.cell_at(x, y.clip(-90, 90)).tolist())
        near = {other for cell in on_borders for other in h3.grid_disk(cell, 1)}
        for polygon in shapely.get_parts(polygons[areas > size / 2]):
            near.update(h3.geo_to_cells(polygon, self._resolution) if polygon.area else ())
        return np.array(sorted(near), np.int64)

    def _centred_in(self, polygons: Any) -> tuple[Longs, Longs]:
        cells = self._near(polygons)
        centres = np.array([h3.cell_to_latlng(cell)[::-1] for cell in cells.tolist()])
        tree = shapely.STRtree(shapely.points(centres.reshape(-1, 2)))
        polygon, centre = tree.query(polygons, "contains")
        return polygon, cells[centre]

    def _by_area(self, polygons: Any) -> Shares:
        cells = self._near(polygons)
        shares = shares_in_outlines(polygons, np.array(self.outlines(cells)))
        return shares._replace(cell=cells[shares.cell])

    def outlines(self, cells: Longs) -> list[Any]:
        corners = (np.array(h3.cell_to_boundary(cell)).T for cell in cells.tolist())
        return [shapely.Polygon(zip(x[0] + wrapped(x - x[0]), y, strict=True)) for y, x in corners]

    def name_of(self, number: int) -> Cell:
        return str(h3.int_to_str(number))

    def number_of(self, name: Cell) -> int:
        return int(str(name), 16)

    def describe(self) -> str:
        return f"H3 cells at resolution {self._resolution}"

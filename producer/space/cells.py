"""Cells on the Earth: which one holds a point, which ones a shape, and each one's outline."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_left
from itertools import repeat
from typing import Any

import numpy as np
import pyproj
import shapely
from h3.api import basic_int as h3

from fleetcover.common.arrays import Flags, Floats, Longs
from fleetcover.common.errors import InputError, counted
from fleetcover.common.model.grid import Areas, Box, Hexagons, Squares
from fleetcover.common.model.scenario import Cell

METRES_A_DEGREE = 111_195.0
NOWHERE = -1
MAX_CELLS_IN_A_SHAPE = 10_000_000
TRUE_WITHIN = 1_500_000  # metres from the centre, where a square's sides are within 0.7%


def wrapped(degrees: Floats) -> Floats:
    """A longitude, or a difference of two, from −180 to 180."""
    return degrees - 360 * np.round(degrees / 360)


def metres_between(x1: Floats, y1: Floats, x2: Floats, y2: Floats, flat: bool) -> Floats:
    """Close to the true distance over the lengths that a vehicle drives between fixes."""
    east, north = x2 - x1, y2 - y1
    if not flat:
        east = wrapped(east) * np.cos(np.radians(y1, dtype=np.float32))
    return np.sqrt(east * east + north * north) * (1.0 if flat else METRES_A_DEGREE)


def in_box(x: Floats, y: Floats, box: Box) -> Flags:
    """Edges included. West lies beyond east in a box across the 180th meridian."""
    west, south, east, north = box
    across = (x >= west) & (x <= east) if west < east else (x >= west) | (x <= east)
    return across & (y >= south) & (y <= north)


class Space(ABC):
    """Cells by number. Numbers ascend as the cells' names do."""

    is_convex = True
    step = math.inf  # metres between the points at which a line is looked up

    def place(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Positions in the plane in which a vehicle's path is taken to be straight."""
        return x, y

    @abstractmethod
    def cell_at(self, u: Floats, v: Floats) -> Longs:
        """The cells of placed points; NOWHERE for one outside all."""

    @abstractmethod
    def _centred_in(self, shape: Any) -> Longs: ...

    @abstractmethod
    def outlines(self, cells: Longs) -> list[Any]: ...

    @abstractmethod
    def name_of(self, number: int) -> Cell: ...

    @abstractmethod
    def number_of(self, name: Cell) -> int: ...

    @abstractmethod
    def describe(self) -> str: ...

    def cells_of(self, geometry: Any) -> Longs:
        """The cells whose centres a polygon holds, or else those that the geometry lies in."""
        found = []
        for part in shapely.get_parts(geometry):
            cells = self._centred_in(part) if part.area else np.empty(0, np.int64)
            if not len(cells):
                points = (
                    part.point_on_surface()
                    if part.area
                    else part.segmentize(part.length / 2000 or 1)
                )
                cells = self._holding(*shapely.get_coordinates(points).T)
            found.append(cells)
        cells = np.unique(np.concatenate(found))
        return cells[cells != NOWHERE]

    def _holding(self, x: Floats, y: Floats) -> Longs:
        return self.cell_at(*self.place(x, y))

    def warnings(self, x: Floats, y: Floats) -> list[str]:
        return []


class SquareSpace(Space):
    """Squares on an equal-area projection about the city's centre, so all have the same area."""

    def __init__(self, squares: Squares, box: Box | None = None) -> None:
        self._squares, self._box = squares, box
        self._projection = _projection(squares.centre)

    def place(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """In cells from the south-west corner."""
        grid, (east, north) = self._squares, _project(self._projection, x, y)
        u, v = (east - grid.west) / grid.size, (north - grid.south) / grid.size
        if self._box:  # what is in the box is on the grid, whatever the rounding
            inside = in_box(x, y, self._box)
            u = np.where(inside, np.clip(u, 0, grid.columns - 1e-6), -1)
            v = np.where(inside, np.clip(v, 0, grid.rows - 1e-6), -1)
        return u, v

    def cell_at(self, u: Floats, v: Floats) -> Longs:
        grid = self._squares
        inside = (u >= 0) & (u < grid.columns) & (v >= 0) & (v < grid.rows)
        return np.where(inside, v.astype(np.int64) * grid.columns + u.astype(np.int64), NOWHERE)

    def _centred_in(self, shape: Any) -> Longs:
        grid = self._squares
        outline = shapely.transform(
            shape.segmentize(shape.length / 200),
            lambda points: (
                (np.column_stack(_project(self._projection, *points.T)) - (grid.west, grid.south))
                / grid.size
            ),
        )
        west, south, east, north = np.clip(outline.bounds, 0, [grid.columns, grid.rows] * 2)
        _check_size((east - west) * (north - south))
        u, v = (
            a.ravel() + 0.5
            for a in np.meshgrid(np.arange(int(west), east), np.arange(int(south), north))
        )
        inside = shapely.contains_xy(outline, u, v)
        return self.cell_at(u[inside], v[inside])

    def outlines(self, cells: Longs) -> list[Any]:
        grid = self._squares
        row, column = np.divmod(cells, grid.columns)
        x = grid.west + (column[:, None] + np.array([0, 1, 1, 0])) * grid.size
        y = grid.south + (row[:, None] + np.array([0, 0, 1, 1])) * grid.size
        if self._projection:
            x, y = self._projection(x, y, inverse=True)
            x = x[:, :1] + wrapped(x - x[:, :1])  # in one piece at the 180th meridian
        return list(shapely.polygons(np.nan_to_num(np.stack([x, y], axis=2), posinf=0)))

    def name_of(self, number: int) -> Cell:
        return number

    def number_of(self, name: Cell) -> int:
        return int(name)

    def describe(self) -> str:
        return f"square cells of {self._squares.size:g} m"

    def warnings(self, x: Floats, y: Floats) -> list[str]:
        step = len(x) // 1000 + 1
        far = np.hypot(*_project(self._projection, x[::step], y[::step])) > TRUE_WITHIN
        if self._projection and far.mean() > 0.01:
            return [
                "the fleet spans so much of the Earth that far squares are out of shape; see --h3"
            ]
        return []


class HexagonSpace(Space):
    def __init__(self, hexagons: Hexagons) -> None:
        self._resolution = hexagons.resolution
        self.step = h3.average_hexagon_edge_length(self._resolution, "m") / 8

    def cell_at(self, u: Floats, v: Floats) -> Longs:
        cells = map(h3.latlng_to_cell, v.tolist(), u.tolist(), repeat(self._resolution))
        return np.fromiter(cells, np.int64, len(u))

    def _centred_in(self, shape: Any) -> Longs:
        _check_size(
            shape.area * METRES_A_DEGREE**2 / h3.average_hexagon_area(self._resolution, "m^2")
        )
        return np.array(h3.geo_to_cells(shape, self._resolution), np.int64)

    def outlines(self, cells: Longs) -> list[Any]:
        corners = (np.array(h3.cell_to_boundary(cell)).T for cell in cells.tolist())
        return [shapely.Polygon(zip(x[0] + wrapped(x - x[0]), y, strict=True)) for y, x in corners]

    def name_of(self, number: int) -> Cell:
        return str(h3.int_to_str(number))

    def number_of(self, name: Cell) -> int:
        return int(str(name), 16)

    def describe(self) -> str:
        return f"H3 cells at resolution {self._resolution}"


class AreaSpace(Space):
    """Where areas overlap, a point belongs to the smallest."""

    is_convex = False

    def __init__(self, areas: Areas) -> None:
        self._names = sorted(areas.shapes)
        self._shapes = np.array(
            [shapely.geometry.shape(areas.shapes[name]) for name in self._names]
        )
        self._tree = shapely.STRtree(self._shapes)
        self._sizes = shapely.area(self._shapes)
        in_degrees = np.abs(shapely.total_bounds(self._shapes)).max() <= 360
        width = math.sqrt(self._sizes.min()) * (METRES_A_DEGREE if in_degrees else 1)
        self.step = float(np.clip(width / 10, 10, 100))

    def cell_at(self, u: Floats, v: Floats) -> Longs:
        point, area = self._tree.query(shapely.points(u, v))
        cells = np.full(len(u), NOWHERE)
        order = np.lexsort((area, -self._sizes[area]))
        for same in np.split(order, np.flatnonzero(np.diff(area[order])) + 1) if len(order) else ():
            number, points = area[same[0]], point[same]
            shape = shapely.from_wkb(self._shapes[number].wkb)  # a prepared one is for one thread
            cells[points[shapely.intersects_xy(shape, u[points], v[points])]] = number
        return cells

    def _centred_in(self, shape: Any) -> Longs:
        return np.flatnonzero(shapely.contains(shape, shapely.point_on_surface(self._shapes)))

    def outlines(self, cells: Longs) -> list[Any]:
        return list(self._shapes[cells])

    def name_of(self, number: int) -> Cell:
        return self._names[number]

    def number_of(self, name: Cell) -> int:
        return bisect_left(self._names, str(name))

    def describe(self) -> str:
        return counted(len(self._names), "area")


def space_of(cells: Squares | Hexagons | Areas, box: Box | None = None) -> Space:
    if isinstance(cells, Squares):
        return SquareSpace(cells, box)
    return HexagonSpace(cells) if isinstance(cells, Hexagons) else AreaSpace(cells)


def squares_around(
    x: Floats, y: Floats, also: Floats, size: float, box: Box | None, flat: bool
) -> Squares:
    """A grid over the box, or else over the positions and the points `also`."""
    if box:
        west, south, east, north = box
        east += 360 * (east < west)
        centre = (float(wrapped(np.array((west + east) / 2))), (south + north) / 2)
    else:
        centre = (0.0, 0.0)
        if not flat:
            (x, x_counts), (y, y_counts) = _tally(x), _tally(y)
            centre = _middle(x, x_counts), _middle(y, y_counts)
        x, y = np.append(x, also[:, 0]), np.append(y, also[:, 1])
        turn = x if flat else centre[0] + wrapped(x - centre[0])
        west, south, east, north = turn.min(), y.min(), turn.max(), y.max()
    mesh = np.meshgrid(np.linspace(west, east, 101), np.linspace(south, north, 101))
    u, v = _project(_projection(None if flat else centre), *(axis.ravel() for axis in mesh))
    low, high = np.array([u.min(), v.min()]), np.array([u.max(), v.max()])
    if not box:  # a cell about the centre, and a margin for other days
        margin = np.maximum(high - low, max(10 * size, 5000))
        low, high = (np.floor((low - margin) / size) - 0.5) * size, high + margin
    columns, rows = np.maximum(np.ceil((high - low) / size - 1e-9), 1).tolist()
    if columns * rows >= 2**62:
        raise InputError("the positions lie too far apart for cells of this size; give a --bbox")
    return Squares(
        size, None if flat else centre, float(low[0]), float(low[1]), int(columns), int(rows)
    )


def _tally(degrees: Floats) -> tuple[Floats, Longs]:
    """The hundredths of a degree that occur, and how often."""
    pieces = np.array_split(degrees, len(degrees) // 100_000 + 1)
    counts = np.sum(
        [np.bincount((p * 100 + 18_000.5).astype(np.int64), minlength=36_001) for p in pieces],
        axis=0,
    )
    return (np.flatnonzero(counts) - 18_000) / 100, counts[counts > 0]


def _middle(degrees: Floats, counts: Longs) -> float:
    """A median, which neither outliers nor the 180th meridian move."""
    across = counts[np.abs(degrees) > 90].sum() > counts.sum() / 2
    order = np.argsort(degrees % 360 if across else degrees)
    return float(degrees[order][np.searchsorted(np.cumsum(counts[order]), counts.sum() / 2)])


def _projection(centre: tuple[float, float] | None) -> pyproj.Proj | None:
    return (
        pyproj.Proj(proj="laea", lon_0=centre[0], lat_0=centre[1], ellps="WGS84")
        if centre
        else None
    )


def _project(projection: pyproj.Proj | None, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    if projection is None:
        return x, y
    east, north = projection(x, y)
    return np.clip(east, -1.28e7, 1.28e7), np.clip(
        north, -1.28e7, 1.28e7
    )  # the antipode is infinite


def _check_size(cells: float) -> None:
    if cells > MAX_CELLS_IN_A_SHAPE:
        raise InputError(
            f"a demand polygon spans over {MAX_CELLS_IN_A_SHAPE:,} cells; "
            f"use larger cells or a --bbox"
        )

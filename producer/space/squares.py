"""Square cells of equal area, and the grid of them that a fleet needs."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import shapely

from fleetcover.common.arrays import Floats, Longs, spans
from fleetcover.common.errors import InputError
from fleetcover.common.model.grid import Box, Squares
from fleetcover.common.model.scenario import Cell
from fleetcover.producer.space.cells import NOWHERE, check_size
from fleetcover.producer.space.earth import in_box, wrapped
from fleetcover.producer.space.metres import project, projection_about
from fleetcover.producer.space.overlaps import areas_in_squares
from fleetcover.producer.space.polygons import PolygonSpace, Probes, crossings
from fleetcover.producer.space.shares import Shares

TRUE_WITHIN = 1_500_000  # metres from the centre, where a square's sides are within 0.7%
STRAIGHT_WITHIN = (
    0.02  # degrees of outline, whose sides the projection bends by a centimetre or two
)


class SquareSpace(PolygonSpace):
    """Squares on an equal-area projection about the city's centre, so all have the same area."""

    def __init__(self, squares: Squares, box: Box | None = None) -> None:
        self._squares, self._box = squares, box
        self._projection = projection_about(squares.centre)
        self.end = squares.rows * squares.columns

    def place(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Return positions in units of cells, from the grid's south-west corner."""
        grid = self._squares
        u, v = self._in_cells(x, y)
        if self._box:  # what is in the box is on the grid, whatever the rounding
            inside = in_box(x, y, self._box)
            u = np.where(inside, np.clip(u, 0, grid.columns - 1e-6), -1)
            v = np.where(inside, np.clip(v, 0, grid.rows - 1e-6), -1)
        return u, v

    def _in_cells(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        grid = self._squares
        east, north = project(self._projection, x, y)
        return (east - grid.west) / grid.size, (north - grid.south) / grid.size

    def cell_at(self, u: Floats, v: Floats) -> Longs:
        grid = self._squares
        inside = (u >= 0) & (u < grid.columns) & (v >= 0) & (v < grid.rows)
        return np.where(inside, v.astype(np.int64) * grid.columns + u.astype(np.int64), NOWHERE)

    def _probes(
        self, u: Floats, v: Floats, line: Longs, du: Floats, flat: bool
    ) -> tuple[Floats, list[Probes]]:
        """Find the points exactly: one beyond each border that a line crosses."""
        return du, [crossings(u[line], du), crossings(v[line], v[line + 1] - v[line])]

    def _around(self, cells: Longs, metres: float) -> Longs:
        grid, steps = self._squares, int(metres / self._squares.size + 0.5)
        for is_north in (False, True):
            check_size(len(cells) * (2 * steps + 1) / 10)
            row, column = np.divmod(cells[:, None], grid.columns)
            shift = np.arange(-steps, steps + 1)
            u, v = np.broadcast_arrays(column + shift * (not is_north), row + shift * is_north)
            cells = np.setdiff1d(self.cell_at(u.ravel(), v.ravel()), NOWHERE)
        return cells

    def _on_the_grid(self, polygons: Any) -> Any:
        """Return polygons in units of cells. Long sides get points, since they bend."""
        polygons, lengths = polygons.copy(), shapely.length(polygons)
        long = (lengths > STRAIGHT_WITHIN) & bool(self._projection)
        polygons[long] = shapely.segmentize(polygons[long], lengths[long] / 200)
        return shapely.transform(polygons, lambda xy: np.column_stack(self._in_cells(*xy.T)))

    def _centred_in(self, polygons: Any) -> tuple[Longs, Longs]:
        outlines, size = self._on_the_grid(polygons), [self._squares.columns, self._squares.rows]
        bounds = np.clip(shapely.bounds(outlines), 0, size * 2)
        first = np.ceil(bounds[:, :2] - 0.5)
        sides = np.floor(bounds[:, 2:] - 0.5) - first + 1
        count = sides.prod(axis=1)
        check_size(max(count.max(initial=0), count.sum() / 10))
        count = count.astype(np.int64)
        which = np.repeat(np.arange(len(count)), count)
        row, column = np.divmod(spans(np.zeros_like(count), count), sides[which, 0])
        u, v = first[which, 0] + column + 0.5, first[which, 1] + row + 0.5
        shapely.prepare(outlines[count > 1])
        inside = shapely.contains_xy(outlines[which], u, v)
        return which[inside], self.cell_at(u[inside], v[inside])

    def _by_area(self, polygons: Any) -> Shares:
        grid, outlines = self._squares, self._on_the_grid(polygons)
        whole, bounds = shapely.area(outlines), shapely.bounds(outlines)
        sticks_out = ((bounds < 0) | (bounds > [grid.columns, grid.rows] * 2)).any(axis=1)
        outlines[sticks_out] = shapely.clip_by_rect(
            outlines[sticks_out], 0, 0, grid.columns, grid.rows
        )
        kept = np.flatnonzero(shapely.area(outlines) > 0)
        polygon, u, v, areas = areas_in_squares(outlines[kept])
        shares = Shares(kept[polygon], self.cell_at(u, v), areas / whole[kept[polygon]])
        return shares.taken(np.flatnonzero(shares.cell != NOWHERE))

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
        far = np.hypot(*project(self._projection, x[::step], y[::step])) > TRUE_WITHIN
        if self._projection and far.mean() > 0.01:
            return [
                "the fleet spans so much of the Earth that far squares are out of shape; see --h3"
            ]
        return []


def squares_around(
    positions: Iterable[tuple[Floats, Floats]],
    also: Floats,
    size: float,
    box: Box | None,
    flat: bool,
) -> Squares:
    """Return a grid over the box, or else over the positions and the points `also`."""
    if box:
        west, south, east, north = box
        if east < west:
            east += 360
        centre = (float(wrapped(np.array((west + east) / 2))), (south + north) / 2)
    else:
        (x, y), centre = _extent(positions, flat)
        x, y = np.append(x, also[:, 0]), np.append(y, also[:, 1])
        turn = x if flat else centre[0] + wrapped(x - centre[0])
        west, south, east, north = turn.min(), y.min(), turn.max(), y.max()
    mesh = np.meshgrid(np.linspace(west, east, 101), np.linspace(south, north, 101))
    u, v = project(projection_about(None if flat else centre), *(axis.ravel() for axis in mesh))
    low, high = np.array([u.min(), v.min()]), np.array([u.max(), v.max()])
    if not box:  # a cell about the centre, and a margin for other days
        margin = np.maximum(high - low, max(10 * size, 5000))
        low, high = (np.floor((low - margin) / size) - 0.5) * size, high + margin
    columns, rows = np.maximum(np.ceil((high - low) / size - 1e-9), 1).tolist()
    if columns * rows >= 2**62:
        raise InputError("the positions lie too far apart for cells of this size; give a --bbox")
    west, south = low.tolist()
    return Squares(size, None if flat else centre, west, south, int(columns), int(rows))


def _extent(
    positions: Iterable[tuple[Floats, Floats]], flat: bool
) -> tuple[Sequence[Floats], tuple[float, float]]:
    """Return values of x and of y that reach as far as the positions do, and their centre."""
    if flat:
        ends = [[[axis.min(), axis.max()] for axis in piece] for piece in positions]
        return list(np.hstack(ends)), (0.0, 0.0)
    counts = np.zeros((2, 36_001), np.int64)  # of each hundredth of a degree
    for piece in positions:
        for tally, degrees in zip(counts, piece, strict=True):
            tally += np.bincount((degrees * 100 + 18_000.5).astype(np.int64), minlength=len(tally))
    x, y = ((np.flatnonzero(tally) - 18_000) / 100 for tally in counts)
    return (x, y), (_middle(x, counts[0][counts[0] > 0]), _middle(y, counts[1][counts[1] > 0]))


def _middle(degrees: Floats, counts: Longs) -> float:
    """Return the median of counted degrees, which is also right across the 180th meridian."""
    across = counts[np.abs(degrees) > 90].sum() > counts.sum() / 2
    order = np.argsort(degrees % 360 if across else degrees)
    return float(degrees[order][np.searchsorted(np.cumsum(counts[order]), counts.sum() / 2)])

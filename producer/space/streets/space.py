"""Street segments as cells."""

from functools import cached_property
from typing import Any

import numpy as np
import pyproj
import shapely

from fleetcover.common.arrays import Floats, FloatTable, Longs
from fleetcover.common.errors import counted
from fleetcover.common.model.grid import Streets
from fleetcover.common.model.scenario import Cell
from fleetcover.common.waiting import compiling
from fleetcover.producer.space.cells import NOWHERE, Space, Tracing
from fleetcover.producer.space.earth import wrapped
from fleetcover.producer.space.metres import project, projection_about
from fleetcover.producer.space.shares import Shares
from fleetcover.producer.space.spreading import points_for
from fleetcover.producer.space.streets.network import Network
from fleetcover.producer.space.streets.reach import shares_around_points, shares_around_shapes
from fleetcover.producer.space.visits import Traced

# More points are shared out together. That gives the same weights but for their last digits, which
# a sweep's id depends on, so fewer are still done one by one.
MANY_POINTS = 10_000


class StreetSpace(Space):
    """Cells that are street segments. A place belongs to the segments within reach of it."""

    unplaced, is_finite = "off the streets", True

    def __init__(self, streets: Streets) -> None:
        self.network, self._reach = Network.unpacked(streets.network), streets.reach
        self.end = len(self.network)
        self.beyond, self.remedy = f"over {self._reach:g} m from any street", "raise --reach"
        west, south, east, north = self.network.box
        middle = float(wrapped(np.array(west + (east - west) % 360 / 2))), (south + north) / 2
        self._projection: pyproj.Proj | None = projection_about(middle)

    def trace(self, tracing: Tracing) -> Traced:
        with compiling("the map matching"):
            from fleetcover.producer.space.streets.driving import match_visits

        return match_visits(self, tracing)

    def place(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Return positions in metres from the middle of the network."""
        return project(self._projection, x, y)

    @cached_property
    def points(self) -> Floats:
        """The network's points, in metres."""
        return np.column_stack(self.place(*self.network.degrees.T))

    @cached_property
    def _tree(self) -> Any:
        return shapely.STRtree(self.network.lines(self.points))

    def _placed(self, geometry: Any) -> Any:
        return shapely.transform(geometry, lambda points: np.column_stack(self.place(*points.T)))

    def cell_at(self, u: Floats, v: Floats) -> Longs:
        points = shapely.points(u, v)
        point, nearest = self._tree.query_nearest(points, self._reach, all_matches=False)
        cells = np.full(len(u), NOWHERE)
        cells[point] = nearest
        return cells

    def _centred_in(self, polygons: Any) -> tuple[Longs, Longs]:
        if not len(polygons):
            return np.empty(0, np.int64), np.empty(0, np.int64)
        middles = shapely.STRtree(_middles(self._tree.geometries))
        polygon, segment = middles.query(self._placed(polygons), "contains")
        return polygon, segment

    def shares_of(self, shapes: Any) -> Shares:
        """Share each place's weight among the segments by their length within reach of it."""
        shapes = self._placed(shapes)
        is_point = shapely.get_type_id(shapes) == shapely.GeometryType.POINT
        is_quick = is_point & (np.count_nonzero(is_point) > MANY_POINTS)
        quick, slow = np.flatnonzero(is_quick), np.flatnonzero(~is_quick)
        return Shares.joined(
            self._around_points(shapely.get_coordinates(shapes[quick])).of(quick),
            shares_around_shapes(shapes[slow], self._tree, self._reach).of(slow),
        )

    def _once(self, shapes: Any) -> Shares:
        return self.shares_of(shapes)

    def _by_area(self, polygons: Any) -> Shares:
        """Spread the people evenly over those parts of a polygon that have a street in reach."""
        placed = self._placed(polygons)
        polygon, points = points_for(placed, self._reach, flat=True)
        shares = self._around_points(points).of(polygon).adding_up_to_one()
        missed = np.flatnonzero(np.bincount(shares.place, minlength=len(placed)) == 0)
        missed = missed[np.unique(self._tree.query(placed[missed], "dwithin", self._reach)[0])]
        by_the_edge = shares_around_shapes(placed[missed], self._tree, self._reach)
        return Shares.joined(shares, by_the_edge.of(missed))

    def _around_points(self, points: FloatTable) -> Shares:
        return shares_around_points(points, self.network.start, self.points, self._reach)

    def outlines(self, cells: Longs) -> list[Any]:
        return list(self.network.lines(self.network.degrees)[cells])

    def middles(self, cells: Longs) -> Any:
        return _middles(self.outlines(cells))

    def kilometres(self, cells: Longs) -> Floats:
        return self.network.kilometres[cells]

    def name_of(self, number: int) -> Cell:
        return number

    def number_of(self, name: Cell) -> int:
        return int(name)

    def describe(self) -> str:
        network = self.network
        return (
            f"{counted(len(network), 'street segment')} of {network.kilometres.sum():,.0f} km, "
            f"{network.oneway.mean():.0%} of them one-way"
        )


def _middles(lines: Any) -> Any:
    return shapely.line_interpolate_point(lines, 0.5, normalized=True)

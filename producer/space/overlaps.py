"""The areas that polygons have in common with cells."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import polars as pl
import shapely

from fleetcover.common.arrays import Floats, Longs, starts_of
from fleetcover.producer.space.cells import check_size
from fleetcover.producer.space.polygons import crossings
from fleetcover.producer.space.shares import Shares

SLIVER = 1e-9  # of a polygon or a cell, whichever is smaller; less is an error of rounding


def shares_in_outlines(polygons: Any, outlines: Any) -> Shares:
    """Return the share of each polygon that lies in each outline. Those must not overlap."""
    holder, whole = shapely.STRtree(polygons).query(outlines, "contains_properly")
    rest = np.setdiff1d(np.arange(len(polygons)), whole)
    tree = shapely.STRtree(outlines)
    polygon, outline = tree.query(polygons[rest], "intersects")
    polygon, areas = rest[polygon], shapely.area(outlines)[outline]
    sizes = shapely.area(polygons)[polygon]
    may_hold = np.flatnonzero(sizes >= areas)
    shapely.prepare(polygons[polygon[may_hold]])
    held = may_hold[shapely.contains(polygons[polygon[may_hold]], outlines[outline[may_hold]])]
    least = SLIVER * np.minimum(sizes, areas)

    def measure(rows: Longs) -> None:
        cut = shapely.intersection(polygons[polygon[rows]], outlines[outline[rows]])
        areas[rows] = shapely.area(cut)

    with ThreadPoolExecutor(threads := pl.thread_pool_size()) as pool:
        list(pool.map(measure, np.array_split(np.setdiff1d(np.arange(len(areas)), held), threads)))
    parts = Shares(polygon, outline, areas / sizes).taken(np.flatnonzero(areas > least))
    return Shares.joined(Shares(whole, holder, np.ones(len(whole))), parts)


def areas_in_squares(polygons: Any) -> tuple[Longs, Floats, Floats, Floats]:
    """Return rows of a polygon, a unit square's corner u and v, and the area that they share.

    By Green's theorem: a piece of an edge that rises by dv adds that much to each square on its
    left, and the part of it that is on its left to its own square.
    """
    bounds = shapely.bounds(polygons)
    corner = np.floor(bounds[:, :2])
    sides = (np.floor(bounds[:, 2:]) - corner).astype(np.int64) + 1
    check_size(sides.prod(axis=1, dtype=np.float64).sum() / 2)
    start = starts_of(sides.prod(axis=1))

    owner, u, v, rise = _pieces_of_edges(polygons)
    column, row = (
        np.clip(np.floor(axis) - corner[owner, n], 0, sides[owner, n] - 1).astype(np.int64)
        for n, axis in enumerate((u, v))
    )
    slot = start[owner] + row * sides[owner, 0] + column
    own: Any = np.bincount(slot, (u - corner[owner, 0] - column) * rise, start[-1])
    areas: Floats = own - np.cumsum(
        np.bincount(slot, rise, start[-1])
    )  # a row's rises add up to nothing

    least = SLIVER * np.minimum(shapely.area(polygons), 1) + 1e-12
    slot = np.flatnonzero(areas > np.repeat(least, np.diff(start)))
    owner = np.searchsorted(start, slot, side="right") - 1
    row, column = np.divmod(slot - start[owner], sides[owner, 0])
    return owner, corner[owner, 0] + column, corner[owner, 1] + row, areas[slot]


def _pieces_of_edges(polygons: Any) -> tuple[Longs, Floats, Floats, Floats]:
    """Cut the edges at whole numbers. Return each piece's polygon, its middle, and its rise."""
    parts, owner = polygons, np.arange(len(polygons))
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts, of_part = shapely.get_parts(parts, return_index=True)
        owner = owner[of_part]
    rings, part = shapely.get_rings(parts, return_index=True)
    is_outer = np.diff(part, prepend=-1) != 0
    sign = np.where(shapely.is_ccw(rings) == is_outer, 1.0, -1.0)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    first = np.flatnonzero(ring[1:] == ring[:-1])
    (u, v), (du, dv) = points[first].T, (points[first + 1] - points[first]).T

    cuts = [crossings(u, du, beyond=0), crossings(v, dv, beyond=0)]
    edge = np.concatenate([np.arange(len(first)), *(which for which, _ in cuts)])
    begin = np.concatenate([np.zeros(len(first)), *(at for _, at in cuts)])
    order = np.lexsort((begin, edge))
    edge, begin = edge[order], begin[order]
    end = np.where(np.diff(edge, append=-1) == 0, np.roll(begin, -1), 1.0)
    middle, ring = (begin + end) / 2, ring[first[edge]]
    rise = (end - begin) * dv[edge] * sign[ring]
    return owner[part[ring]], u[edge] + middle * du[edge], v[edge] + middle * dv[edge], rise

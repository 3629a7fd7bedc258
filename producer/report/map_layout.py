"""Where the cells of a plan's map are drawn."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import polars as pl
import shapely

from fleetcover.common.arrays import Floats
from fleetcover.common.model.grid import Squares, Streets
from fleetcover.common.model.scenario import Scenario
from fleetcover.producer.plans.places import outlines_of
from fleetcover.producer.space.earth import METRES_A_DEGREE, wrapped
from fleetcover.producer.space.streets.network import Network
from fleetcover.producer.space.traces import dots_in

OUTLIERS = 0.002  # the share of the targets, on each side, that may lie outside the map
MAP_UNITS = 8000  # along the longer side
MOST_UNDRIVEN = 150_000  # streets in the background; more would make the page slow


def layout_of(scenario: Scenario, cells: list[int], targets: pl.DataFrame) -> dict[str, Any]:
    """Return the cells' outlines in map units from the top left, and what lies under them."""
    on_earth = False
    if scenario.grid is None:
        row, column = np.divmod(cells, math.ceil(math.sqrt(len(scenario.cells))))
        outlines = shapely.box(column, row, column + 1, row + 1)
    else:
        outlines = np.array(outlines_of(scenario, [scenario.cells[cell] for cell in cells]))
        kind = scenario.grid.cells
        flat = isinstance(kind, Squares) and kind.centre is None
        on_earth = not flat and np.abs(shapely.total_bounds(outlines)).max() <= 360
    middle = outlines[len(outlines) // 2].bounds[0]

    def unbroken(points: Floats) -> Floats:
        """Keep a city in one piece across the 180th meridian."""
        return np.column_stack([middle + wrapped(points[:, 0] - middle), points[:, 1]])

    if on_earth:
        outlines = shapely.transform(outlines, unbroken)

    bounds = shapely.bounds(outlines)
    weighed = bounds[targets["shape"].to_numpy()]
    low = np.quantile(weighed[:, :2], OUTLIERS, axis=0, method="lower")
    high = np.quantile(weighed[:, 2:], 1 - OUTLIERS, axis=0, method="higher")
    margin = (high - low) / 4
    near = ((bounds[:, :2] >= low - margin) & (bounds[:, 2:] <= high + margin)).all(axis=1)
    near[targets.filter("required")["shape"].to_numpy()] = True
    low, high = bounds[near, :2].min(axis=0), bounds[near, 2:].max(axis=0)
    room = np.where(high > low, 0, max((high - low).max() / 10, 1e-3))  # for points in a row
    low, high = low - room, high + room
    stretch = np.array([math.cos(math.radians((low[1] + high[1]) / 2)) if on_earth else 1.0, 1.0])
    scale = stretch * MAP_UNITS / ((high - low) * stretch).max()

    def on_map(points: Floats) -> Floats:
        return np.asarray((points - (low[0], high[1])) * scale * (1, -1))

    drawn = shapely.transform(outlines, on_map)
    centres = shapely.get_coordinates(shapely.point_on_surface(drawn))
    dots = dots_in(scenario.notes.traces or b"", flat=not on_earth)
    return {
        "paths": [_path(shape) if shown else "" for shape, shown in zip(drawn, near, strict=True)],
        "points": np.flatnonzero(shapely.get_type_id(drawn) == 0).tolist(),
        "centres": centres.round().astype(int).tolist(),
        "size": ((high - low) * scale).tolist(),
        "low": low.tolist(),
        "high": high.tolist(),
        "isOnEarth": bool(on_earth),
        "metres": float((METRES_A_DEGREE if on_earth else 1) / scale[1]) if scenario.grid else None,
        "stations": list(_stations(scenario, lambda p: on_map(unbroken(p) if on_earth else p))),
        "traces": _dots(on_map(unbroken(dots) if on_earth else dots)),
        "beyond": int((~near).sum()),
        "districts": _districts(scenario, shapely.box(*low, *high), on_map),
        "undriven": _undriven(scenario, cells, shapely.box(*low, *high), on_map),
    }


def _stations(scenario: Scenario, on_map: Callable[[Floats], Floats]) -> Iterator[dict[str, Any]]:
    fleet = scenario.fleet
    for name, station in zip(fleet.ids[fleet.moving :], fleet.stations, strict=True):
        if station.place and scenario.grid:
            point = on_map(np.array([station.place]))[0].round().tolist()
            yield {"name": name, "point": point, "exists": station.exists}


def _dots(points: Floats) -> str:
    """Return the points that lie on the map as one path, with a step from each to the next."""
    points = points[((points >= 0) & (points <= MAP_UNITS)).all(axis=1)].round().astype(int)
    steps = np.diff(points, axis=0, prepend=[[0, 0]]).tolist()
    return "".join(f"m{x} {y}h0" for x, y in steps)


def _districts(
    scenario: Scenario, frame: Any, on_map: Callable[[Floats], Floats]
) -> list[dict[str, Any]]:
    """Return each district's name, outline, and for its part in the frame a box and a middle."""
    areas, found = scenario.grid.districts if scenario.grid else None, []
    for name, written in areas.shapes.items() if areas else ():
        whole = shapely.geometry.shape(written)
        inside = shapely.intersection(shapely.make_valid(whole), frame)
        shape, seen = shapely.transform([whole, whole if inside.is_empty else inside], on_map)
        middle = shapely.get_coordinates(_middle_of(seen))[0].round().tolist()
        box = [round(edge) for edge in seen.bounds]
        found.append({"name": name, "path": _path(shape), "middle": middle, "box": box})
    return found


def _middle_of(shape: Any) -> Any:
    """Return the point of an area that is furthest from its border."""
    largest = max(shapely.get_parts(shape), key=shapely.area)
    if largest.geom_type != "Polygon" or not largest.area:
        return largest.point_on_surface()
    return shapely.get_point(shapely.maximum_inscribed_circle(largest, MAP_UNITS / 400), 0)


def _undriven(
    scenario: Scenario, cells: list[int], frame: Any, on_map: Callable[[Floats], Floats]
) -> str | None:
    """Return the other streets in the frame as one path, or None if cells are not streets."""
    if not (scenario.grid and isinstance(scenario.grid.cells, Streets)):
        return None
    network = Network.unpacked(scenario.grid.cells.network)
    drawn = [name for name in map(scenario.cells.__getitem__, cells) if isinstance(name, int)]
    lines = np.delete(network.lines(network.degrees), drawn)
    lines = lines[shapely.intersects(frame, lines)]
    longest = lines[np.argsort(-shapely.length(lines), kind="stable")[:MOST_UNDRIVEN]]
    return "".join(map(_path, shapely.transform(longest, on_map)))


def _path(shape: Any) -> str:
    """Return a shape as an SVG path."""
    if shape.geom_type == "Point":
        return f"M{shape.x:.0f} {shape.y:.0f}h0"
    if shape.geom_type == "LineString":
        points = shapely.get_coordinates(shape.simplify(1, preserve_topology=False)).round()
        return f"M{' '.join(map(str, points.astype(int).ravel().tolist()))}"
    if shapely.get_num_coordinates(shape) > 8:
        shape = shape.simplify(1)
    rings = (
        shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(shapely.get_parts(shape))
    )
    return "".join(
        f"M{' '.join(map(str, ring.round().astype(int).ravel().tolist()))}Z" for ring in rings
    )

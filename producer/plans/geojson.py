"""Cells as GeoJSON that keeps to RFC 7946."""

from collections.abc import Iterable
from typing import Any

import msgspec
import numpy as np
import shapely
from shapely.affinity import translate

from fleetcover.common.model.grid import Squares
from fleetcover.common.model.scenario import Scenario
from fleetcover.producer.plans.places import credit_for, outlines_of
from fleetcover.producer.space.earth import are_degrees, wrapped


def as_geojson(scenario: Scenario, rows: Iterable[dict[str, Any]], **members: Any) -> bytes:
    """Return a feature for each row, at its `cell`. Empty members are left out."""
    rows = list(rows)
    shapes = np.array(outlines_of(scenario, [row["cell"] for row in rows]) if rows else [], object)
    cells = scenario.grid and scenario.grid.cells
    is_flat = isinstance(cells, Squares) and cells.centre is None
    if not is_flat and are_degrees(*shapely.get_coordinates(shapes).T).all():
        west, _, east, _ = shapely.bounds(shapes).T
        for row in np.flatnonzero((west < -180) | (east > 180) | (east - west > 180)):
            shapes[row] = _cut_at_the_antimeridian(shapes[row])
    # Outer rings run anticlockwise, and holes clockwise.
    shapes = shapely.orient_polygons(shapely.transform(shapes, lambda xy: xy.round(7)))
    features = [
        {"type": "Feature", "geometry": shape.__geo_interface__, "properties": row}
        for row, shape in zip(rows, shapes, strict=True)
    ]
    members["attribution"] = credit_for(scenario)
    head = {name: value for name, value in members.items() if value}
    return msgspec.json.encode({"type": "FeatureCollection", **head, "features": features})


def _cut_at_the_antimeridian(shape: Any) -> Any:
    """Return a shape in parts that each lie between the longitudes −180 and 180."""
    kind = shapely.get_dimensions(shape)
    if kind == 1:  # a street steps from 180 to −180, where a polygon runs on past 180
        x, y = shapely.get_coordinates(shape).T
        shape = shapely.linestrings(x[0] + wrapped(x - x[0]), y)
    world = shapely.box(-180, -90, 180, 90)
    shape = shapely.make_valid(shape)
    parts = shapely.get_parts([translate(shape, turn) & world for turn in (-360, 0, 360)])
    parts = parts[(shapely.get_dimensions(parts) == kind) & ~shapely.is_empty(parts)]
    together = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)[kind]
    return parts[0] if len(parts) == 1 else together(parts)

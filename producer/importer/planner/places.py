"""The planner's points and polygons, and whether they lie where the fleet does."""

import json
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from fleetcover.common.arrays import Floats
from fleetcover.common.errors import InputError, counted, listed
from fleetcover.common.model.grid import Areas, Box
from fleetcover.producer.importer.fixes import Fixes
from fleetcover.producer.importer.fleet_log import FleetLog
from fleetcover.producer.importer.options import AxisOrder
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.maps.layer import Feature, Layer, MapKind
from fleetcover.producer.maps.reading import read_map
from fleetcover.producer.space.earth import wrapped

NEARBY = 2.0  # degrees from some fix
SAMPLE = 20_000  # fixes
STRAY = 0.001  # of the fixes, at each end of each axis
SURROUNDINGS = 0.02  # degrees of latitude, or about 2 km
NAME_KEYS = ("name", "id", "geoid", "code", "label")
POLYGONS = MapKind(("Polygon",), "polygons")


def seem_swapped(x: Floats, y: Floats, fixes: Fixes) -> bool:
    """Return whether most points are near the fleet with x and y exchanged, and none without."""
    fix_step, step = len(fixes) // 500 + 1, len(x) // 500 + 1

    def share_near(east: Floats, north: Floats) -> float:
        near = np.abs(wrapped(east[::step, None] - fixes.x[::fix_step])) < NEARBY
        near &= np.abs(north[::step, None] - fixes.y[::fix_step]) < NEARBY
        return float(near.any(axis=1).mean())

    return not fixes.flat and len(x) > 0 and share_near(x, y) == 0 and share_near(y, x) > 0.5


@dataclass(frozen=True)
class PlannerMaps:
    """Reads the planner's maps into the coordinates of a fleet's fixes."""

    log: FleetLog
    crs: str | None  # of a map that states none
    axis_order: AxisOrder | None
    summary: Summary

    @cached_property
    def fixes(self) -> Fixes:
        """A sample of the fixes, by which to judge where the fleet is."""
        return self.log.sample(SAMPLE)

    def layer(self, source: str, kind: MapKind) -> Layer:
        """Return a map with its features made valid. Those without a geometry get a warning."""
        layer = read_map(source, kind)
        empty = [layer.label(row) for row in np.flatnonzero(~layer.is_drawn).tolist()]
        if len(empty) == len(layer.shapes):
            raise InputError(f"{source}: has no feature with a geometry; give {kind.noun}")
        if empty:
            count = counted(len(empty), "feature")
            self.summary.warn(f"{source}: left out {count} with no geometry: {listed(empty)}")
        x, y = shapely.get_coordinates(layer.shapes).T
        if seem_swapped(x, y, self.fixes) and self.axis_order != "lonlat":
            if self.axis_order is None:
                raise InputError(
                    f"{source}: its latitude and longitude are swapped: it has {x[0]:g}, {y[0]:g}, "
                    f"and GeoJSON puts the longitude first; settle it with --geojson-order latlon"
                )
            layer = layer.converted(lambda north, east: (east, north))
        if not self.fixes.flat:
            layer = replace(layer, crs=layer.crs or self.crs).in_degrees(kind)
        shapes, is_invalid = layer.shapes.copy(), ~shapely.is_valid(layer.shapes)
        shapes[is_invalid] = shapely.make_valid(shapes[is_invalid])
        return replace(layer, shapes=shapes)

    def surroundings(self) -> Box:
        """Return a box in degrees about the fleet, without its stray fixes."""
        points = [self.fixes.x, self.fixes.y]
        low, high = np.quantile(points, (STRAY, 1 - STRAY), axis=1, method="nearest")
        margin = SURROUNDINGS / np.array([np.cos(np.radians(min(abs(low[1]), 80))), 1.0])
        west, south, east, north = np.append(low - margin, high + margin).tolist()
        return west, max(south, -90), east, min(north, 90)

    def polygons(self, source: str) -> list[Feature]:
        """Return a map's features, and refuse any that has no area."""
        features = self.layer(source, POLYGONS).features()
        for place, _, geometry, _ in features:
            if not geometry.area:
                raise InputError(f"{place}: a {geometry.geom_type} is no area; give polygons")
        return features

    def areas(self, source: str) -> Areas:
        """Return polygons as cells, named by a usual property that is unique, or else numbered."""
        features = self.polygons(source)
        lowered = [{key.lower(): value for key, value in f.properties.items()} for f in features]
        candidates = ([str(each.get(key)) for each in lowered] for key in NAME_KEYS)
        numbers = [str(feature.number) for feature in features]
        names = next((c for c in candidates if len(set(c) - {"None"}) == len(features)), numbers)
        shapes = (json.loads(shapely.to_geojson(feature.geometry)) for feature in features)
        return Areas(dict(zip(names, shapes, strict=True)))

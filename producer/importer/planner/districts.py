"""The planner's districts, and which cells lie in each."""

import json
from collections import defaultdict
from dataclasses import replace

import numpy as np
import shapely

from fleetcover.common.errors import InputError, counted, listed
from fleetcover.common.model.grid import Areas
from fleetcover.common.model.scenario import Scenario
from fleetcover.producer.importer.planner.places import PlannerMaps
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.maps.layer import Feature
from fleetcover.producer.space.areas import AreaSpace
from fleetcover.producer.space.cells import NOWHERE, Space
from fleetcover.producer.space.earth import wrapped

NAME_KEYS = ("name", "district", "neighbourhood", "neighborhood", "nhood", "ward", "borough")


def districts_for(source: str | None, like: Scenario | None, maps: PlannerMaps) -> Areas | None:
    """Return the districts of a map, or else those of `like`. Polygons of one name are merged."""
    if not source:
        return like.grid.districts if like and like.grid else None
    features = maps.polygons(source)
    parts = defaultdict(list)
    key = _name_key(features)
    for feature in features:
        parts[str(feature.properties[key] if key else feature.number)].append(feature.geometry)
    named = f"named by {key!r}" if key else "numbered from 1"
    maps.summary.detect(f"{source}: {counted(len(parts), 'district')}, {named}")
    shapes = (json.loads(shapely.to_geojson(shapely.union_all(own))) for own in parts.values())
    return Areas(dict(zip(parts, shapes, strict=True)))


def _name_key(features: list[Feature]) -> str | None:
    """Return the property that names the districts, if any does.

    That is a usual one, or else one that tells all features apart, a text before a number.
    """
    columns = {key: [f.properties.get(key) for f in features] for key in features[0].properties}
    for key, values in list(columns.items()):
        unnamed = [f for f, value in zip(features, values, strict=True) if value in (None, "")]
        if key.lower() in NAME_KEYS and any(values) and unnamed:
            raise InputError(f"{unnamed[0].place}: has no {key!r}, as the others have; give it one")
        if unnamed or not all(isinstance(value, str | int) for value in values):
            del columns[key]
    usual = [key for name in NAME_KEYS for key in columns if key.lower() == name]
    telling = [key for key, values in columns.items() if len(set(values)) == len(features)]
    telling.sort(
        key=lambda key: ("name" not in key.lower(), any(c.isdigit() for c in str(columns[key][0])))
    )
    return next(iter(usual + telling), None)


def with_districts(
    scenario: Scenario, space: Space, like: Scenario | None, summary: Summary
) -> Scenario:
    """Return the scenario with each cell in the smallest district that holds its middle."""
    areas = scenario.grid.districts if scenario.grid else None
    if not areas:
        return _as_in(like, scenario) if like and like.districts else scenario
    middles = space.middles(np.array([space.number_of(cell) for cell in scenario.cells], np.int64))
    x, y = shapely.get_coordinates(middles).T
    is_past_180 = np.abs(x).max() < 360 and x.max() > 180
    district = AreaSpace(areas).cell_at(wrapped(x) if is_past_180 else x, y)
    names = sorted(areas.shapes)
    districts = {name: np.flatnonzero(district == number) for number, name in enumerate(names)}
    if (district == NOWHERE).all():
        raise InputError("--districts: no cell has its middle in any; are they of another city?")
    visited = np.zeros(len(district), np.bool_)
    visited[scenario.fleet.cell] = True
    empty = [name for name, cells in districts.items() if not visited[cells].any()]
    if empty:
        summary.warn(
            f"no visited cell has its middle in {counted(len(empty), 'district')}, which no floor "
            f"can then ask for: {listed(empty)}; if vehicles do come there, use smaller cells"
        )
    astray = int((district == NOWHERE).sum())
    if astray:
        summary.detect(f"{astray:,} of {counted(len(district), 'cell')} in no district")
    return replace(scenario, districts=districts)


def _as_in(like: Scenario, scenario: Scenario) -> Scenario:
    """Copy the districts of `like` by their cells. Those written by hand have no polygons."""
    index = {cell: number for number, cell in enumerate(scenario.cells)}
    districts = {}
    for name, cells in like.districts.items():
        names = (like.cells[cell] for cell in cells)
        districts[name] = np.array([index[cell] for cell in names if cell in index], np.int64)
    return replace(scenario, districts=districts)

"""A map's features as geometries and a table, whatever the file's format."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import msgspec
import numpy as np
import shapely

from fleetcover.common.arrays import Flags, Floats
from fleetcover.common.errors import InputError
from fleetcover.producer.space.earth import are_degrees
from fleetcover.producer.space.projected import in_degrees

DEGREES = "OGC:CRS84"  # longitude and latitude, which need no conversion
ABSENT = float("nan")  # in a column, for a feature without that property


class MapKind(NamedTuple):
    """What a map should hold, and the words with which errors ask for that."""

    types: tuple[str, ...]  # of geometry, by which one of several layers is chosen
    noun: str  # such as "lines"
    feature: str = "a point or a polygon"
    crs_option: str = "--crs"
    layer_option: str | None = None


class Feature(NamedTuple):
    place: str  # for messages
    number: int  # from 1
    geometry: Any
    properties: dict[str, Any]


@dataclass(frozen=True)
class Layer:
    """The features of one layer, in the order of their file."""

    source: str
    shapes: Any  # an array of geometries, with None for a feature that has none
    columns: dict[str, list[Any]]
    crs: str | None  # None where it is not known
    is_geojson: bool
    is_wgs84: bool = False  # whether its format means degrees where it states no system

    @property
    def is_drawn(self) -> Flags:
        return shapely.is_geometry(self.shapes) & ~shapely.is_empty(self.shapes)

    def label(self, row: int) -> str:
        """Return how a message names a feature."""
        return f"features[{row}]" if self.is_geojson else f"feature {row + 1}"

    def features(self) -> list[Feature]:
        """Return the features that have a geometry."""
        features = []
        for row, shape in enumerate(self.shapes):
            if shape:
                values = {key: column[row] for key, column in self.columns.items()}
                present = {key: value for key, value in values.items() if value == value}
                place = f"{self.source}: {self.label(row)}"
                features.append(Feature(place, row + 1, shape, present))
        return features

    def with_nested(self, names: Iterable[str]) -> Self:
        """Return the layer with a column for each name that is a path, such as `census.people`."""
        columns = dict(self.columns)
        for name in names:
            first, *path = name.removeprefix("properties.").split(".")
            if name not in columns and first in self.columns:
                values = [_field_at(path, value) for value in self.columns[first]]
                if any(value is not None for value in values):
                    columns[name] = values
        return replace(self, columns=columns)

    def converted(self, to_degrees: Callable[[Floats, Floats], tuple[Floats, Floats]]) -> Self:
        """Return the layer with its coordinates put through a function that gives degrees."""
        shapes = shapely.transform(self.shapes, lambda xy: np.column_stack(to_degrees(*xy.T)))
        return replace(self, shapes=shapes, crs=DEGREES)

    def in_degrees(self, kind: MapKind) -> Self:
        """Return the layer in longitude and latitude, or raise an error that says what it lacks."""
        crs, source = self.crs, self.source
        if not (crs or self.is_geojson or self.is_wgs84):
            raise InputError(
                f"{source}: has no projection, which a shapefile keeps in its .prj; add that, or "
                f"name it with {kind.crs_option}, such as EPSG:4326"
            )
        points, rows = shapely.get_coordinates(self.shapes, return_index=True)
        broken = rows[~np.isfinite(points).all(axis=1)]
        if len(broken):
            raise InputError(
                f"{source}: {self.label(broken[0])} has a coordinate that is no number; mend it"
            )
        layer = self
        if crs and crs != DEGREES:
            layer = self.converted(lambda x, y: in_degrees(x, y, crs, source))
        outside = rows[~are_degrees(*shapely.get_coordinates(layer.shapes).T)]
        if len(outside):
            raise InputError(
                f"{source}: {self.label(outside[0])}: is not in degrees, longitude first; "
                f"export it as WGS 84, or name its projection with {kind.crs_option}"
            )
        return layer


def _field_at(path: list[str], value: Any) -> Any:
    for key in path:
        value = unfolded(value)
        value = value.get(key) if isinstance(value, dict) else None
    return value


def unfolded(value: Any) -> Any:
    """Return a nested value, which formats with flat columns hold as a text of JSON."""
    if isinstance(value, str) and value.startswith(("{", "[")):
        with suppress(msgspec.DecodeError, RecursionError):
            return msgspec.json.decode(value)
    return value

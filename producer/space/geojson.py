"""Features from a GeoJSON file."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import shapely

from fleetcover.common import files
from fleetcover.common.errors import InputError
from fleetcover.common.model.grid import Areas

NAME_KEYS = ("name", "id", "geoid", "code", "label")


class Feature(NamedTuple):
    place: str
    geometry: Any
    properties: dict[str, Any]


def read_features(path: Path, flat: bool) -> list[Feature]:
    document = files.parse_json(files.read_bytes(path), path)
    listed = document.get("features", [document]) if isinstance(document, dict) else None
    if not isinstance(listed, list) or not listed:
        raise InputError(f"{path}: has no features; give a GeoJSON FeatureCollection")
    features = []
    for number, feature in enumerate(listed):
        place = f"{path}: features[{number}]"
        try:
            geometry = shapely.force_2d(shapely.geometry.shape(feature.get("geometry", feature)))
            properties = {"id": feature.get("id")} | (feature.get("properties") or {})
        except (shapely.errors.ShapelyError, AttributeError, LookupError, TypeError, ValueError):
            raise InputError(
                f"{place}: has no readable geometry; give a point or a polygon"
            ) from None
        west, south, east, north = geometry.bounds
        if (
            not (flat or (-360 <= west <= east <= 360 and -90 <= south <= north <= 90))
            or geometry.is_empty
        ):
            raise InputError(f"{place}: is not in degrees, longitude first; export it as WGS 84")
        features.append(Feature(place, shapely.make_valid(geometry), properties))
    return features


def read_areas(path: Path, flat: bool) -> Areas:
    """Named by the first usual property that tells them all apart, or else numbered from 1."""
    features = read_features(path, flat)
    for feature in features:
        if not feature.geometry.area:
            raise InputError(
                f"{feature.place}: a {feature.geometry.geom_type} is no area; give polygons"
            )
    lowered = [{key.lower(): value for key, value in f.properties.items()} for f in features]
    candidates = ([str(each.get(key)) for each in lowered] for key in NAME_KEYS)
    numbers = [str(number + 1) for number in range(len(features))]
    names = next((c for c in candidates if len(set(c) - {"None"}) == len(features)), numbers)
    shapes = (json.loads(shapely.to_geojson(feature.geometry)) for feature in features)
    return Areas(dict(zip(names, shapes, strict=True)))

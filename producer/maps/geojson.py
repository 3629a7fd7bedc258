"""GeoJSON."""

from collections import defaultdict
from typing import Any

import msgspec
import numpy as np
import shapely

from fleetcover.common.errors import InputError
from fleetcover.common.files import parse_json
from fleetcover.producer.maps.layer import ABSENT, DEGREES, Layer, MapKind
from fleetcover.producer.space.earth import are_degrees
from fleetcover.producer.tables.archives import whole_file


def read_geojson(source: str, kind: MapKind) -> Layer:
    """Read a collection, a feature or a bare geometry.

    Coordinates that can be degrees are taken as such, whatever system the file states.
    """
    document = parse_json(whole_file(source), source)
    features = document.get("features", [document]) if isinstance(document, dict) else None
    features = features if isinstance(features, list) else []
    shapes = _read_together(features)
    columns: dict[str, list[Any]] = defaultdict(lambda: [ABSENT] * len(features))
    for row, (feature, is_read) in enumerate(
        zip(features, shapely.is_geometry(shapes), strict=True)
    ):
        try:
            written = feature.get("geometry", feature)
            if written and not is_read:
                shapes[row] = shapely.geometry.shape(written)
            properties = {"id": feature.get("id")} | (feature.get("properties") or {})
        except (shapely.errors.ShapelyError, AttributeError, LookupError, TypeError, ValueError):
            raise InputError(
                f"{source}: features[{row}]: has no readable geometry; give {kind.feature}"
            ) from None
        if written:
            for key, value in properties.items():
                columns[key][row] = value
    shapes = shapely.force_2d(shapes)
    shapes[shapely.is_empty(shapes)] = None
    if shapely.is_missing(shapes).all():
        raise InputError(
            f"{source}: has no feature with a geometry; give a GeoJSON FeatureCollection"
        )
    crs = DEGREES if are_degrees(*shapely.get_coordinates(shapes).T).all() else crs_in(document)
    return Layer(source, shapes, dict(columns), crs, is_geojson=True)


def _read_together(features: list[Any]) -> Any:
    """Return the geometries that keep to the standard, which GEOS reads quickly, or else None."""
    written = (each.get("geometry") if isinstance(each, dict) else None for each in features)
    texts = np.array([msgspec.json.encode(each) if each else None for each in written], object)
    return shapely.from_geojson(texts, on_invalid="ignore")


def crs_in(document: Any) -> str | None:
    """Return the system of coordinates that a document states, as GIS programs still do."""
    match document:
        case {"crs": {"properties": {"name": str(name)}}}:
            return name
    return None

"""Positions in a projected system, as longitude and latitude."""

import math
from functools import lru_cache

import pyproj

from fleetcover.common.arrays import Floats
from fleetcover.common.errors import InputError
from fleetcover.common.model.grid import Box


@lru_cache(maxsize=8)
def transformer_from(crs: str, place: str = "--crs") -> pyproj.Transformer:
    try:
        source = pyproj.CRS.from_user_input(int(crs) if crs.isdecimal() else crs)
        return pyproj.Transformer.from_crs(source, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"{place}: {crs[:60]!r} is no known system of coordinates; give one like EPSG:25833"
        ) from None


def is_projected(crs: str) -> bool:
    source = transformer_from(crs).source_crs
    return source is None or source.is_projected


def in_degrees(x: Floats, y: Floats, crs: str, place: str = "--crs") -> tuple[Floats, Floats]:
    """Convert positions to longitude and latitude. x is the easting, whatever the system says."""
    return transformer_from(crs, place).transform(x, y)


def box_in(crs: str | None, box: Box | None, place: str) -> Box | None:
    """Return the bounds in some system of a box in degrees, or None where that cannot be told."""
    if not (crs and box and box[0] < box[2]):
        return None
    bounds = transformer_from(crs, place).transform_bounds(*box, direction="INVERSE")
    return bounds if all(map(math.isfinite, bounds)) else None

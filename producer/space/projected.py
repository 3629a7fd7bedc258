"""Positions in a projected system, as longitude and latitude."""

import math
import re
from functools import lru_cache

import pyproj

from fleetcover.common.arrays import Floats
from fleetcover.common.errors import InputError
from fleetcover.common.model.grid import Box

# A projection can name a file of definitions or of corrections. This finds a path outside PROJ's
# own folder, or an escape that could hide one.
_PATH = re.compile(r"""[="',@]\s*[.~]?/\S|\.\./|\\/|\\u00[27]""")
_may_name_files = True


def refuse_projections_that_name_files() -> None:
    """For a process that must read nothing but the files that it is given."""
    global _may_name_files
    _may_name_files = False


@lru_cache(maxsize=8)
def transformer_from(crs: str, place: str = "--crs") -> pyproj.Transformer:
    if not _may_name_files and _PATH.search(crs):
        raise InputError(
            f"{place}: its projection refers to another file, which is not read here; export it "
            f"in longitude and latitude, or with a code such as EPSG:25833"
        )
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

"""The pixels of a GeoTIFF, read by rasterio."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from fleetcover.common import inputs
from fleetcover.common.arrays import Floats, Longs
from fleetcover.common.errors import InputError, counted
from fleetcover.common.model.grid import Box
from fleetcover.producer.space.earth import are_degrees
from fleetcover.producer.space.projected import box_in, in_degrees

SUFFIXES = (".tif", ".tiff", ".geotiff")
WHOLE = 1_000_000  # pixels; of a larger raster only the part about the fleet is read
MAX_READ, MAX_PIXELS = 100_000_000, 3_000_000  # in that part; and with data


class Pixels(NamedTuple):
    """The pixels that have data."""

    shapes: Any  # polygons in degrees
    values: Floats
    row: Longs  # in the raster, from 0
    column: Longs
    without_data: int
    unmarked: int  # of those, the ones that the file does not mark so
    is_cut: bool


def read_pixels(source: str, band: int | None, crs: str | None, box: Box, cut: bool) -> Pixels:
    """Read a band. Only the pixels that touch `box` are read if `cut`, or if there are many."""
    with _opened(source) as raster:
        if not 1 <= (band or raster.count) <= (raster.count if band else 1):
            raise InputError(
                f"{source}: has {counted(raster.count, 'band')}; choose one by its number, such as "
                f"--demand-columns people=1"
            )
        crs = raster.crs.to_wkt() if raster.crs else crs
        if not crs or raster.transform.is_identity:
            raise InputError(
                f"{source}: does not say where on Earth it lies; export it as a GeoTIFF with a "
                f"projection, or if it lacks only that, name it with --crs"
            )
        rows, columns = (0, raster.height), (0, raster.width)
        if cut or raster.height * raster.width > WHOLE:
            rows, columns = _window(raster, box_in(crs, box, source)) or (rows, columns)
        size = (rows[1] - rows[0]) * (columns[1] - columns[0])
        _check_size(size, MAX_READ, source)
        if not size:
            raise InputError(f"{source}: has no pixel near the fleet; is it of another place?")
        band = band or 1
        read = raster.read(band, window=(rows, columns), masked=True)
        scale, offset = raster.scales[band - 1], raster.offsets[band - 1]
        transform, is_cut = raster.transform, size < raster.height * raster.width

    is_known = ~np.ma.getmaskarray(read) & np.isfinite(read.data)
    _check_size(int(np.count_nonzero(is_known)), MAX_PIXELS, source)
    values = read.data[is_known].astype(np.float64) * scale + offset
    limits: Any = np.finfo if read.dtype.kind == "f" else np.iinfo
    values[read.data[is_known] == limits(read.dtype).max] = -1  # another usual mark of no data
    row, column = (axis[values >= 0] for axis in np.nonzero(is_known))
    row, column = row + rows[0], column + columns[0]
    corners = column[:, None] + np.array([0, 1, 1, 0]), row[:, None] + np.array([0, 0, 1, 1])
    x, y = in_degrees(*_applied(transform, *corners), crs, source)
    if not are_degrees(x, y).all():
        raise InputError(f"{source}: its pixels do not lie on Earth; check its projection")
    shapes = shapely.polygons(np.stack([x, y], axis=2))
    unmarked = len(values) - len(row)
    return Pixels(shapes, values[values >= 0], row, column, size - len(row), unmarked, is_cut)


def _applied(transform: Any, x: Any, y: Any) -> tuple[Floats, Floats]:
    a, b, c, d, e, f = transform[:6]
    return a * x + b * y + c, d * x + e * y + f


def _window(raster: Any, bounds: Box | None) -> tuple[tuple[int, int], tuple[int, int]] | None:
    """Return the rows and the columns, each from and before, that touch some bounds."""
    if not bounds:
        return None
    west, south, east, north = bounds
    corners = np.array([west, east, east, west]), np.array([south, south, north, north])
    column, row = _applied(~raster.transform, *corners)

    def within(places: Floats, size: int) -> tuple[int, int]:
        first, stop = np.clip([math.floor(places.min()), math.ceil(places.max())], 0, size).tolist()
        return first, stop

    return within(row, raster.height), within(column, raster.width)


def _check_size(pixels: int, most: int, source: str) -> None:
    if pixels > most:
        raise InputError(
            f"{source}: has {pixels:,} pixels about the fleet, over the limit of {most:,}; give a "
            f"--bbox, or sum it into larger pixels"
        )


@contextmanager
def _opened(source: str) -> Iterator[Any]:
    """Open the file as a GeoTIFF and as nothing else, since other formats can name any address."""
    import rasterio

    path = Path(source)
    if not path.is_file():
        raise InputError(f"{source}: no such file; check the name")
    inputs.note(path)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"),
            rasterio.open(path.absolute(), driver="GTiff") as raster,
        ):
            yield raster
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError) as error:
        cause = str(error.__cause__ or error)[:200]
        raise InputError(
            f"{source}: is no GeoTIFF, or is damaged ({cause}); copy or export it again"
        ) from None

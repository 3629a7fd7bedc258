"""Shapefiles and GeoPackages, alone or in a zip archive, read by GDAL."""

import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import polars as pl
import shapely

from fleetcover.common import inputs
from fleetcover.common.errors import InputError, listed, suggest
from fleetcover.common.files import with_companions
from fleetcover.common.model.grid import Box
from fleetcover.common.questions import one_of, option_of
from fleetcover.producer.maps.layer import Layer, MapKind
from fleetcover.producer.space.projected import box_in
from fleetcover.producer.tables.archives import Allowance
from fleetcover.producer.tables.parquet import frame_of

DATASETS = (".shp", ".gpkg")
BATCH = 500_000  # features of a log
LINK = "streets"  # also the name of a lone shapefile's layer, which --streets-layer may give
SHAPEFILE, GEOPACKAGE = b"\x00\x00\x27\x0a", b"SQLite format 3"  # how each begins


def read_with_gdal(
    source: str, kind: MapKind, wanted: str | None, crs: str | None, box: Box | None
) -> Layer:
    """Read the layer that is named, or else the one with the right kind of geometry."""
    import pyogrio

    if not Path(source).is_file():
        raise InputError(f"{source}: no such file; check the name")
    with _explained(source), tempfile.TemporaryDirectory() as scratch:
        found = [
            (folder, path, str(name), geometry or "")
            for folder, path in _datasets(source, Path(scratch))
            for name, geometry in pyogrio.list_layers(path)
        ]
        are_unique = len({name for _, _, name, _ in found}) == len(found)
        labels = [name if are_unique else folder + name for folder, _, name, _ in found]
        geometries = {label: each[-1] for label, each in zip(labels, found, strict=True)}
        _, path, name, _ = found[labels.index(_chosen(source, geometries, kind, wanted))]
        crs = crs or _crs_of(path, name)
        bounds = box_in(crs, box, source)
        about, _, packed, values = pyogrio.raw.read(path, layer=name, force_2d=True, bbox=bounds)
    columns = {str(key): each.tolist() for key, each in zip(about["fields"], values, strict=True)}
    shapes = shapely.from_wkb(packed, on_invalid="ignore")
    return Layer(source, shapes, columns, crs, is_geojson=False)


class PointLayer(NamedTuple):
    """A layer that is read a batch at a time, as a log of any size must be."""

    source: str
    path: Path
    name: str
    crs: str | None

    def batches(self) -> Iterator[tuple[pl.DataFrame, pl.Series]]:
        """Yield some features' columns, and their geometries as WKB."""
        import pyogrio
        from arro3.core import RecordBatchReader

        with (
            _explained(self.source),
            pyogrio.open_arrow(self.path, self.name, batch_size=BATCH, datetime_as_string=True) as (
                about,
                stream,
            ),
        ):
            for batch in RecordBatchReader.from_arrow(stream):
                frame = frame_of(batch)
                yield frame, frame.drop_in_place(about["geometry_name"] or "wkb_geometry")


def point_layers(path: Path, source: str) -> list[PointLayer]:
    """Return the layers of points in a shapefile or a GeoPackage that has a plain name."""
    import pyogrio

    with _explained(source), path.open("rb") as file:
        if not _is_dataset(file.read(28), path.stat().st_size, source):
            raise InputError(f"{source}: is no shapefile or GeoPackage; is it damaged?")
        layers = [
            PointLayer(source, path, str(name), _crs_of(str(path), name))
            for name, geometry in pyogrio.list_layers(path)
            if geometry and ("Point" in geometry or geometry == "Unknown")
        ]
    if not layers:
        raise InputError(f"{source}: has no layer of points, so it is no log")
    return layers


def _crs_of(path: str, layer: str) -> str | None:
    import pyogrio

    crs = pyogrio.read_info(path, layer)["crs"]
    return None if not crs or "Undefined" in crs else crs


def _datasets(source: str, scratch: Path) -> list[tuple[str, str]]:
    """Return each dataset's folder in the archive, and the path by which GDAL opens it.

    That path is a plainly named link, since GDAL reads meaning into odd names. GDAL gets only what
    begins as a shapefile or a GeoPackage does, since other formats can refer to any address.
    """
    path = Path(source).absolute()
    for each in with_companions(path):
        inputs.note(each)
        (scratch / f"{LINK}{each.suffix.lower()}").symlink_to(each)
    link = scratch / f"{LINK}{path.suffix.lower()}"
    found = []
    if link.suffix != ".zip":
        with path.open("rb") as file:
            if _is_dataset(file.read(28), path.stat().st_size, source):
                found.append(("", str(link)))
    else:
        with zipfile.ZipFile(path) as archive:
            sizes = [member.file_size for member in archive.infolist()]
            Allowance(path, path.stat().st_size).check(sum(sizes), len(sizes))
            for name, size in zip(archive.namelist(), sizes, strict=True):
                is_named_so = name.lower().endswith(DATASETS)
                if is_named_so and _is_dataset(archive.open(name).read(28), size, source):
                    found.append((name[: name.rfind("/") + 1], f"/vsizip/{link}/{name}"))
    if not found:
        raise InputError(f"{source}: holds no shapefile or GeoPackage; is it damaged?")
    return found


def _is_dataset(head: bytes, size: int, source: str) -> bool:
    """Return whether a file begins as a shapefile or a GeoPackage, and refuse a truncated one.

    A shapefile's head gives its length, in pairs of bytes.
    """
    if head.startswith(SHAPEFILE) and size < max(2 * int.from_bytes(head[24:28]), 100):
        raise InputError(f"{source}: truncated; copy or export it again")
    return head.startswith((SHAPEFILE, GEOPACKAGE))


def _chosen(source: str, geometries: dict[str, str], kind: MapKind, wanted: str | None) -> str:
    """Return the layer to read. `geometries` has each layer's type of geometry, if it has one."""
    if wanted:
        if wanted not in geometries:
            advice = suggest(wanted, geometries)
            raise InputError(f"{source}: {kind.layer_option}: it has no {wanted!r}; {advice}")
        return wanted
    spatial = [name for name in geometries if geometries[name]]
    if not spatial:
        raise InputError(f"{source}: has no layer with a geometry; give {kind.noun}")
    types = (*kind.types, "Unknown")
    fitting = [name for name in spatial if any(each in geometries[name] for each in types)]
    if len(fitting) > 1:
        remedy = f"name one with {kind.layer_option}" if kind.layer_option else "export one alone"
        doubt = f"{listed(fitting, 12)} each have {kind.noun}"
        error = InputError(f"{source}: ambiguous: {doubt}; {remedy}")
        if kind.layer_option:
            layers = {name: f"read the layer {name!r}" for name in fitting}
            error.question = one_of(f"{source}: {doubt}", option_of(kind.layer_option), layers)
        raise error
    return (fitting or spatial)[0]


@contextmanager
def _explained(source: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (RuntimeError, zipfile.BadZipFile, OSError, UnicodeError) as error:
        cause = "its .shx is missing" if ".shx" in str(error) else str(error)[:200]
        raise InputError(f"{source}: cannot be read: {cause}; copy or export it again") from None

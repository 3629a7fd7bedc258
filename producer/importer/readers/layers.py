"""Logs as layers of points: shapefiles and GeoPackages."""

import re
import tempfile
from collections import defaultdict
from functools import cached_property
from pathlib import Path

import shapely

from fleetcover.common.errors import InputError
from fleetcover.producer.importer.columns.hints import axis_in, other_words
from fleetcover.producer.importer.columns.sample import NotALog
from fleetcover.producer.importer.readers.base import ReadContext
from fleetcover.producer.importer.readers.frames import FrameReader, with_points
from fleetcover.producer.maps.gdal import GEOPACKAGE, PointLayer, point_layers
from fleetcover.producer.tables.archives import Member
from fleetcover.producer.tables.parquet import shapes_in

_PART = re.compile(r"(?i)(.*)\.(shp|shx|dbf|prj|cpg|qix|qmd|sbn|sbx|shp\.xml)")


class LayerReader(FrameReader):
    """A shapefile is several files, so they are gathered by name and read at the end."""

    kind, unit = "a layer of points", "feature"

    def __init__(self, context: ReadContext) -> None:
        super().__init__(context)
        self._numbers: dict[str, int] = defaultdict(lambda: len(self._numbers))  # of the stems
        self._shapefiles: list[tuple[Path, str, bool]] = []  # with the name, and if it was named

    @cached_property
    def _scratch(self) -> tempfile.TemporaryDirectory[str]:
        return tempfile.TemporaryDirectory()

    def claims(self, member: Member) -> bool:
        return member.head.startswith(GEOPACKAGE) or bool(_PART.fullmatch(member.name))

    def read(self, member: Member) -> None:
        part = _PART.fullmatch(member.name)
        stem, suffix = part.groups() if part else (member.name, "gpkg")
        path = Path(self._scratch.name, f"{self._numbers[stem]}.{suffix.lower()}")
        path.unlink(missing_ok=True)
        member.put_at(path)
        if path.suffix == ".shp":
            self._shapefiles.append((path, member.name, member.named))
        elif not part:
            self._read_dataset(path, member.name)
            path.unlink()
        elif member.named and f"{Path(stem).name.lower()}.shp" not in member.beside():
            raise NotALog(f"{member.name}: is one part of a shapefile; put its .shp beside it")

    def finish(self) -> None:
        for path, name, named in self._shapefiles:
            try:
                self._read_dataset(path, name)
            except NotALog as error:
                self.context.skip(error, named)
        if self._numbers:
            self._scratch.cleanup()

    def _read_dataset(self, path: Path, name: str) -> None:
        try:
            layers = point_layers(path, name)
        except InputError as error:
            raise NotALog(str(error)) from None
        troubles = []
        for layer in layers:
            try:
                self._read_layer(layer, name, is_alone=len(layers) == 1)
            except NotALog as error:
                troubles.append(error)
        if len(troubles) == len(layers):
            raise troubles[0]
        for trouble in troubles:
            self.summary.warn(f"skipped {trouble}")

    def _read_layer(self, layer: PointLayer, name: str, is_alone: bool) -> None:
        first, place = 1, name if is_alone else f"{name}/{layer.name}"
        for frame, packed in layer.batches():
            points = shapely.get_geometry(shapes_in(packed), 0)  # of a multipoint too
            x, y = shapely.get_x(points), shapely.get_y(points)
            stale = [heading for heading in frame.columns if _is_a_position(heading)]
            self.add(with_points(frame.drop(stale), x, y, layer.crs, name), place, first)
            first += frame.height


def _is_a_position(heading: str) -> bool:
    """The geometry is the position. A copy among the columns may be rounded, or out of date."""
    return bool(axis_in(heading)) and not other_words(heading)

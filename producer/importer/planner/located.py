"""A planner's table whose rows have places: a map, or a table with latitudes and longitudes."""

from typing import Any

import numpy as np
import polars as pl
import shapely

from fleetcover.common.errors import InputError
from fleetcover.producer.importer.columns.hints import HEADINGS
from fleetcover.producer.importer.fixes import Fixes
from fleetcover.producer.importer.options import ReadingOptions
from fleetcover.producer.importer.planner.choosing import ColumnChooser
from fleetcover.producer.importer.planner.places import PlannerMaps, seem_swapped
from fleetcover.producer.maps.layer import Layer, MapKind
from fleetcover.producer.maps.reading import is_map
from fleetcover.producer.space.earth import are_degrees
from fleetcover.producer.space.projected import in_degrees
from fleetcover.producer.tables.delimited import LINE, OVERFLOW
from fleetcover.producer.tables.headings import Headings
from fleetcover.producer.tables.table import Table, table_of
from fleetcover.producer.tables.values import degrees

POSITIONS = {
    "lat": [*HEADINGS["lat"], "y", "northing"],
    "lon": [*HEADINGS["lon"], "x", "easting"],
}


def read_located(
    source: str, kind: MapKind, chooser: ColumnChooser, reading: ReadingOptions, maps: PlannerMaps
) -> tuple[Table, Any]:
    """Return the table, and each row's geometry in the fleet's coordinates."""
    if is_map(source):
        layer = maps.layer(source, kind).with_nested(chooser.given.values())
        table = chooser.check(_properties_as_table(layer, chooser.headings))
        return table, layer.shapes[layer.is_drawn]
    table = chooser.read(source, ["lat", "lon"], reading)
    return table, _points(table, maps.fixes, reading.crs, chooser)


def _properties_as_table(layer: Layer, headings: Headings) -> Table:
    """Return the features' properties as texts. Names that differ only in case are one column."""
    columns: dict[str, pl.Series] = {}
    for key, values in layer.columns.items():
        texts = pl.Series(key, list(map(_as_text, values)), pl.String).filter(layer.is_drawn)
        earlier = columns.get(key.casefold())
        columns[key.casefold()] = texts if earlier is None else texts.fill_null(earlier)
    cells = {str(number): texts for number, texts in enumerate(columns.values())}
    frame = pl.DataFrame(cells | {LINE: np.flatnonzero(layer.is_drawn) + 1})
    frame = frame.with_columns(pl.lit(None, pl.String).alias(OVERFLOW))
    header = [texts.name for texts in columns.values()]
    return table_of(layer.source, header, frame, headings, unit="feature")


def _as_text(value: Any) -> str | None:
    if isinstance(value, list):
        return ";".join(str(each) for each in value if each is not None)
    return None if value is None or value != value else str(value)


def _points(table: Table, fixes: Fixes, crs: str | None, chooser: ColumnChooser) -> Any:
    """Return a table's places as points in the fleet's coordinates."""
    x, y = (degrees(table.frame[role]).to_numpy() for role in ("lon", "lat"))
    if seem_swapped(x, y, fixes) and not chooser.given.keys() & {"lat", "lon"}:
        swapped = {"lat": table.headings["lon"], "lon": table.headings["lat"]}
        doubt = "its places are near the fleet only with latitude and longitude swapped"
        raise InputError(
            f"{table.name}: {doubt}; settle it with {chooser.remedy(table, **swapped)}"
        ).asking(chooser.question(table, doubt, swapped))
    if crs and not are_degrees(np.nan_to_num(x), np.nan_to_num(y)).all():
        x, y = in_degrees(x, y, crs)
    for role, values, limit in (("lon", x, 180), ("lat", y, 90)):
        bad = np.flatnonzero(~(np.abs(values) <= (1e9 if fixes.flat else limit))).tolist()
        if bad:
            raise InputError(
                f"{table.place(bad[0], role)}: {table.texts(role)[bad[0]]!r} is not allowed; "
                f"give degrees from -{limit} to {limit}"
            )
    return shapely.points(x, y)

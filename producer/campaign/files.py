"""The places that lack their passes, as a table and as GeoJSON."""

import msgspec
import polars as pl

from fleetcover.common import files
from fleetcover.common.model.scenario import Scenario
from fleetcover.producer.campaign.shortfalls import Shortfall
from fleetcover.producer.campaign.tracking import Tracking
from fleetcover.producer.plans.geojson import as_geojson
from fleetcover.producer.tables.safe_output import as_text

SUFFIXES = (".csv", ".geojson")
_TYPES = {
    **dict.fromkeys(("cell", "name", "district"), pl.String),
    **dict.fromkeys(("passes_needed", "passes_made", "passes_missing"), pl.Int64),
    "reachable": pl.Boolean,
    **dict.fromkeys(("weight", "kilometres", "lat", "lon"), pl.Float64),
}


def shortfall_table(places: tuple[Shortfall, ...]) -> pl.DataFrame:
    rows = [msgspec.structs.asdict(place) | {"cell": str(place.cell)} for place in places]
    return pl.DataFrame(rows, schema=_TYPES)


def write_shortfalls(tracking: Tracking, scenario: Scenario, path: files.PathLike) -> None:
    if files.format_of(path, SUFFIXES) == ".csv":
        files.write(path, as_text(shortfall_table(tracking.short)).write_csv())
    else:
        files.write(path, as_geojson(scenario, map(msgspec.structs.asdict, tracking.short)))

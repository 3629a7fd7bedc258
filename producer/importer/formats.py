"""Every format of input. One more is a file in `readers` and a line here."""

from typing import NamedTuple


class Listing(NamedTuple):
    reader: str  # as `module:class` under `readers`
    title: str
    names: tuple[str, ...]  # for --format


# A file goes to the first reader that claims it.
FORMATS = (
    Listing("gtfs:GtfsReader", "GTFS", ("gtfs",)),
    Listing("parquet:ParquetReader", "Parquet", ("parquet",)),
    Listing("workbook:WorkbookReader", "xlsx", ("xlsx",)),
    Listing("gpx:GpxReader", "GPX", ("gpx",)),
    Listing("sumo:SumoReader", "SUMO", ("sumo",)),
    Listing("kml:KmlReader", "KML", ("kml",)),
    Listing("realtime:RealtimeReader", "GTFS-Realtime", ("gtfs-realtime",)),
    Listing("json_records:JsonReader", "JSON", ("json", "jsonl", "geojson")),
    Listing("nmea:NmeaReader", "NMEA", ("nmea",)),
    Listing("text:TextReader", "CSV", ("csv", "tdrive", "cabspotting", "rome", "porto", "geolife")),
)
NAMES = tuple(name for listing in FORMATS for name in listing.names)

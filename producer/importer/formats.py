"""The formats of logs and timetables. A new one is a file in `readers` and a line here."""

from typing import NamedTuple


class LogFormat(NamedTuple):
    reader: str  # as `module:class` under `readers`
    title: str
    names: tuple[str, ...]  # for --format


_PUBLISHED = ("tdrive", "cabspotting", "rome", "porto", "geolife")
# A file goes to the first reader that claims it.
FORMATS = (
    LogFormat("gtfs:GtfsReader", "GTFS", ("gtfs",)),
    LogFormat("parquet:ParquetReader", "Parquet", ("parquet",)),
    LogFormat("layers:LayerReader", "GeoPackage, shapefile", ("gpkg", "shp")),
    LogFormat("workbook:WorkbookReader", "xlsx", ("xlsx",)),
    LogFormat("gpx:GpxReader", "GPX", ("gpx",)),
    LogFormat("sumo:SumoReader", "SUMO", ("sumo",)),
    LogFormat("kml:KmlReader", "KML", ("kml",)),
    LogFormat("realtime:RealtimeReader", "GTFS-Realtime", ("gtfs-realtime",)),
    LogFormat("json_records:JsonReader", "JSON", ("json", "jsonl", "geojson")),
    LogFormat("nmea:NmeaReader", "NMEA", ("nmea",)),
    LogFormat("text:TextReader", "CSV", ("csv", *_PUBLISHED)),
)
NAMES = tuple(name for listing in FORMATS for name in listing.names)

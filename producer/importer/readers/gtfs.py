"""GTFS timetables. A feed is several files, so they are gathered by folder and read at the end."""

import io
from collections import defaultdict
from collections.abc import Iterator

from fleetcover.common.errors import InputError
from fleetcover.producer.importer.fixes import Fixes
from fleetcover.producer.importer.readers.base import ReadContext, Reader
from fleetcover.producer.importer.timetable.feed import TABLES, Feed, Parts
from fleetcover.producer.importer.timetable.service import read_feeds
from fleetcover.producer.tables.archives import Member

# The reference's other tables. A feed's own extras are known by standing beside stop_times.txt.
_OTHERS = """areas attributions booking_rules fare_attributes fare_leg_join_rules fare_leg_rules
    fare_media fare_products fare_rules fare_transfer_rules feed_info levels location_group_stops
    location_groups locations.geojson networks pathways rider_categories route_networks
    stop_areas timeframes translations"""
_KNOWN = {*TABLES, *_OTHERS.split()}


class GtfsReader(Reader):
    def __init__(self, context: ReadContext) -> None:
        super().__init__(context)
        self._folders: dict[str, Parts] = defaultdict(dict)

    def claims(self, member: Member) -> bool:
        is_extra = member.name.lower().endswith(".txt") and "stop_times.txt" in member.beside()
        return is_extra or _table_of(member) in _KNOWN

    def read(self, member: Member) -> None:
        folder, table = member.name.rpartition("/")[0] or ".", _table_of(member)
        may_be_a_log = table in _KNOWN and "stop_times.txt" not in member.beside()
        if table in TABLES or may_be_a_log:
            self._folders[folder][table] = member.name, member.whole()

    def rejected(self) -> Iterator[Member]:
        """Return the files that belong to no feed, such as a log that is called trips.txt."""
        for parts in self._folders.values():
            if not _is_feed(parts):
                for name, data in parts.values():
                    yield Member(name, io.BytesIO(data), None, False)

    def finish(self) -> Fixes | None:
        encoding, timezone = self.options.reading.encoding, self.options.time.timezone
        folders = {name: parts for name, parts in self._folders.items() if _is_feed(parts)}
        feeds = [Feed(name, folders[name], encoding, timezone, self.summary) for name in folders]
        if feeds and self.summary.rows:
            raise InputError(
                f"{feeds[0].name}: a timetable and GPS logs cannot be imported together"
            )
        if not feeds:
            return None
        return read_feeds(feeds, self.options, self.context.on_streets, self.summary)


def _table_of(member: Member) -> str:
    return member.name.rpartition("/")[2].lower().removesuffix(".gz").removesuffix(".txt")


def _is_feed(parts: Parts) -> bool:
    return "stop_times" in parts or {"stops", "trips"} <= parts.keys()

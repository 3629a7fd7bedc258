"""GTFS timetables. A feed is several files, so they are gathered by folder and read at the end."""

import io
from collections import defaultdict
from collections.abc import Iterator

from fleetcover.common.errors import InputError
from fleetcover.producer.importer.fixes import Fixes
from fleetcover.producer.importer.readers.base import Intake, Reader
from fleetcover.producer.importer.timetable.feed import TABLES, Feed
from fleetcover.producer.importer.timetable.service import read_feeds
from fleetcover.producer.tables.archives import Member

UNUSED_TABLES = ("routes", "transfers", "feed_info", "fare_rules", "fare_attributes", "pathways")


class GtfsReader(Reader):
    def __init__(self, intake: Intake) -> None:
        super().__init__(intake)
        self._folders: dict[str, dict[str, bytes]] = defaultdict(dict)

    def claims(self, member: Member) -> bool:
        return _table_of(member) in (*TABLES, *UNUSED_TABLES)

    def read(self, member: Member) -> None:
        if (table := _table_of(member)) in TABLES:
            self._folders[member.name.rpartition("/")[0] or "."][table] = member.whole()

    def given_back(self) -> Iterator[Member]:
        """Such as a log that happens to be called trips.txt."""
        for folder, parts in self._folders.items():
            if not _is_feed(parts):
                for table, data in parts.items():
                    yield Member(f"{folder}/{table}.txt", io.BytesIO(data), None, False)

    def finish(self) -> Fixes | None:
        feeds = [
            Feed(folder, parts, self.options, self.summary)
            for folder, parts in self._folders.items()
            if _is_feed(parts)
        ]
        if feeds and self.summary.rows:
            raise InputError(
                f"{feeds[0].name}: a timetable and GPS logs cannot be imported together"
            )
        return read_feeds(feeds, self.options, self.summary) if feeds else None


def _table_of(member: Member) -> str:
    return member.name.rpartition("/")[2].lower().removesuffix(".gz").removesuffix(".txt")


def _is_feed(parts: dict[str, bytes]) -> bool:
    return "stop_times" in parts or {"stops", "trips"} <= parts.keys()

"""Sends each file to the reader for its format, and gathers the fixes."""

import io
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import tzinfo

from fleetcover.common.errors import InputError, counted
from fleetcover.common.files import PathLike, detect_encoding
from fleetcover.producer.importer.columns.roles import NotATrace
from fleetcover.producer.importer.fixes import Collector, Fixes
from fleetcover.producer.importer.options import ImportOptions
from fleetcover.producer.importer.readers.text import TableReader
from fleetcover.producer.importer.readers.xml import read_xml
from fleetcover.producer.importer.summary import Summary
from fleetcover.producer.importer.time.zones import zone_named
from fleetcover.producer.importer.timetable import journeys as gtfs
from fleetcover.producer.tables.archives import Member, is_workbook, members_of

_NO_TABLE = re.compile(r"^[{\[]\s*[{\"]|[\x01-\x08\x0e-\x19]")
OTHER_SUFFIXES = (".md", ".pdf", ".html", ".json", ".geojson", ".msgpack", ".toml", ".py", ".ini")

Skipped = list[tuple[str, int]]  # a cause, and the number of files


def read_fixes(
    paths: Sequence[PathLike],
    options: ImportOptions,
    usual_zone: tzinfo | None,
    summary: Summary,
    on_progress: Callable[[float], None],
) -> Fixes:
    """`usual_zone` holds if neither the options nor the files have one."""
    zone = zone_named(options.timezone) if options.timezone else None
    skipped: Skipped = []

    def skip(error: NotATrace, named: bool, count: int) -> None:
        if named and len(paths) == 1:
            raise error
        skipped.append((str(error), count))

    collector = Collector(options, summary)
    tables = TableReader(collector, skip)
    readers: dict[str, Callable[[Member], None]] = {
        "parquet": tables.read_parquet,
        "xlsx": tables.read_workbook,
        "xml": lambda member: read_xml(member, collector),
        "text": tables.read_text,
    }

    def read(member: Member) -> None:
        try:
            if (format := _format_of(member, options.format)) != "text":
                tables.flush()
            readers[format](member)
        except NotATrace as error:
            skip(error, member.named, 1)

    folders: dict[str, dict[str, bytes]] = defaultdict(dict)  # of what may be GTFS
    for member in members_of(paths, on_progress):
        summary.files += 1
        folder, _, name = member.name.rpartition("/")
        table = name.lower().removesuffix(".gz").removesuffix(".txt")
        if table in gtfs.TABLES and options.format in (None, "gtfs"):
            folders[folder or "."][table] = member.whole()
        elif options.format != "gtfs" and table not in gtfs.UNUSED_TABLES:
            read(member)
    feeds = []
    for name, parts in folders.items():
        if "stop_times" in parts or {"stops", "trips"} <= parts.keys():
            feeds.append(gtfs.Feed(name, parts, options, summary))
        else:  # a log that happens to be called trips.txt
            for table, data in parts.items():
                read(Member(f"{name}/{table}.txt", io.BytesIO(data), None, False))
    tables.flush()

    if feeds and summary.rows:
        raise InputError(f"{feeds[0].name}: a timetable and GPS logs cannot be imported together")
    if not feeds and summary.rows == sum(summary.dropped.values()):
        raise _nothing_to_import(paths[0], summary, skipped)
    _warn_of(skipped, summary)
    if not feeds:
        return collector.finish(zone, usual_zone)
    fixes = gtfs.read_feeds(feeds, options.day, options, summary)
    return replace(fixes, zone=zone or fixes.zone)


def _nothing_to_import(path: PathLike, summary: Summary, skipped: Skipped) -> InputError:
    causes = summary.losses() or [cause for cause, _ in skipped[:3]] or ["there are no rows"]
    if "unreadable time" in summary.dropped:
        causes.append("describe the times with --time-format, such as '%d %b %Y %H:%M'")
    return InputError(f"{path}: nothing to import: {'; '.join(causes)}")


def _warn_of(skipped: Skipped, summary: Summary) -> None:
    for cause, count in skipped[:10]:
        others = f" (and {counted(count - 1, 'file')} like it)" if count > 1 else ""
        summary.warn(f"skipped {cause}{others}")
    if more := sum(count for _, count in skipped[10:]):
        summary.warn(f"skipped {counted(more, 'more file')} with no trace in them")


def _format_of(member: Member, stated: str | None) -> str:
    if stated and stated != "gtfs":
        return {"gpx": "xml", "sumo": "xml", "parquet": "parquet", "xlsx": "xlsx"}.get(
            stated, "text"
        )
    head = member.head[:400]
    if head.startswith(b"PAR1"):
        return "parquet"
    if is_workbook(member):
        return "xlsx"
    text = head.decode(detect_encoding(head), errors="replace").lstrip("\ufeff \t\r\n")
    if (
        text.count("\0") > len(text) / 10
        or _NO_TABLE.search(text)
        or (not member.named and member.name.lower().endswith(OTHER_SUFFIXES))
    ):
        raise NotATrace(
            f"{member.name}: not a format that import reads: CSV, xlsx, Parquet, GPX, SUMO or GTFS"
        )
    return "xml" if text.startswith(("<?xml", "<!", "<gpx", "<fcd")) else "text"

"""Sends each file to the reader for its format, and gathers the fixes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from importlib import import_module

from fleetcover.common.errors import InputError, counted
from fleetcover.common.files import PathLike
from fleetcover.producer.importer.columns.sample import NotALog
from fleetcover.producer.importer.fixes import Fixes
from fleetcover.producer.importer.formats import FORMATS, LogFormat
from fleetcover.producer.importer.readers.base import ReadContext, Reader
from fleetcover.producer.importer.time.zones import zone_named
from fleetcover.producer.space.movements import OnProgress
from fleetcover.producer.tables.archives import Member, members_of

MAX_NAMED_SKIPS = 10


def read_fixes(
    paths: Sequence[PathLike], context: ReadContext, like: datetime | None, on_progress: OnProgress
) -> Iterator[Fixes]:
    """Read all files, and return their fixes in parts.

    The zone of `like` holds if no option or file gives one.
    """
    summary, options = context.summary, context.options
    zone = zone_named(options.time.timezone) if options.time.timezone else None
    stated = options.reading.format
    readers = [_reader(each, context) for each in FORMATS if stated in (None, *each.names)]

    summary.files = _dispatch(members_of(paths, on_progress), readers, context)
    for reader in readers:
        others = [other for other in readers if other is not reader]
        _dispatch(reader.rejected(), others, context)

    fixes = next(filter(None, (reader.finish() for reader in readers)), None)
    if fixes is None and summary.rows == sum(summary.dropped.values()):
        raise _nothing_to_import(paths[0], context)
    _warn_of_skipped(context)
    if fixes is None:
        return context.collector.finish(zone, like.tzinfo if like else None)
    return iter([replace(fixes, zone=zone or fixes.zone)])


def _reader(listing: LogFormat, context: ReadContext) -> Reader:
    module, _, name = listing.reader.partition(":")
    return getattr(import_module(f"{__package__}.readers.{module}"), name)(context)


def _dispatch(members: Iterable[Member], readers: list[Reader], context: ReadContext) -> int:
    """Give each file to the reader that claims it, and return the number of files.

    Under `--format` there is one reader, which takes all.
    """
    stated = context.options.reading.format
    count, busy = 0, None
    for member in members:
        count += 1
        reader = next((each for each in readers if stated or each.claims(member)), None)
        if busy and busy is not reader:
            busy.flush()
        busy = reader
        try:
            if reader is None:
                titles = ", ".join(listing.title for listing in reversed(FORMATS))
                raise NotALog(f"{member.name}: not a format that import reads: {titles}")
            reader.read(member)
        except NotALog as error:
            context.skip(error, member.named)
    if busy:
        busy.flush()
    return count


def _nothing_to_import(path: PathLike, context: ReadContext) -> InputError:
    skipped = [cause for cause, _ in context.skipped[:3]]
    causes = context.summary.losses() or skipped or ["there are no rows"]
    if "unreadable time" in context.summary.dropped:
        causes.append("describe the times with --time-format, such as '%d %b %Y %H:%M'")
    error = InputError(f"{path}: nothing to import: {'; '.join(causes)}")
    error.question = None if context.summary.dropped else context.question
    return error


def _warn_of_skipped(context: ReadContext) -> None:
    for cause, count in context.skipped[:MAX_NAMED_SKIPS]:
        others = f" (and {counted(count - 1, 'file')} like it)" if count > 1 else ""
        context.summary.warn(f"skipped {cause}{others}")
    more = sum(count for _, count in context.skipped[MAX_NAMED_SKIPS:])
    if more:
        context.summary.warn(f"skipped {counted(more, 'more file')} with no trace in them")
